import { onTestFinished } from "vitest";
import { postUpdate } from "../../dev/site.ts";
import { CHAT } from "./data.ts";
import { startPlatform } from "./platform.ts";
import { SECRET, startService } from "./service.ts";

/** The built functions behind the platform's stand-in. `service` shares their data, for setting up and looking in. */
export async function startCloud(env = {}, instances = {}) {
  const usual = { ALLOW_PRIVATE_DESTINATIONS: "true", ...env };
  const service = await startService({ env: usual });
  service.clock.now = Date.now();
  const platform = await startPlatform({
    projectId: service.projectId,
    instances,
    env: (url) => ({
      TELEGRAM_BOT_TOKEN: service.telegram.token,
      TELEGRAM_WEBHOOK_SECRET: SECRET,
      TELEGRAM_API_ROOT: service.telegram.url,
      ALLOWED_CHAT_IDS: CHAT.id,
      PUBLIC_BASE_URL: url,
      STORAGE_EMULATOR_HOST: service.storage.url,
      ...usual,
    }),
  });
  onTestFinished(async () => {
    await platform.close();
  });
  const post = (fields, secret = SECRET) =>
    postUpdate(`${platform.url}/telegramWebhook`, secret, { update_id: 1, message: service.message(fields) });
  return { service, platform, post };
}
