import type { Sharp } from "sharp";
import { CONVERSION_LIMITS, type Format, type ReaderName } from "./table.ts";

export interface Job {
  reader: ReaderName;
  format: Format;
  input: Uint8Array;
}

export type JobResult = { output: Uint8Array } | { reason: string };

/** What the worker says when it is done. That many bytes then follow on `OUTPUT_FD`. */
export type Verdict = { size: number } | { reason: string };

/** Not standard output, which decoders print to. */
export const OUTPUT_FD = 3;

/** Decodes a file into a picture for sharp to write. It calls `drawing` with true before each frame, and with false after the last. */
export type Reader = (
  input: Buffer,
  drawing: (isDrawing: boolean) => void,
) => Promise<{ picture: Sharp; delays?: number[] }>;

/** The file is at fault, so trying again will not help. The message ends the sentence "It cannot be converted: ". */
export class NotConvertible extends Error {}

export function checkPixels(width: number, height: number): void {
  const { pixels } = CONVERSION_LIMITS;
  if (width * height > pixels)
    throw new NotConvertible(
      `it has ${width} × ${height} pixels, and the limit is ${pixels / 1e6} million in all`,
    );
}
