// Does one conversion, in a thread of the worker process.
import { parentPort, workerData } from "node:worker_threads";
import sharp, { type Sharp } from "sharp";
import { readableSize } from "../text.ts";
import { type Job, type JobResult, NotConvertible, type Reader } from "./job.ts";
import { CONVERSION_LIMITS, type Format, type ReaderName } from "./table.ts";

const READERS: Record<ReaderName, () => Promise<{ read: Reader }>> = {
  still: () => import("./readers/still.ts"),
  heic: () => import("./readers/heic.ts"),
  sticker: () => import("./readers/sticker.ts"),
};

/** sharp writes no metadata unless it is asked to, so no location is passed on. */
const WRITERS: Record<Format, (picture: Sharp, delay?: number[]) => Sharp> = {
  png: (picture) => picture.png(),
  jpeg: (picture) => picture.flatten({ background: "white" }).jpeg({ quality: 85, optimiseCoding: false }),
  webp: (picture, delay) => picture.webp({ delay, loop: 0, effort: 0 }),
  gif: (picture, delay) => picture.gif({ delay, loop: 0, effort: 1, dither: 0 }),
};

async function convert({ reader, format, input }: Job): Promise<JobResult> {
  const { read } = await READERS[reader]();
  try {
    const bytes = Buffer.from(input.buffer, input.byteOffset, input.length);
    const { picture, delays } = await read(bytes, (isDrawing) => parentPort?.postMessage(isDrawing));
    const output = await WRITERS[format](picture, delays).toBuffer();
    if (output.length <= CONVERSION_LIMITS.outputBytes) return { output };
    return { reason: `the result is larger than ${readableSize(CONVERSION_LIMITS.outputBytes)}` };
  } catch (error) {
    return {
      reason: error instanceof NotConvertible ? error.message : "it is damaged, or not what it claims to be",
    };
  }
}

sharp.cache(false);
sharp.concurrency(1);
parentPort?.postMessage(await convert(workerData as Job));
