// Mixed operations through the platform's stand-in, with freezes, kills and a Telegram that fails now and then.
import { writeFileSync } from "node:fs";
import { MINUTE } from "../../functions/src/time.ts";
import { randomFrom, SEED, times } from "../support/data.ts";
import { startDeployment } from "../support/deployment.ts";
import { hasOfficial, memoryOf, NEEDS_OFFICIAL } from "../support/programs.ts";
import { check, inParallel, settle } from "./checks.ts";
import { operationsOf, weighted } from "./operations.ts";
import { startWorld } from "./world.ts";

const OPERATIONS = Number(process.argv[2] ?? 100_000);
const MIX = weighted({
  read: 9380,
  hangUp: 200,
  post: 280,
  album: 40,
  command: 20,
  revoke: 25,
  erase: 15,
  maintain: 25,
  kill: 15,
});
const WATCHED = ["content", "telegramWebhook"];
/** How much more memory an instance may have in the run's last quarter than in its second. */
const MOST_GROWTH = 1.2;

if (!Number.isInteger(OPERATIONS) || OPERATIONS < 1000) {
  console.error("Usage: npm run soak -- [OPERATIONS, at least 1000]");
  process.exit(2);
}
const deployment = await startDeployment();
if (!hasOfficial()) {
  console.error(`The soak ${NEEDS_OFFICIAL}.`);
  await deployment.close();
  process.exit(2);
}

const began = Date.now();
const say = (text: string) =>
  console.log(`${((Date.now() - began) / MINUTE).toFixed(1).padStart(5)} min  ${text}`);
const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1]!;

try {
  const world = await startWorld(deployment);
  const { platform, wrong } = world;
  const operations = operationsOf(world);
  await operations.post();
  await operations.read();
  world.isFaulty = true;

  const plan = randomFrom(SEED);
  const queue = times(OPERATIONS, () => MIX[Math.floor(plan() * MIX.length)]!);
  const memory = WATCHED.map((name) => ({ name, pid: platform.pidsOf(name)[0]!, mib: [] as number[] }));
  await inParallel(queue, async (name) => {
    const done = OPERATIONS - queue.length;
    if (done % 50 === 0) for (const { pid, mib } of memory) mib.push(memoryOf(pid, "VmRSS"));
    if (done % Math.floor(OPERATIONS / 20) === 0) say(`${done} operations, ${wrong.length} wrong`);
    world.count(name);
    await operations[name]();
  });

  world.isFaulty = false;
  await settle(world, say);
  say("Reading every link");
  const totals = await check(world);
  for (const { name, mib } of memory) {
    const quarters = times(4, (index) =>
      median(mib.slice((index * mib.length) / 4, ((index + 1) * mib.length) / 4)),
    );
    say(`${name}, median MiB by quarter: ${quarters.map(Math.round).join(", ")}`);
    if (quarters[3]! > MOST_GROWTH * quarters[1]!) wrong.push(`the memory of ${name} grew`);
  }
  console.table(
    Object.fromEntries(
      Object.entries({ ...world.seen, ...totals, freezes: platform.freezes() }).toSorted(([a], [b]) =>
        a.localeCompare(b),
      ),
    ),
  );
  if (process.env.SOAK_LOG) writeFileSync(process.env.SOAK_LOG, platform.logs());
  say(
    wrong.length === 0
      ? "Nothing was lost, wrong or left behind."
      : `${wrong.length} wrong:\n${wrong.slice(0, 40).join("\n")}`,
  );
  process.exitCode = wrong.length === 0 ? 0 : 1;
} finally {
  await deployment.close();
}
process.exit();
