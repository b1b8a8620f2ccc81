import { provision } from "../commands.ts";
import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { Fixable, type Outcome, runSteps, type Step } from "../../acts/checks.ts";
import { Google } from "../../ops/google.ts";
import { regionOfLinks, regionWarning } from "../../ops/region.ts";
import { grantRoles } from "../../ops/roles.ts";
import { type Environment, regionOf } from "../../settings/settings.ts";
import { messageOf } from "../../text.ts";
import { SECOND, within } from "../../time.ts";
import { checksOf, emailProblem, makeAdmin } from "../commands.ts";
import { outcomeText } from "../output.ts";
import { ProjectFiles, readText } from "../project-files.ts";
import { namedProject, type Project, projectIdProblem, type ProjectOptions } from "../project.ts";
import { UsageError } from "../usage.ts";
import { checkBot, settingProblem } from "./bot-check.ts";
import { answerTo, insistOn, type Prompts } from "./prompts.ts";

export interface SetupFlags extends ProjectOptions {
  region?: string | undefined;
  email?: string | undefined;
  "token-file"?: string | undefined;
  "take-webhook": boolean;
  yes: boolean;
}

/** All that `setup` touches outside itself. */
export interface SetupTools {
  files: ProjectFiles;
  env: Environment;
  prompts: Prompts;
  googleFor: (projectId: string) => Google;
  connect: (google: Google, bucket: string, env: Environment) => Project;
  firebase: (args: string[], input?: string) => Promise<boolean>;
  say: (text: string) => void;
  /** How long to wait for indexes to build, and for the first run of `maintenance`. */
  patienceMs: number;
}

/** What `setup` calls itself. Enabling Cloud Run also makes the default service account. A deploy enables the rest. */
const APIS = ["firebase", "cloudresourcemanager", "secretmanager", "logging", "run", "cloudfunctions"];

async function prepareProject(
  { say }: SetupTools,
  google: Google,
  given: string | undefined,
): Promise<string> {
  const page = `https://console.firebase.google.com/project/${google.projectId}`;
  say(`Checking the project ${google.projectId}.`);
  await google.enable(APIS).catch((error: unknown) => {
    const fix = /billing/i.test(messageOf(error))
      ? `Move the project to the Blaze plan at ${page}/usage/details.`
      : "Check the project's id, and that `npx firebase login:list` shows an owner of it.";
    throw new Fixable(messageOf(error), fix);
  });
  const bucket = given ?? (await google.defaultBucket());
  if (!bucket || !(await google.call("storage", "GET", `/storage/v1/b/${bucket}`)))
    throw new Fixable(
      "The project has no bucket.",
      `Open ${page}/storage, choose Get started, and pick the same region.`,
    );
  return bucket;
}

async function tokenFrom(
  { env, prompts }: SetupTools,
  flags: SetupFlags,
  stored: string | undefined,
): Promise<string> {
  const file = flags["token-file"];
  if (file !== undefined && !existsSync(file)) throw new UsageError(`There is no file at ${file}.`);
  const given = file === undefined ? env.TELEGRAM_BOT_TOKEN || stored : readText(file);
  const question = {
    message: "The bot's token, from @BotFather",
    flag: "--token-file FILE, or set TELEGRAM_BOT_TOKEN",
    isSecret: true,
  };
  return answerTo(prompts, given, { ...question, problem: settingProblem("TELEGRAM_BOT_TOKEN") });
}

/** Asks before anything that would break another program, or links that exist. Gives the bot's name. */
async function checkHarmless(
  { prompts }: SetupTools,
  flags: SetupFlags,
  { runtime, google }: Project,
  stored: string | undefined,
): Promise<string> {
  const { telegram, db, settings } = runtime;
  const { username, takeover } = await checkBot(telegram, google.projectId);
  if (takeover) await insistOn(prompts, flags["take-webhook"], takeover, "--take-webhook");
  // A new project has no database yet, and so no links.
  const home = await within(20 * SECOND, "Firestore", regionOfLinks(db)).catch(() => null);
  if (home !== null && home !== settings.region)
    await insistOn(prompts, flags.yes, regionWarning(home, settings.region), "--yes");
  if (home !== null && stored && !stored.startsWith(`${telegram.botId}:`)) {
    const warning = new Fixable(
      "This project's links were made by another bot, and open only with its token.",
      "Use that bot's token.",
    );
    await insistOn(prompts, flags.yes, warning, "--yes");
  }
  return username;
}

/** Never with --force, which would delete other functions and indexes of the project unasked. */
async function deploy(
  { files, firebase, prompts, say }: SetupTools,
  { google, runtime }: Project,
): Promise<void> {
  const { bucket, settings } = runtime;
  const common = ["--project", google.projectId, ...(prompts ? [] : ["--non-interactive"])];
  const grant = (): Promise<string> => grantRoles(google, bucket.name).then(() => "", messageOf);
  const run = (): Promise<boolean> =>
    files.withFirstDeployConfig(settings.region, (config) =>
      firebase(["deploy", "--config", config, ...common]),
    );
  say("Deploying. The first time, this takes several minutes.");
  const wasGranted = (await grant()) === "";
  if ((await run()) && wasGranted) return;
  // A first deploy makes the service account and the repository of images, which only then can be set up.
  say("Finishing what a first deploy leaves open, and deploying again.");
  const refusal = await grant();
  await firebase(["functions:artifacts:setpolicy", "--location", settings.region, "--force", ...common]);
  if (await run()) return;
  const roles =
    refusal &&
    ` The service account's roles could not be granted either (${refusal}): see "Roles" in docs/deploying.md.`;
  throw new Fixable(
    "The deploy failed. Firebase's reason is above.",
    `New permissions can take five minutes to apply.${roles}`,
  );
}

/** Waits for the checks that only need time. */
async function letSettle(
  { say, patienceMs }: SetupTools,
  { runtime }: Project,
  checks: Record<string, Step>,
): Promise<void> {
  const slow = Object.fromEntries(
    Object.entries(checks).filter(([name]) => name === "indexes" || name === "maintenance"),
  );
  const giveUpAt = performance.now() + patienceMs;
  say("Waiting for the indexes, and for the first run of maintenance.");
  while (!(await runSteps(runtime, slow, () => {})) && performance.now() < giveUpAt) await sleep(10 * SECOND);
}

function nextSteps(projectId: string, username: string, admin: string): string {
  return `
The dashboard is at https://${projectId}.web.app
${admin}

Next:
  1. Add @${username} to your group or channel.
  2. In the dashboard, open Chats and turn the chat on.
  3. Open the chat there, and add a destination.
  4. Post a photo.`;
}

/** From a bot and a Blaze project to a running service. Each step looks at what is there first, so it can be run again. */
export async function setUp(flags: SetupFlags, tools: SetupTools): Promise<boolean> {
  const { files, env, prompts, firebase, say } = tools;
  if (!files.isClone)
    throw new UsageError(
      "Run setup in your clone of Permagram. For a codebase of your own, see docs/deploying.md.",
    );
  const named = namedProject(flags, files, env);
  const projectId = await answerTo(prompts, flags.project && named, {
    message: "The Firebase project's id",
    flag: "--project ID",
    initial: named?.startsWith("demo-") ? undefined : named,
    problem: (id) => projectIdProblem(id, env),
  });
  const saved = files.settingsOf(projectId);
  const region = await answerTo(prompts, flags.region, {
    message: "The region for the functions and the database",
    flag: "--region REGION",
    initial: regionOf(saved),
    problem: settingProblem("REGION"),
  });
  const email = await answerTo(prompts, flags.email, {
    message: "Your email address, to sign in as the admin",
    flag: "--email EMAIL",
    problem: emailProblem,
  });

  const google = tools.googleFor(projectId);
  const bucket = await prepareProject(tools, google, flags.bucket);
  const stored = {
    TELEGRAM_BOT_TOKEN: await google.secret("TELEGRAM_BOT_TOKEN"),
    TELEGRAM_WEBHOOK_SECRET: await google.secret("TELEGRAM_WEBHOOK_SECRET"),
  };
  const secrets = {
    TELEGRAM_BOT_TOKEN: await tokenFrom(tools, flags, stored.TELEGRAM_BOT_TOKEN),
    TELEGRAM_WEBHOOK_SECRET: stored.TELEGRAM_WEBHOOK_SECRET ?? randomBytes(32).toString("hex"),
  };
  // By the files alone, and not this shell's environment: they are all that the deploy goes by.
  const project = tools.connect(google, bucket, { ...saved, REGION: region, ...secrets });
  const username = await checkHarmless(tools, flags, project, stored.TELEGRAM_BOT_TOKEN);

  files.remember(projectId, region);
  for (const name of ["TELEGRAM_BOT_TOKEN", "TELEGRAM_WEBHOOK_SECRET"] as const) {
    const args = [
      "functions:secrets:set",
      name,
      "--data-file",
      "-",
      "--project",
      projectId,
      "--non-interactive",
    ];
    if (secrets[name] !== stored[name] && !(await firebase(args, secrets[name])))
      throw new Fixable(
        `${name} could not be stored. Firebase's reason is above.`,
        "If it asks you to log in, run: npx firebase login",
      );
  }
  await deploy(tools, project);

  const report = (outcome: Outcome): void => say(outcomeText(outcome));
  await provision(project, report);
  const admin = await makeAdmin(project, email).catch((error: unknown) => {
    throw new Fixable(
      messageOf(error),
      "Open Authentication in the Firebase console, and turn on Email/Password.",
    );
  });
  say(admin);
  const checks = checksOf(project);
  await letSettle(tools, project, checks);
  const isWell = await runSteps(project.runtime, checks, report);
  say(nextSteps(projectId, username, admin));
  if (!isWell) say("\nFirst fix what is marked FAIL above, and check with: npx permagram doctor");
  return isWell;
}
