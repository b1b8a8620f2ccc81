import { globalAgent } from "node:http";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { FAULTS } from "../../dev/simulator/faults.ts";
import { HOUR } from "../../functions/src/time.ts";
import { bytesOf, KiB, MiB, randomFrom, SEED, times } from "../support/data.ts";
import { begin, read, startReceiver } from "../support/http.ts";
import { at, startService } from "../support/service.ts";

const OPERATIONS = 2500;
const WORKERS = 8;
const SIZES = [1, 900, 40 * KiB, 90 * KiB, 300 * KiB];

setFlagsFromString("--expose-gc");
function memoryInUse() {
  runInNewContext("gc(); gc()");
  return process.memoryUsage();
}

const connectionsOf = ({ server }) =>
  new Promise((resolve) => server.getConnections((_error, count) => resolve(count)));

test(
  "2,500 mixed operations under faults lose nothing, serve nothing wrong and leak nothing",
  { timeout: 600_000 },
  async () => {
    // The seed fixes the operations and the sequence of faults. Which operation meets which fault is left to timing.
    const [plan, dice] = [randomFrom(SEED), randomFrom(SEED + 1)];
    const pick = <T>(options: readonly T[], random = dice) => options[Math.floor(random() * options.length)]!;
    const env = {
      ALLOW_PRIVATE_DESTINATIONS: "true",
      CACHE_MAX_FILE_BYTES: "100 KiB",
      MEMORY_CACHE_BYTES: "1 MiB",
      CACHE_MAX_TOTAL_BYTES: "2 MiB",
    };
    const world = await startService({
      env,
      limits: { telegramMs: 500, relayAtOnce: { startWithinMs: 100, sendMs: 30_000 } },
    });
    const instances = [await world.twin(), await world.twin()];
    const receiver = await startReceiver();
    await world.addDestination({ type: "webhook", url: receiver.url });

    let faulty = true;
    const outage = { firestore: false, storage: false };
    const arrived = new Map<number, any>();
    receiver.answer = ({ body }) =>
      faulty && dice() < 0.1 ? [500] : arrived.set(body.data.messageId, body.data.links[0]) && [200];
    world.telegram.fault = () => (faulty && dice() < 0.1 ? pick(FAULTS) : undefined);
    world.firestore.fail = () => faulty && (outage.firestore || dice() < 0.02);
    world.storage.fail = () => faulty && outage.storage;

    const acknowledged = new Map<any, { size: number; seed: number }>();
    const known: { id: string; size: number; seed: number }[] = [];
    const seen = { whole: 0, partial: 0, refused: 0, cutOff: 0, kills: 0 };
    const wrong: string[] = [];
    const said: string[] = [];

    const operations = {
      async post(seed) {
        const file = { size: pick(SIZES), seed };
        const message = world.message({ document: world.telegram.addFile(bytesOf(file.size, seed)) });
        for (let tries = 0; tries < 3 && (!acknowledged.has(message) || dice() < 0.2); tries++) {
          if (
            (await pick(instances)
              .update({ message })
              .catch(() => 0)) === 200
          )
            acknowledged.set(message, file);
        }
        for (const { id } of await world.linksOf(message).catch(() => [])) known.push({ id, ...file });
      },
      async read() {
        const { size, seed, ...link } = pick(known);
        const start = dice() < 0.4 ? Math.floor(dice() * size) : null;
        const answer = await read(
          at(pick(instances), link),
          start === null ? {} : { Range: `bytes=${start}-` },
        ).catch(() => null);
        const outcome = !answer
          ? "cutOff"
          : answer.status === 200
            ? "whole"
            : answer.status === 206
              ? "partial"
              : "refused";
        seen[outcome]++;
        if (!answer) return;
        said.push(JSON.stringify([answer.headers, answer.body]));
        const right =
          outcome === "refused"
            ? [502, 503, 504].includes(answer.status)
            : answer.bytes.equals(bytesOf(size, seed).subarray(start ?? 0));
        if (!right) wrong.push(`${answer.status} for ${size} bytes from ${start}`);
      },
      hangUp: () =>
        begin(at(pick(instances), pick(known))).then(
          (reader) => reader.destroy(),
          () => {},
        ),
      maintain: () => void pick(instances).maintain(),
      async damage() {
        const object = pick(await world.cached().catch(() => []));
        await (dice() < 0.5 ? object?.delete() : object?.save("", { resumable: false, metadata: {} }))?.catch(
          () => {},
        );
      },
      weather: () => Object.assign(outage, { firestore: dice() < 0.08, storage: dice() < 0.25 }),
      async kill() {
        const replacement = await world.twin();
        await instances.splice(seen.kills++ % 2, 1, replacement)[0]!.kill();
      },
    };
    const mix = Object.entries({
      post: 50,
      read: 375,
      hangUp: 40,
      maintain: 8,
      damage: 10,
      weather: 16,
      kill: 2,
    }).flatMap(([name, weight]) => times(weight, () => name));
    const queue = times(OPERATIONS, () => pick(mix, plan));
    const runUntil = (left) =>
      Promise.all(
        times(WORKERS, async () => {
          while (queue.length > left) {
            const name = queue.pop()!;
            world.clock.now += 500;
            await operations[known.length === 0 ? "post" : name](queue.length);
          }
        }),
      );
    const simulatorBytes = () =>
      [...world.telegram.files.values()].reduce((sum, { bytes }) => sum + bytes.length, 0);

    await runUntil(OPERATIONS - 500);
    const before = { ...memoryInUse(), held: simulatorBytes() };
    await runUntil(0);

    faulty = false;
    await expect
      .poll(
        async () => {
          world.clock.now += HOUR;
          await world.maintain();
          return (await world.api("GET /deliveries?status=pending&limit=1")).body.items;
        },
        { timeout: 300_000 },
      )
      .toEqual([]);

    expect(wrong).toEqual([]);
    const reader = await world.twin({ limits: {} });
    for (const [message, { size, seed }] of acknowledged) {
      const links = await world.linksOf(message);
      expect(links.map(({ id }) => id)).toEqual([arrived.get(message.message_id)?.id]);
      expect((await read(at(reader, links[0]!))).bytes.equals(bytesOf(size, seed))).toBe(true);
    }
    // Each kind of outcome happened, so the checks above had something to check.
    expect(
      Math.min(
        acknowledged.size / 150,
        seen.whole / 250,
        seen.partial / 150,
        seen.refused / 25,
        seen.cutOff / 5,
        seen.kills / 3,
      ),
      JSON.stringify(seen),
    ).toBeGreaterThan(1);
    expect(JSON.stringify([said, world.logs, receiver.requests])).not.toMatch(/SIMULATED|FILEID|FILEPATH/);
    expect(await world.dump()).not.toContain("SIMULATED");

    await Promise.all([reader, ...instances].map((one) => one.idle()));
    await expect
      .poll(async () => [
        world.telegram.openDownloads,
        Object.values(globalAgent.sockets).flat().length,
        await connectionsOf(receiver),
      ])
      .toEqual([0, 0, 0]);
    said.length = world.logs.length = receiver.requests.length = 0;
    const after = memoryInUse();
    // Some 150 MiB went through. What may stay is each instance's two memory tiers, and what the test itself keeps.
    expect(after.arrayBuffers - simulatorBytes() - (before.arrayBuffers - before.held)).toBeLessThan(
      (2 * seen.kills + 12) * MiB,
    );
    expect(after.heapUsed - before.heapUsed).toBeLessThan(64 * MiB);
  },
);
