import { get, type IncomingMessage } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import type { Deployment } from "../support/deployment.ts";

/** BENCH_PROFILE=DIR leaves a CPU profile of each process there. */
const NODE_FLAGS = process.env.BENCH_PROFILE
  ? ["--cpu-prof", `--cpu-prof-dir=${process.env.BENCH_PROFILE}`]
  : [];
/** On, and too large for a benchmark to use up. */
export const BUDGETS = { LINK_DAILY_BYTES: "10 TiB", SERVICE_DAILY_BYTES: "100 TiB" };
export const FUNCTION_MIB = 1024;

export const baseline = (name: string) => join(import.meta.dirname, `baselines/${name}.js`);

export function startBaseline(deployment: Deployment, name: string) {
  return deployment.start(baseline(name), {}, NODE_FLAGS);
}

export function startPermagram(deployment: Deployment) {
  return deployment.startContent(undefined, BUDGETS, NODE_FLAGS);
}

/** Reads an answer that must be 200, and gives its length and the milliseconds to its first and its last byte. */
export async function timed(url: string) {
  const began = performance.now();
  const response = await new Promise<IncomingMessage>((resolve, reject) =>
    get(url, resolve).on("error", reject),
  );
  if (response.statusCode !== 200)
    throw new Error(`${url} answered ${response.statusCode}: ${await text(response)}`);
  let [first, length] = [0, 0];
  for await (const chunk of response) {
    first ||= performance.now() - began;
    length += chunk.length;
  }
  return { first, last: performance.now() - began, length };
}
