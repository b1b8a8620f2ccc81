import type { IncomingMessage, ServerResponse } from "node:http";
import type { Parts } from "../cache/bytes.ts";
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
 * `answer` and `send` leave the end to `end`, which keeps that much back until the pending work is done.
 */
export class Visit extends RequestContext {
  readonly req: IncomingMessage;
  readonly res: ServerResponse;
  link: Link | null = null;
  hold: Hold | null = null;
  asker: Asked["asker"] = "reader";
  readonly #instance: Instance;
  #finale: (() => void) | undefined;
  #lastPart: Buffer | undefined;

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
  async send(status: number, headers: Headers, length: number, parts: Parts): Promise<void> {
    const { res } = this;
    let left = length;
    let began = performance.now();
    const take = (part: Buffer): void => {
      began = performance.now();
      if (!res.headersSent) {
        res.writeHead(status, headers);
        this.count(this.missed ? { cacheMisses: 1 } : { cacheHits: 1 });
      }
      left -= part.length;
      if (left === 0 && part.length > 0) this.#lastPart = part;
    };
    // Part by part, so that other instances hear of a long download while it runs.
    const countSent = (part: Buffer): void => {
      this.count({ bytesServed: part.length, servingMs: performance.now() - began });
      this.hold?.resize(left);
    };
    // Most files are one part, and under the framework's hooks the promises of a loop cost more than sending it.
    if (Array.isArray(parts) && parts.length <= 1) parts.forEach(take);
    else
      for await (const part of parts) {
        take(part);
        if (left === 0) continue;
        if (left < 0 || !(await this.#write(part))) return void res.destroy();
        countSent(part);
      }
    if (left !== 0) throw new Error("The file does not have its stated length.");
    if (!this.#lastPart) return this.answer(status, headers);
    if (!res.destroyed) countSent(this.#lastPart);
    this.#finale = () => res.end(this.#lastPart);
  }

  end(shortWaitMs: number): Promise<void> | void {
    const { res } = this;
    // With no finale the file is not whole, and cutting the connection is what tells the reader so.
    const finish = this.#finale ?? (() => void res.destroy());
    this.hold?.resize(0);
    if (!this.hasWork) return finish();
    if (this.#finale && this.#lastPart) {
      res.write(this.#lastPart.subarray(0, -1));
      this.#lastPart = this.#lastPart.subarray(-1);
    }
    return this.settle(shortWaitMs).then(finish);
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
