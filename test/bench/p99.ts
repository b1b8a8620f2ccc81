// Reads an address about 200 times a second for ten seconds, and prints the 99th percentile in microseconds.
// It is a process of its own, since the benchmark's is kept busy by the Storage emulator.
import { setTimeout as sleep } from "node:timers/promises";
import { timed } from "./contenders.ts";

const WARM_UP = 200;

const ms: number[] = [];
for (const end = performance.now() + 10_000; performance.now() < end; await sleep(4))
  ms.push((await timed(process.argv[2]!)).last);
const sorted = ms.slice(WARM_UP).toSorted((a, b) => a - b);
console.log(1000 * sorted[Math.floor(sorted.length * 0.99)]!);
