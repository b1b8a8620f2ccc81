import type { Message } from "grammy/types";
import { redeemEnableCode } from "../acts/enable-codes.ts";
import { changeLink } from "../acts/revoke.ts";
import type { Actor } from "../audit/audit.ts";
import { type Chat, isEnabled } from "../chats/chats.ts";
import type { Instance } from "../instance.ts";
import { isLive, type Link } from "../links/link.ts";
import { linksOfMessage } from "../links/list.ts";
import { linkUrl } from "../links/view.ts";
import type { CommandName } from "../telegram/command-list.ts";
import { answeredBy, authorOf, senderIdOf } from "../telegram/describe.ts";
import { isWithheld, reap } from "./reap.ts";

export interface Invocation {
  instance: Instance;
  chat: Chat;
  message: Message;
  argument: string;
  /** Takes the destinations that now have a delivery waiting. */
  notify(destinationIds: string[]): void;
}

/** Gives the text of the bot's reply. */
type Command = (invocation: Invocation) => string | Promise<string>;

const HELP = `I give each file posted here a permanent link, for people outside Telegram. Anyone who has a link can open its file.

/link in reply to a file: get its link
/revoke in reply to a file: stop sharing it. Deleting the message does not, because Telegram does not tell bots about deletions.
/status: this chat's id and whether I am on here
/enable CODE: turn me on, with a code from the operator's dashboard`;

const OFF =
  "Permagram is off in this chat. The operator can turn it on in the dashboard, or give you a code for /enable.";

function actorOf(message: Message): Actor {
  return { type: "telegram", id: String(senderIdOf(message) ?? message.chat.id), name: authorOf(message) };
}

async function isChatAdmin({ telegram }: Instance, chatId: number, userId: number): Promise<boolean> {
  const { status } = await telegram.call("getChatMember", { chat_id: chatId, user_id: userId });
  return status === "creator" || status === "administrator";
}

async function privacyLine(instance: Instance, chat: Chat): Promise<string> {
  if (chat.type === "private" || chat.type === "channel") return "I see every message here.";
  try {
    if ((await instance.telegram.me()).can_read_all_group_messages)
      return "Privacy mode is off, so I see every message here.";
    if (await isChatAdmin(instance, chat.chatId, instance.telegram.botId))
      return "Privacy mode is on, but as an admin I see every message here.";
  } catch (error) {
    instance.log.replyFailed(error);
    return "Telegram did not tell me whether privacy mode hides messages from me.";
  }
  return "Privacy mode is on and hides ordinary messages from me. Make me an admin, or turn it off with /setprivacy at @BotFather and add me again.";
}

async function mayRevoke({ instance, chat, message }: Invocation, posted: Message): Promise<boolean> {
  const asker = senderIdOf(message);
  // Only admins can post in a channel, or in a group under the group's own name.
  if (chat.type === "private" || chat.type === "channel" || asker === chat.chatId) return true;
  if (asker === null) return false;
  return asker === senderIdOf(posted) || (!message.sender_chat && isChatAdmin(instance, chat.chatId, asker));
}

function linksOf({ instance, chat }: Invocation, posted: Message): Promise<Link[]> {
  return linksOfMessage(instance.db, [chat.chatId], posted.message_id);
}

export const COMMANDS: Record<CommandName, Command> = {
  start: () => HELP,
  help: () => HELP,

  async status({ instance, chat }) {
    const state = isEnabled(chat, instance.settings) ? "Permagram is on in this chat." : OFF;
    return `Chat id: ${chat.chatId}\n${state}\n${await privacyLine(instance, chat)}`;
  },

  async enable({ instance, chat, message, argument }) {
    if (!argument) return "Send /enable followed by a code from the operator's dashboard.";
    const enabled = await redeemEnableCode(instance, actorOf(message), argument, chat.chatId);
    return enabled
      ? "Permagram is now on. Each file posted here from now on gets a link."
      : "That code is wrong, used or more than an hour old. Ask the operator for a new one.";
  },

  async link(invocation) {
    const { instance, chat, message } = invocation;
    const posted = answeredBy(message);
    if (!isEnabled(chat, instance.settings)) return OFF;
    if (posted?.chat.id !== chat.chatId) return "Send /link as a reply to a message that has a file.";
    if (isWithheld(posted, chat)) return "That message is protected, so it gets no link.";
    await reap(instance, chat, { message: posted, editUpdateId: null, relay: false });
    const all = await linksOf(invocation, posted);
    const live = all.filter((link) => isLive(link, instance.now()));
    if (live.length > 0) return live.map((link) => linkUrl(link, instance.settings.publicBaseUrl)).join("\n");
    return all.length > 0
      ? "That file's link was revoked or has expired."
      : "That message has no file that I can link to.";
  },

  async revoke(invocation) {
    const { instance, message } = invocation;
    const posted = answeredBy(message);
    if (!posted) return "Send /revoke as a reply to the message whose link should stop working.";
    if (!(await mayRevoke(invocation, posted)))
      return "Only the sender of a file or a chat admin can revoke its link.";
    const active = (await linksOf(invocation, posted)).filter((link) => link.status === "active");
    for (const { id } of active)
      invocation.notify(
        (await changeLink(instance, actorOf(message), id, { status: "revoked" }))?.notify ?? [],
      );
    return active.length > 0 ? "Revoked. The link no longer works." : "That message has no working link.";
  },
};
