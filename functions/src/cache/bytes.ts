import type { ByteRange } from "../telegram/files.ts";

/** A part counts as sent when the socket has taken all of it, so parts stay small. */
export const PART_BYTES = 256 * 1024;

/** A file that is ready to be read, from whichever tier. */
export interface Bytes {
  size: number;
  tier: "memory" | "storage" | "telegram";
  read(range: ByteRange, context: RequestContext): Iterable<Buffer> | AsyncIterable<Buffer>;
}

/** What the cache needs from the request that it works for. */
export interface RequestContext {
  /** Reports bytes that came from Telegram, and how long they took. */
  fetched(bytes: number, ms: number): void;
  /** Names work that must end before the response does. It never rejects. */
  finishFirst(work: Promise<unknown>): void;
  readerLeft(): AbortSignal;
}

export function partOf(buffer: Buffer, start: number, end: number): Buffer {
  return buffer.subarray(start, Math.min(start + PART_BYTES, end + 1));
}

export function wholeBytes(buffer: Buffer, tier: Bytes["tier"]): Bytes {
  return {
    size: buffer.length,
    tier,
    *read({ start, end }) {
      for (let position = start; position <= end; position += PART_BYTES) yield partOf(buffer, position, end);
    },
  };
}
