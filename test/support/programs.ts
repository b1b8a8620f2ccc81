import { spawn } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { freePort } from "../../dev/loopback.ts";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const NEEDS_OFFICIAL = "needs the official Firestore emulator";
export const hasOfficial = () => Boolean(process.env.FIRESTORE_EMULATOR_HOST);

export function findProgram(name: string) {
  return [...process.env.PATH!.split(delimiter), "/usr/sbin"]
    .map((folder) => join(folder, name))
    .find((path) => existsSync(path));
}

/** The most resident memory that a living process has had, or with "VmRSS" what it has now, in MiB, as Linux tells it. */
export function memoryOf(pid: number, field = "VmHWM") {
  return (
    Number(new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1] ?? 0) /
    1024
  );
}

export function makeFolder() {
  const path = mkdtempSync(join(tmpdir(), "permagram-test-"));
  return { path, remove: () => rmSync(path, { recursive: true, force: true }) };
}

export function launch(
  command: string,
  args: string[],
  { env = {}, cwd = ROOT }: { env?: object; cwd?: string } = {},
) {
  const child = spawn(command, args, {
    cwd,
    env: { ...process.env, ...env },
    stdio: ["ignore", "pipe", "pipe"],
  });
  const ended = new Promise<number | null>((resolve) => child.on("close", resolve));
  const program = {
    pid: child.pid!,
    stdout: "",
    stderr: "",
    ended,
    signal: (signal: NodeJS.Signals) => child.kill(signal),
    stop(signal: NodeJS.Signals = "SIGTERM") {
      child.kill(signal);
      return ended;
    },
    async until(isReady: () => unknown) {
      while (!(await isReady())) {
        if (child.exitCode !== null || child.signalCode)
          throw new Error(`${command} ended early:\n${program.stdout}${program.stderr}`);
        await sleep(5);
      }
    },
  };
  child.stdout.on("data", (chunk) => (program.stdout += chunk));
  child.stderr.on("data", (chunk) => (program.stderr += chunk));
  return program;
}

export async function runToEnd(...args: Parameters<typeof launch>) {
  const program = launch(...args);
  return { code: await program.ended, stdout: program.stdout, stderr: program.stderr };
}

/** One function in a process of its own, under the framework that Cloud Functions uses. */
export async function startFunction(
  target: string,
  projectId: string,
  env: object,
  source = join(ROOT, "functions"),
  nodeFlags: string[] = [],
) {
  const port = await freePort();
  const framework = join(ROOT, "node_modules/@google-cloud/functions-framework/build/src/main.js");
  const FIREBASE_CONFIG = JSON.stringify({ projectId, storageBucket: `${projectId}.firebasestorage.app` });
  const program = launch(
    process.execPath,
    [...nodeFlags, "--import", join(ROOT, "test/support/loopback-only.js"), framework, `--source=${source}`],
    {
      env: {
        NODE_ENV: "production",
        PORT: port,
        // As firebase-tools sets them, in gcp/cloudfunctionsv2.js and functions/env.js.
        LOG_EXECUTION_ID: "true",
        FUNCTION_TARGET: target,
        GCLOUD_PROJECT: projectId,
        FIREBASE_CONFIG,
        ...env,
      },
    },
  );
  await program.until(() => program.stdout.includes("Listening"));
  return Object.assign(program, { url: `http://127.0.0.1:${port}` });
}
