import { join } from "node:path";
import { getAuth } from "firebase-admin/auth";
import { connect, signIn } from "../../dev/emulators/clients.ts";
import { startEmulators } from "../../dev/emulators/emulators.ts";
import { ChatSimulator, type SentMessage } from "../../dev/simulator/chat.ts";
import { Simulator } from "../../dev/simulator/simulator.ts";
import { postUpdate } from "../../dev/site.ts";
import { createRuntime } from "../../functions/src/entry/runtime.ts";
import { handleUpdate } from "../../functions/src/ingest/bot.ts";
import { createInstance } from "../../functions/src/instance.ts";
import { linksOfMessage } from "../../functions/src/links/list.ts";
import { exportToFile } from "../../functions/src/ops/backup/export.ts";
import { parseSettings } from "../../functions/src/settings/settings.ts";
import { readUpdate } from "../../functions/src/telegram/updates.ts";
import { MINUTE } from "../../functions/src/time.ts";
import { CHAT, SENDER } from "./data.ts";
import { type PlatformOptions, startPlatform } from "./platform.ts";
import { hasOfficial, makeFolder, ROOT, startFunction } from "./programs.ts";

export type Deployment = Awaited<ReturnType<typeof startDeployment>>;

const SECRET = "webhook-secret-of-the-scripts";
const ADMIN = { email: "admin@example.com", password: "a password for scripts" };

/** Emulators, a Telegram and links, for scripts outside vitest that run functions in processes of their own. */
export async function startDeployment() {
  const emulators = await startEmulators();
  Object.assign(process.env, emulators.env);
  const projectId = `demo-${crypto.randomUUID().slice(0, 13)}`;
  const { app, db } = await connect(projectId);
  const telegram = await new Simulator().start();
  const folder = makeFolder();
  const env = {
    TELEGRAM_BOT_TOKEN: telegram.token,
    TELEGRAM_API_ROOT: telegram.url,
    ALLOWED_CHAT_IDS: String(CHAT.id),
    ALLOW_PRIVATE_DESTINATIONS: "true",
  };
  const settings = parseSettings(env, "http://unused");
  const instance = createInstance(createRuntime(app, settings, console.error, { db }));
  const cleanup: (() => unknown)[] = [folder.remove, () => emulators.close(), () => telegram.close()];
  const chat = new ChatSimulator(Date.now);
  const { uid } = await getAuth(app).createUser(ADMIN);
  await getAuth(app).setCustomUserClaims(uid, { role: "admin" });
  // By the half hour, since a token lasts an hour.
  const tokens: Record<number, Promise<string>> = {};
  const adminToken = () =>
    (tokens[Math.floor(Date.now() / (30 * MINUTE))] ??= signIn(projectId, ADMIN.email, ADMIN.password));

  const deployment = {
    firestore: emulators.firestore,
    folder: folder.path,
    projectId,
    instance,
    env,
    db,
    telegram,
    cleanup,
    chat,
    message: (fields: object) => chat.message(CHAT, { from: SENDER, ...fields }),
    linksOf: (message: SentMessage) => linksOfMessage(db, [message.chat.id], message.message_id),
    /** Makes a link in this process, so that nothing is fetched ahead or relayed. */
    async post(fields: object) {
      const message = deployment.message(fields);
      await handleUpdate(instance, readUpdate(chat.posted(message)));
      return (await deployment.linksOf(message))[0]!;
    },
    /** Posts the bytes as a photo, or with `more` as a document. */
    async share(bytes: Buffer, more?: object) {
      const document = { ...telegram.addFile(bytes), ...more };
      const { id } = await deployment.post(more ? { document } : { photo: [document] });
      return { id, fileId: document.file_id };
    },
    /** The functions behind the platform's stand-in. */
    async startPlatform(more = {}, options: Partial<PlatformOptions> = {}) {
      const platform = await startPlatform({
        projectId,
        env: (url) => ({ ...env, TELEGRAM_WEBHOOK_SECRET: SECRET, PUBLIC_BASE_URL: url, ...more }),
        ...options,
      });
      cleanup.push(() => platform.close());
      async function update(body: object) {
        const response = await postUpdate(`${platform.url}/telegramWebhook`, SECRET, body);
        await response.arrayBuffer();
        return response.status;
      }
      /** Takes "GET /path", and calls it as an admin. */
      async function api(line: string, body?: object) {
        const [method, path] = line.split(" ");
        const headers = { "Content-Type": "application/json", Authorization: `Bearer ${await adminToken()}` };
        const response = await fetch(`${platform.url}/api${path}`, {
          method,
          headers,
          body: JSON.stringify(body),
        });
        return { status: response.status, body: (await response.json().catch(() => null)) as any };
      }
      return { ...platform, update, api };
    },
    /** The function `content` of the package in `source`. */
    async start(source: string, more = {}, nodeFlags: string[] = []) {
      const program = await startFunction("content", projectId, { ...env, ...more }, source, nodeFlags);
      cleanup.push(() => program.stop("SIGKILL"));
      return program;
    },
    /** Permagram's `content`. On the in-process store, it knows only the links that were shared before. */
    async startContent(source = join(ROOT, "functions"), more = {}, nodeFlags: string[] = []) {
      if (hasOfficial()) return deployment.start(source, more, nodeFlags);
      const seed = join(folder.path, "seed.jsonl");
      await exportToFile(db, seed, { credentials: false });
      const preload = ["--import", join(ROOT, "test/support/in-process-firestore.ts")];
      return deployment.start(source, { ...more, FIRESTORE_SEED: seed, FUNCTION_SOURCE: source }, [
        ...nodeFlags,
        ...preload,
      ]);
    },
    async close() {
      while (cleanup.length > 0) await cleanup.pop()!();
    },
  };
  for (const signal of ["SIGINT", "SIGTERM"])
    process.once(signal, () => void deployment.close().then(() => process.exit(1)));
  return deployment;
}
