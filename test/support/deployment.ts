import { join } from "node:path";
import { connect } from "../../dev/emulators/clients.ts";
import { startEmulators } from "../../dev/emulators/emulators.ts";
import { Simulator } from "../../dev/simulator/simulator.ts";
import { createRuntime } from "../../functions/src/entry/runtime.ts";
import { handleUpdate } from "../../functions/src/ingest/bot.ts";
import { createInstance } from "../../functions/src/instance.ts";
import { linksOfMessage } from "../../functions/src/links/list.ts";
import { exportToFile } from "../../functions/src/ops/backup/export.ts";
import { parseSettings } from "../../functions/src/settings/settings.ts";
import { readUpdate } from "../../functions/src/telegram/updates.ts";
import { CHAT } from "./data.ts";
import { hasOfficial, makeFolder, ROOT, startFunction } from "./programs.ts";

export type Deployment = Awaited<ReturnType<typeof startDeployment>>;

/** Emulators, a Telegram and links, for scripts outside vitest that run `content` in a process of its own. */
export async function startDeployment() {
  const emulators = await startEmulators();
  Object.assign(process.env, emulators.env);
  const projectId = `demo-${crypto.randomUUID().slice(0, 13)}`;
  const { app, db } = await connect(projectId);
  const telegram = await new Simulator().start();
  const folder = makeFolder();
  const env = { TELEGRAM_BOT_TOKEN: telegram.token, TELEGRAM_API_ROOT: telegram.url };
  const settings = parseSettings({ ...env, ALLOWED_CHAT_IDS: String(CHAT.id) }, "http://unused");
  const instance = createInstance(createRuntime(app, settings, console.error, { db }));
  const cleanup: (() => unknown)[] = [folder.remove, () => emulators.close(), () => telegram.close()];
  let messageId = 0;

  const deployment = {
    firestore: emulators.firestore,
    folder: folder.path,
    projectId,
    instance,
    env,
    db,
    telegram,
    cleanup,
    /** Posts the bytes as a photo, or with `more` as a document. */
    async share(bytes: Buffer, more?: object) {
      const document = { ...telegram.addFile(bytes), ...more };
      const message = {
        message_id: ++messageId,
        date: 1,
        chat: CHAT,
        ...(more ? { document } : { photo: [document] }),
      };
      await handleUpdate(instance, readUpdate({ update_id: 1, message }));
      const [link] = await linksOfMessage(db, [CHAT.id], message.message_id);
      return { id: link!.id, fileId: document.file_id };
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
