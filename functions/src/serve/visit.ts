import type { IncomingMessage, ServerResponse } from "node:http";
import type { RequestContext } from "../cache/bytes.ts";
import type { Instance } from "../instance.ts";
import type { Link } from "../links/link.ts";
import type { Hold } from "../stats/budget.ts";
import { type Counts, noCounts } from "../stats/counts.ts";
import type { Headers } from "./headers.ts";

/** One request, from its first byte to its count. Nothing about the reader is taken from it. */
export class Visit implements RequestContext {
  readonly req: IncomingMessage;
  readonly res: ServerResponse;
  readonly counts: Counts = noCounts();
  link: Link | null = null;
  hold: Hold | null = null;
  readonly #instance: Instance;
  readonly #unfinished: Promise<unknown>[] = [];

  constructor(instance: Instance, req: IncomingMessage, res: ServerResponse) {
    this.#instance = instance;
    this.req = req;
    this.res = res;
    this.counts.requests = 1;
  }

  fetched(bytesFetched: number, fetchingMs: number): void {
    this.#instance.tally.add(this.link?.id ?? null, { bytesFetched, fetchingMs });
  }

  finishFirst(work: Promise<unknown> | null): void {
    if (work) this.#unfinished.push(work);
  }

  readerLeft(): AbortSignal {
    if (this.res.destroyed) return AbortSignal.abort();
    const left = new AbortController();
    this.res.once("close", () => left.abort());
    return left.signal;
  }

  /** Sends an answer that is not a file. Its few bytes are not counted. */
  answer(status: number, headers: Headers, body?: string): void {
    this.res.writeHead(
      status,
      body === undefined ? headers : { ...headers, "Content-Length": Buffer.byteLength(body) },
    );
    if (body && this.req.method !== "HEAD") this.res.write(body);
    else this.res.flushHeaders();
  }

  /** Sends `length` bytes at the reader's pace. Headers wait for the first part, so an early failure gets its own status. */
  async send(
    status: number,
    headers: Headers,
    length: number,
    parts: Iterable<Buffer> | AsyncIterable<Buffer>,
  ): Promise<void> {
    const { res, counts } = this;
    for await (const part of parts) {
      if (!res.headersSent) res.writeHead(status, headers);
      await this.write(part);
      if (res.destroyed) return;
    }
    if (counts.bytesServed !== length) throw new Error("The file ended before its stated length.");
    if (!res.headersSent) this.answer(status, headers);
  }

  /** Counts the request, and gives back its share of the budget. */
  count(): void {
    this.#instance.tally.add(this.link?.id ?? null, this.counts);
    this.hold?.resize(0);
  }

  /** The reader has every byte by now. The response stays open because the instance has CPU only until it ends. */
  async end(): Promise<void> {
    while (this.#unfinished.length > 0) await this.#unfinished.pop();
    const writing = this.#instance.tally.writeIfDue();
    if (writing) await writing;
    this.res.end();
  }

  /** Counts the part once the socket has taken it, and cuts off a reader who takes nothing. Gives null if there is no wait. */
  write(part: Buffer): Promise<void> | null {
    const { res } = this;
    const began = performance.now();
    let settle: ((taken: boolean) => void) | undefined;
    // Uncorking makes the write happen now, where Node would leave it for the next tick.
    res.cork();
    res.write(part, (error) => settle?.(!error));
    res.uncork();
    if (res.destroyed || res.writableLength === 0) {
      this.#wrote(part, began, !res.destroyed && res.socket?.writable === true);
      return null;
    }
    return new Promise((resolve) => {
      const gone = (): void => settle?.(false);
      const idle = setTimeout(gone, this.#instance.limits.readerIdleMs);
      res.on("close", gone);
      settle = (taken) => {
        settle = undefined;
        clearTimeout(idle);
        res.off("close", gone);
        resolve(this.#wrote(part, began, taken));
      };
    });
  }

  #wrote(part: Buffer, began: number, taken: boolean): void {
    if (!taken) return void this.res.destroy();
    this.counts.bytesServed += part.length;
    this.counts.servingMs += performance.now() - began;
  }
}
