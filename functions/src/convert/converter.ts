import { fork } from "node:child_process";
import { extname } from "node:path";
import { busy, Slots } from "../http/slots.ts";
import { TimedOut, within } from "../time.ts";
import { type Job, type JobResult, NotConvertible } from "./job.ts";
import type { Format, ReaderName } from "./table.ts";

/** By the clock. It runs out only when the instance has no time to spare, which is not the file's fault. */
const DEADLINE_MS = 30_000;

const oneAtATime = new Slots({ active: 1, queued: 32, waitMs: 20_000 });

/** A process for each job: it can be killed in any state, gives all its memory back, and has none of our secrets. */
async function inWorker(job: Job): Promise<JobResult> {
  const script = new URL(`worker${extname(import.meta.url)}`, import.meta.url);
  const worker = fork(script, { env: {}, execArgv: [], serialization: "advanced", stdio: "ignore" });
  const gone = new Promise((resolve) => worker.once("close", resolve).once("error", resolve));
  const answered = new Promise<JobResult>((resolve, reject) => {
    worker.once("message", (result) => resolve(result as JobResult)).on("error", reject);
    worker.once("close", () => resolve({ reason: "it crashed the converter" }));
    worker.send(job);
  });
  try {
    return await within(DEADLINE_MS, "The converter", answered);
  } catch (error) {
    throw error instanceof TimedOut ? busy() : error;
  } finally {
    worker.kill("SIGKILL");
    await gone;
  }
}

/** Throws NotConvertible, or a 503. The input is read only when its turn has come, so waiting jobs hold no memory. */
export async function convert(
  reader: ReaderName,
  format: Format,
  readInput: () => Promise<Buffer>,
): Promise<Buffer> {
  const release = await oneAtATime.take();
  try {
    const result = await inWorker({ reader, format, input: await readInput() });
    if ("reason" in result) throw new NotConvertible(result.reason);
    return Buffer.from(result.output.buffer, result.output.byteOffset, result.output.length);
  } finally {
    release();
  }
}
