import { redact } from "../log.ts";
import type { Runtime } from "../runtime.ts";
import { secretsOf } from "../settings/settings.ts";
import { COMMAND_LIST } from "../telegram/command-list.ts";
import { ALLOWED_UPDATES } from "../telegram/updates.ts";
import { messageOf } from "../text.ts";
import { mergeCacheRule } from "./lifecycle.ts";

export interface Outcome {
  name: string;
  ok: boolean;
  detail: string;
}

/** Gives a sentence on how things stand, or throws one on what is wrong. */
export type Step = () => Promise<string>;

/** Runs every step, whether or not the ones before it failed. */
export async function runSteps(
  { settings }: Runtime,
  steps: Record<string, Step>,
  report: (outcome: Outcome) => void,
): Promise<boolean> {
  let allOk = true;
  for (const [name, step] of Object.entries(steps)) {
    const [ok, detail] = await step().then(
      (said) => [true, said] as const,
      (error: unknown) => [false, messageOf(error)] as const,
    );
    report({ name, ok, detail: redact(detail, secretsOf(settings)) });
    allOk &&= ok;
  }
  return allOk;
}

/** What a deploy cannot do by itself. Each step can be repeated at will. */
export function provisionSteps({ telegram, bucket, settings }: Runtime): Record<string, Step> {
  return {
    async webhook() {
      if (!settings.webhookSecret)
        throw new Error(
          "TELEGRAM_WEBHOOK_SECRET is not set. Set it with: firebase functions:secrets:set TELEGRAM_WEBHOOK_SECRET",
        );
      await telegram.call("setWebhook", {
        url: settings.webhookUrl,
        secret_token: settings.webhookSecret,
        allowed_updates: ALLOWED_UPDATES,
        max_connections: 20,
      });
      return `Telegram sends updates to ${settings.webhookUrl}`;
    },
    async commands() {
      const commands = Object.entries(COMMAND_LIST).map(([command, description]) => ({
        command,
        description,
      }));
      await telegram.call("setMyCommands", { commands });
      return `the bot lists its ${commands.length} commands`;
    },
    bucket: () => mergeCacheRule(bucket, settings.cacheTtlDays),
  };
}
