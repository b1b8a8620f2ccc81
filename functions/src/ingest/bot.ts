import { Api, Composer, Context } from "grammy";
import type { Message, Update, UserFromGetMe } from "grammy/types";
import { type Chat, isEnabled } from "../chats/chats.ts";
import { meetChat } from "../chats/directory.ts";
import { migrateChat } from "../acts/migrate-chat.ts";
import type { Instance } from "../instance.ts";
import { once } from "../store/once.ts";
import { TelegramRefused, TelegramUnreachable } from "../telegram/errors.ts";
import { cut } from "../text.ts";
import { COMMANDS } from "./commands.ts";
import { chatNameOf, describe } from "../telegram/describe.ts";
import { reap } from "./reap.ts";

const MAX_REPLY_LENGTH = 4096;

class UpdateContext extends Context {
  /** The destinations that this update gave a delivery. */
  readonly waiting: string[] = [];
}

/** Routes updates with grammY. The function that it returns gives the destinations to notify. */
export function createBot(instance: Instance): (update: Update) => Promise<string[]> {
  const { telegram, settings, log } = instance;
  const bot = new Composer<UpdateContext>();
  const meet = (chat: Message["chat"]): Promise<Chat> => meetChat(instance, chat.id, chatNameOf(chat));

  async function reply(message: Message, text: string): Promise<void> {
    const { chatId, threadId } = describe(message);
    await telegram
      .call("sendMessage", {
        chat_id: chatId,
        text: cut(text, MAX_REPLY_LENGTH),
        ...(threadId !== null && { message_thread_id: threadId }),
        reply_parameters: { message_id: message.message_id, allow_sending_without_reply: true },
        link_preview_options: { is_disabled: true },
      })
      .catch(log.replyFailed);
  }

  bot.on("my_chat_member", (ctx) => meet(ctx.chat));
  bot.on("message:migrate_to_chat_id", (ctx) =>
    migrateChat(instance, ctx.chat.id, ctx.message.migrate_to_chat_id),
  );
  bot.on("message:migrate_from_chat_id", (ctx) =>
    migrateChat(instance, ctx.message.migrate_from_chat_id, ctx.chat.id),
  );

  // Forwarding someone's "/revoke" is not giving the command.
  const commands = bot.filter((ctx) => ctx.msg?.forward_origin === undefined);
  for (const [name, command] of Object.entries(COMMANDS)) {
    commands.command(name, async ({ msg: message, match, waiting }) => {
      const chat = await meet(message.chat);
      await once(instance, `command_${chat.chatId}_${message.message_id}`, async () => {
        const invocation = {
          instance,
          chat,
          message,
          argument: match.trim(),
          notify: (ids: string[]) => void waiting.push(...ids),
        };
        const text = await Promise.resolve(command(invocation)).catch((error: unknown) => {
          // Telegram sends a chat's updates in order, so failing this one would hold up the chat's files.
          if (!(error instanceof TelegramRefused || error instanceof TelegramUnreachable)) throw error;
          log.replyFailed(error);
          return "Telegram did not let me check that. Try again, or make me an admin of this chat.";
        });
        await reply(message, text);
      });
    });
  }

  bot.on(["msg", "edit"], async (ctx) => {
    const chat = await meet(ctx.msg.chat);
    if (!isEnabled(chat, settings)) return;
    const editUpdateId = ctx.has("edit") ? ctx.update.update_id : null;
    ctx.waiting.push(...(await reap(instance, chat, { message: ctx.msg, editUpdateId, relay: true })));
  });

  // grammY is given no token, since every call goes through `telegram`. It needs the bot's name for "/link@name" alone.
  const api = new Api("unused");
  const nameless = { id: telegram.botId, username: "" } as UserFromGetMe;
  const route = bot.middleware();
  return async (update) => {
    const addressed = /^\/\w+@/.test((update.message ?? update.channel_post)?.text ?? "");
    const me = addressed ? await telegram.me().catch(log.replyFailed) : undefined;
    const ctx = new UpdateContext(update, api, me ?? nameless);
    await route(ctx, () => Promise.resolve());
    return ctx.waiting;
  };
}
