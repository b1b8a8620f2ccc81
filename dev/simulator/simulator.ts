import type { IncomingMessage, ServerResponse } from "node:http";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { listen, type Listening } from "../loopback.ts";
import { ApiError, type Params } from "./errors.ts";
import { type Fault, misbehave } from "./faults.ts";
import { METHODS } from "./methods.ts";
import { BotState } from "./state.ts";

async function paramsIn(req: IncomingMessage): Promise<Params> {
  const [type = "", body] = [req.headers["content-type"], await buffer(req)];
  if (!type.startsWith("multipart/")) return JSON.parse(body.toString() || "{}") as Params;
  return Object.fromEntries(await new Response(body, { headers: { "Content-Type": type } }).formData());
}

/** A small Bot API server for one bot, with Telegram's limits and errors, and faults on request. */
export class Simulator extends BotState {
  latencyMs = 0;
  /** How long a call takes beyond that. The call has its effect even if the bot has stopped waiting. */
  delayOf: (method: string) => number = () => 0;
  honoursRanges = true;

  /** Asked before each call, with the method's name or "download". */
  fault: (method: string) => Fault | undefined = () => undefined;

  /** Off, downloads come chunked, as they can through a proxy. */
  statesLengths = true;

  openDownloads = 0;
  bytesSent = 0;
  #listening: Listening | undefined;

  get url(): string {
    return this.#listening?.url ?? "";
  }

  async start(): Promise<this> {
    this.#listening = await listen((req, res) => void this.#answer(req, res).catch(() => res.destroy()));
    return this;
  }

  async close(): Promise<void> {
    await this.#listening?.close();
  }

  async #answer(req: IncomingMessage, res: ServerResponse): Promise<void> {
    const url = new URL(req.url ?? "", this.url);
    const [, isFile, token, rest = ""] = /^(\/file)?\/bot([^/]*)\/(.*)$/.exec(url.pathname) ?? [];
    const method = isFile ? "download" : rest;
    const params = {
      ...Object.fromEntries(url.searchParams),
      ...(await paramsIn(req)),
    };
    this.calls.push({ method, params: isFile ? { range: req.headers.range } : params });
    const delay = this.latencyMs + this.delayOf(method);
    if (delay > 0) await sleep(delay);
    try {
      if (token !== this.token) throw new ApiError(401, "Unauthorized");
      const fault = this.fault(method);
      if (isFile) return await this.#download(rest, req, res, fault);
      const run = METHODS[method];
      if (!run) throw new ApiError(404, "Not Found");
      if (fault) return await misbehave(fault, res, 200, {}, Buffer.from('{"ok":true,"result":{}}'));
      const result = await run(this, params);
      res.writeHead(200, { "Content-Type": "application/json" }).end(JSON.stringify({ ok: true, result }));
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      res.writeHead(error.status, { "Content-Type": "application/json" }).end(JSON.stringify(error));
    }
  }

  async #download(
    path: string,
    req: IncomingMessage,
    res: ServerResponse,
    fault: Fault | undefined,
  ): Promise<void> {
    const held = this.paths.get(path);
    if (!held || held.until < this.now()) throw new ApiError(404, "Not Found");
    const { bytes } = held.file;
    const [, first, last] = (this.honoursRanges && /^bytes=(\d+)-(\d*)$/.exec(req.headers.range ?? "")) || [];
    const start = Number(first ?? 0);
    const body = bytes.subarray(start, last ? Number(last) + 1 : undefined);
    const status = first ? 206 : 200;
    const headers: Record<string, string> = { "Content-Type": "application/octet-stream" };
    if (first) headers["Content-Range"] = `bytes ${start}-${start + body.length - 1}/${bytes.length}`;
    this.openDownloads++;
    try {
      if (fault) return await misbehave(fault, res, status, headers, body);
      res.writeHead(status, { ...headers, ...(this.statesLengths && { "Content-Length": body.length }) });
      const closed = new Promise((resolve) => res.once("close", resolve));
      for (let at = 0; at < body.length && !res.destroyed; at += 2 ** 18) {
        const part = body.subarray(at, at + 2 ** 18);
        await Promise.race([closed, new Promise((resolve) => res.write(part, resolve))]);
        this.bytesSent += part.length;
      }
      res.end();
    } finally {
      this.openDownloads--;
    }
  }
}
