import { TelegramRefused } from "../../telegram/errors.ts";
import { isNews, type MessageEvent } from "../events.ts";
import { type Sender, SendFailed } from "../sender.ts";
import { mention, pack } from "../wording.ts";

const MAX_LENGTH = 4096;

/** The bot answers a file with its link. The chat has seen the words already. */
export const telegram: Sender<"telegram", MessageEvent> = {
  wants: (event) => isNews(event) && event.data.links.length > 0,

  async send(_destination, { data }, { runtime, signal }) {
    // Only an operator's test comes without a link.
    const words = data.links.length > 0 ? "" : (data.text ?? "");
    for (const text of pack(
      words,
      data.links.map((link) => mention(link)),
      MAX_LENGTH,
      "\n",
    )) {
      const reply = {
        chat_id: data.chatId,
        text,
        ...(data.threadId !== null && { message_thread_id: data.threadId }),
        ...(data.links.length > 0 && { reply_parameters: { message_id: data.messageId } }),
        link_preview_options: { is_disabled: true },
        disable_notification: true,
      };
      await runtime.telegram.call("sendMessage", reply, { signal }).catch((error: unknown) => {
        if (!(error instanceof TelegramRefused)) throw error;
        // A 400 is most often a message that its sender has deleted, whose link should not be posted after it.
        throw new SendFailed(error.message, error.status === 400 ? "never" : (error.retryAfterMs ?? 0));
      });
    }
  },
};
