import { existsSync, readFileSync } from "node:fs";
import { parseEnv } from "node:util";
import { type App, applicationDefault, initializeApp } from "firebase-admin/app";
import { createRuntime } from "../entry/runtime.ts";
import { Google } from "../ops/google.ts";
import type { Runtime } from "../runtime.ts";
import { type Environment, functionsOrigin, parseSettings } from "../settings/settings.ts";
import { UsageError } from "./usage.ts";

export interface Project {
  app: App;
  google: Google;
  runtime: Runtime;
}

export interface ProjectOptions {
  project?: string | undefined;
  bucket?: string | undefined;
}

/** Windows tools write a byte-order mark, and some of them UTF-16. */
function readText(path: string): string {
  if (!existsSync(path)) return "";
  const bytes = readFileSync(path);
  const encoding = bytes[0] === 0xff ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : "utf-8";
  return new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, "\n");
}

function projectIdOf({ project }: ProjectOptions, env: Environment): string {
  const { projects = {} } = JSON.parse(readText(".firebaserc") || "{}") as {
    projects?: Record<string, string>;
  };
  const named = project ?? env.GOOGLE_CLOUD_PROJECT ?? env.GCLOUD_PROJECT ?? projects.default;
  if (!named) throw new UsageError("Name the Firebase project with --project ID.");
  const id = projects[named] ?? named;
  if (!/^[a-z0-9][a-z0-9.:-]*$/.test(id))
    throw new UsageError(`${JSON.stringify(id)} is not a Firebase project id.`);
  if (id.startsWith("demo-") && !env.FIRESTORE_EMULATOR_HOST)
    throw new UsageError(`${id} exists only in emulators. Name your own project with --project ID.`);
  return id;
}

/** Connects as the operator. The secrets are fetched only for the commands that speak to Telegram. */
export async function openProject(
  options: ProjectOptions,
  { secrets }: { secrets: boolean },
): Promise<Project> {
  const projectId = projectIdOf(options, process.env);
  // A person's credentials belong to no project, and Firebase Auth wants one to charge its quota to.
  process.env.GOOGLE_CLOUD_QUOTA_PROJECT ??= projectId;
  const credential = applicationDefault();
  const app = initializeApp({
    projectId,
    credential,
    storageBucket: options.bucket ?? `${projectId}.firebasestorage.app`,
  });
  const google = new Google(
    projectId,
    async () => (await credential.getAccessToken()).access_token,
    (service) => `https://${service}.googleapis.com`,
  );

  const env = {
    ...parseEnv(readText("functions/.env")),
    ...parseEnv(readText(`functions/.env.${projectId}`)),
    ...process.env,
  };
  if (secrets)
    for (const name of ["TELEGRAM_BOT_TOKEN", "TELEGRAM_WEBHOOK_SECRET"])
      env[name] ||= await google.secret(name);
  const runtime = createRuntime(
    app,
    parseSettings(env, functionsOrigin(projectId, env)),
    ({ message, detail }) => console.error(`${message}: ${detail}`),
  );
  return { app, google, runtime };
}
