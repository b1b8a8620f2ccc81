// The process in which one conversion runs. The work is in a thread, so that this one stays free to watch it.
import { Socket } from "node:net";
import { extname } from "node:path";
import { Worker } from "node:worker_threads";
import { type Job, type JobResult, OUTPUT_FD, type Verdict } from "./job.ts";
import { CONVERSION_LIMITS, type Format, type ReaderName } from "./table.ts";

const WATCH_EVERY_MS = 10;

function processorMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

function report(result: JobResult): void {
  process.send?.(("output" in result ? { size: result.output.length } : result) satisfies Verdict);
  if ("output" in result) new Socket({ fd: OUTPUT_FD, readable: false }).end(result.output);
}

function run(job: Job): void {
  const { memoryBytes, totalMs, frameMs } = CONVERSION_LIMITS;
  const thread = new Worker(new URL(`thread${extname(import.meta.url)}`, import.meta.url), {
    workerData: job,
  });
  let frameBegan = Infinity;
  const watch = setInterval(() => {
    if (process.memoryUsage.rss() > memoryBytes) finish({ reason: "it needs too much memory" });
    else if (processorMs() > Math.min(totalMs, frameBegan + frameMs)) finish({ reason: "it takes too long" });
  }, WATCH_EVERY_MS);
  function finish(result: JobResult): void {
    clearInterval(watch);
    void thread.terminate();
    report(result);
  }
  thread.on("message", (message: boolean | JobResult) => {
    if (typeof message === "boolean") frameBegan = message ? processorMs() : Infinity;
    else finish(message);
  });
  thread.on("error", () => finish({ reason: "it cannot be read" }));
}

// Native code that is stuck would not let an ordinary exit through.
process.once("disconnect", () => process.kill(process.pid, "SIGKILL"));
const [reader, format] = process.argv.slice(2) as [ReaderName, Format];
run({ reader, format, input: Buffer.concat((await process.stdin.toArray()) as Buffer[]) });
