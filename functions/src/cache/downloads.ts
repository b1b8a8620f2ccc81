import type { Runtime } from "../runtime.ts";
import { FileTooBig, TelegramUnreachable } from "../telegram/errors.ts";
import { type FileRef, MAX_FILE_BYTES, TelegramFiles } from "../telegram/files.ts";
import { type Bytes, type RequestContext, wholeBytes } from "./bytes.ts";
import { SharedDownload } from "./shared-download.ts";
import { Slots } from "../http/slots.ts";

export interface Wanted extends FileRef {
  uniqueId: string;
  /** What the message said. Telegram's word at download time counts for more. */
  size: number | null;
}

export interface Fetched {
  bytes: Bytes;
  /** The whole file once it is in, or null for one that is streamed through. */
  complete: Promise<Buffer> | null;
}

async function* metered(
  chunks: AsyncIterable<Buffer>,
  context: RequestContext,
  began: number,
): AsyncGenerator<Buffer> {
  let bytes = 0;
  let waited = 0;
  let since = began;
  try {
    for await (const chunk of chunks) {
      bytes += chunk.length;
      waited += performance.now() - since;
      yield chunk;
      since = performance.now();
    }
  } finally {
    context.fetched(bytes, waited);
  }
}

async function collect(chunks: AsyncIterable<Buffer>): Promise<Buffer> {
  const parts: Buffer[] = [];
  let length = 0;
  for await (const chunk of chunks) {
    length += chunk.length;
    if (length > MAX_FILE_BYTES) throw new FileTooBig();
    parts.push(chunk);
  }
  return Buffer.concat(parts);
}

/** The tier behind the cache. Small and large files have slots of their own, so slow readers starve nobody. */
export class Downloads {
  readonly #files: TelegramFiles;
  readonly #fills: Slots;
  readonly #streams: Slots;
  readonly #maxFillBytes: number;

  constructor({ telegram, now, limits, settings }: Runtime) {
    this.#files = new TelegramFiles(telegram, now);
    this.#fills = new Slots(limits.fills);
    this.#streams = new Slots(limits.streams);
    this.#maxFillBytes = settings.cacheMaxFileBytes;
  }

  async fetch(file: Wanted, context: RequestContext): Promise<Fetched> {
    const release = await this.#fills.take();
    try {
      const fetched = await this.#begin(file, context);
      void Promise.resolve(fetched.complete).then(release, release);
      return fetched;
    } catch (error) {
      release();
      throw error;
    }
  }

  async #begin(file: Wanted, context: RequestContext): Promise<Fetched> {
    const expected = (await this.#files.sizeOf(file)) ?? file.size;
    if (expected !== null && expected > this.#maxFillBytes) return this.#streamed(file, expected);
    const began = performance.now();
    const download = await this.#files.open(file, null);
    const chunks = metered(download.chunks, context, began);
    if (download.size === null) {
      const buffer = await collect(chunks);
      // With no length from Telegram, only the message can tell that the body ended early.
      if (buffer.length < (expected ?? 0)) throw new TelegramUnreachable("the download was cut off");
      return { bytes: wholeBytes(buffer, "telegram"), complete: Promise.resolve(buffer) };
    }
    if (download.size > this.#maxFillBytes) {
      download.cancel();
      return this.#streamed(file, download.size);
    }
    const shared = new SharedDownload(download.size, chunks);
    return { bytes: shared, complete: shared.complete };
  }

  #streamed(file: Wanted, size: number): Fetched {
    const files = this.#files;
    const slots = this.#streams;
    const read: Bytes["read"] = async function* (range, context) {
      const release = await slots.take();
      try {
        const began = performance.now();
        const whole = range.start === 0 && range.end === size - 1;
        const download = await files.open(file, whole ? null : range, context.readerLeft());
        if ((download.size ?? size) !== size) {
          download.cancel();
          throw new TelegramUnreachable("the download has the wrong length");
        }
        yield* metered(download.chunks, context, began);
      } finally {
        release();
      }
    };
    return { bytes: { size, tier: "telegram", read }, complete: null };
  }
}
