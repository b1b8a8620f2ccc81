import { setTimeout as sleep } from "node:timers/promises";
import type { Update } from "grammy/types";
import { ALLOWED_UPDATES } from "../functions/src/telegram/updates.ts";
import type { Runtime } from "../functions/src/runtime.ts";
import { Telegram } from "../functions/src/telegram/client.ts";
import { TelegramRefused } from "../functions/src/telegram/errors.ts";
import { messageOf } from "../functions/src/text.ts";
import { postUpdate } from "./site.ts";

const HOLD_SECONDS = 25;

/** Throws unless the bot can be polled. Polling would need its webhook removed, and that may be a live service's. */
export async function checkPollable(telegram: Telegram): Promise<void> {
  const { url } = await telegram.call("getWebhookInfo");
  if (url)
    throw new Error(
      `This bot has a webhook (at ${URL.parse(url)?.origin}), and --poll will not take it over. Make another bot at @BotFather for trials.`,
    );
}

/** Feeds a real bot's updates to the webhook handler until `signal` aborts. An update is confirmed only once it is stored. */
export async function poll(
  { settings, now }: Runtime,
  stored: (update: Update) => Promise<void>,
  signal: AbortSignal,
): Promise<void> {
  const telegram = new Telegram(settings, (HOLD_SECONDS + 10) * 1000, now);
  let offset = 0;
  while (!signal.aborted) {
    try {
      const updates = await telegram.call(
        "getUpdates",
        { offset, timeout: HOLD_SECONDS, allowed_updates: ALLOWED_UPDATES },
        { signal },
      );
      for (const update of updates) {
        const { status } = await postUpdate(settings.webhookUrl, settings.webhookSecret, update);
        if (status !== 200) throw new Error(`the webhook answered ${status}`);
        offset = update.update_id + 1;
        await stored(update);
      }
      if (updates.length === 0) await sleep(200);
    } catch (error) {
      if (signal.aborted) return;
      console.error(`Polling failed, and goes on: ${messageOf(error)}`);
      await sleep((error instanceof TelegramRefused && error.retryAfterMs) || 3000);
    }
  }
}
