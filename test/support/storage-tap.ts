import { request } from "node:http";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { listen } from "../../dev/loopback.ts";

/** Stands between a client and the Storage emulator: lists the calls, and fails, delays or stalls them on request. */
export async function tapStorage() {
  const target = process.env.STORAGE_EMULATOR_HOST;
  const tap = {
    calls: [] as string[],
    fail: (): boolean | "stall" => false,
    before: (_method: string): unknown => undefined,
    latencyMs: 0,
    /** The emulator keeps no metadata for a bucket. */
    bucket: { metageneration: "1" } as any,
  };
  async function pass(req, res) {
    tap.calls.push(req.method!);
    const failure = tap.fail();
    if (failure === "stall") return;
    if (failure) return void res.writeHead(503).end("Storage is down");
    await Promise.all([tap.before(req.method), tap.latencyMs > 0 && sleep(tap.latencyMs)]);
    if (/^(\/storage\/v1)?\/b\/[^/?]+(\?|$)/.test(req.url)) {
      if (req.method === "PATCH") Object.assign(tap.bucket, await json(req));
      return void res.writeHead(200, { "Content-Type": "application/json" }).end(JSON.stringify(tap.bucket));
    }
    const onward = request(
      `${target}${req.url}`,
      { method: req.method, headers: req.headers, agent: false },
      (answer) => {
        answer.pipe(res.writeHead(answer.statusCode!, answer.headers));
      },
    );
    res.on("close", () => onward.destroy());
    req.pipe(onward.on("error", () => res.destroy()));
  }
  return Object.assign(tap, await listen((req, res) => void pass(req, res)));
}
