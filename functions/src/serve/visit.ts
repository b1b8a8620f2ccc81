import type { IncomingMessage, ServerResponse } from "node:http";
import { RequestContext } from "../cache/context.ts";
import type { Instance } from "../instance.ts";
import type { Link } from "../links/link.ts";
import type { Hold } from "../stats/budget.ts";
import type { Counts } from "../stats/counts.ts";
import type { Headers } from "./headers.ts";
import type { Asked } from "./request.ts";

/**
 * One request, from its first byte to its count. Nothing about the reader is taken from it.
 *
 * The platform takes a request for over at the response's last byte, or at its headers if it has no body. So
 * `answer` and `send` keep that much back, and `end` lets it go when the pending work is done.
 */
export class Visit extends RequestContext {
  readonly req: IncomingMessage;
  readonly res: ServerResponse;
  link: Link | null = null;
  hold: Hold | null = null;
  asker: Asked["asker"] = "reader";
  readonly #instance: Instance;
  #finale: (() => void) | undefined;

  constructor(instance: Instance, req: IncomingMessage, res: ServerResponse) {
    super((bytesFetched, fetchingMs) =>
      instance.tally.add(this.link?.id ?? null, { bytesFetched, fetchingMs }),
    );
    this.#instance = instance;
    this.req = req;
    this.res = res;
  }

  override readerLeft(): AbortSignal {
    if (this.res.destroyed) return AbortSignal.abort();
    const left = new AbortController();
    this.res.once("close", () => left.abort());
    return left.signal;
  }

  /** What is not for a reader counts for nothing but the budget. */
  count(counts: Partial<Counts>): void {
    const linkId = this.link?.id ?? null;
    if (this.asker === "reader") this.#instance.tally.add(linkId, counts);
    else if (counts.bytesServed) this.#instance.tally.add(linkId, { previewBytes: counts.bytesServed });
  }

  /** Answers with something that is not a file. Its few bytes are not counted. */
  answer(status: number, headers: Headers, body?: string): void {
    const all = body === undefined ? headers : { ...headers, "Content-Length": Buffer.byteLength(body) };
    this.#finale = () => this.res.writeHead(status, all).end(body);
  }

  /** Sends `length` bytes at the reader's pace. Headers wait for the first part, so an early failure gets its own status. */
  async send(
    status: number,
    headers: Headers,
    length: number,
    parts: Iterable<Buffer> | AsyncIterable<Buffer>,
  ): Promise<void> {
    const { res } = this;
    let left = length;
    let lastByte: Buffer | undefined;
    for await (const part of parts) {
      if (!res.headersSent) {
        res.writeHead(status, headers);
        this.count(this.missed ? { cacheMisses: 1 } : { cacheHits: 1 });
      }
      left -= part.length;
      if (left === 0) lastByte = part.subarray(-1);
      const began = performance.now();
      if (!(await this.#write(lastByte ? part.subarray(0, -1) : part))) return void res.destroy();
      // Part by part, so that other instances hear of a long download while it runs.
      this.count({ bytesServed: part.length, servingMs: performance.now() - began });
      this.hold?.resize(left);
    }
    if (left !== 0) throw new Error("The file does not have its stated length.");
    if (lastByte) this.#finale = () => res.end(lastByte);
    else this.answer(status, headers);
  }

  async end(shortWaitMs: number): Promise<void> {
    this.hold?.resize(0);
    await this.settle(shortWaitMs);
    // With no finale the file is not whole, and cutting the connection is what tells the reader so.
    if (this.#finale) this.#finale();
    else this.res.destroy();
  }

  /** Gives whether the socket took the part. A reader who takes nothing is given up on. */
  #write(part: Buffer): boolean | Promise<boolean> {
    const { res } = this;
    if (part.length === 0) return !res.destroyed;
    let settle: ((taken: boolean) => void) | undefined;
    // Uncorking makes the write happen now, where Node would leave it for the next tick.
    res.cork();
    res.write(part, (error) => settle?.(!error));
    res.uncork();
    if (res.destroyed || res.writableLength === 0) return !res.destroyed && res.socket?.writable === true;
    return new Promise((resolve) => {
      const gone = (): void => settle?.(false);
      const idle = setTimeout(gone, this.#instance.limits.readerIdleMs);
      res.on("close", gone);
      settle = (taken) => {
        settle = undefined;
        clearTimeout(idle);
        res.off("close", gone);
        resolve(taken);
      };
    });
  }
}
