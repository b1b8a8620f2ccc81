import { expect, onTestFinished, test } from "vitest";
import { exportText } from "../../functions/src/ops/backup/export.ts";
import { LIMITS } from "../../functions/src/settings/limits.ts";
import { MINUTE } from "../../functions/src/time.ts";
import { bytesOf, MiB, times } from "../support/data.ts";
import { begin, read } from "../support/http.ts";
import { bytesAt, shareLarge, startDataCentres } from "../support/mtproto/data-centres.ts";
import { at, startService } from "../support/service.ts";

const SIZE = 23 * MiB + 5;

async function start(env = {}, limits = {}) {
  const centres = await startDataCentres();
  onTestFinished(() => centres.close());
  const service = await startService({ env: { ...centres.env, ...env }, limits });
  return { centres, service, link: await shareLarge(service, centres, SIZE) };
}

/** Ten bytes from within a segment, or the status. */
async function peek(url: string, segment: number, seed = SIZE) {
  const start = segment * 5 * MiB + 1001;
  const { status, bytes } = await read(url, { Range: `bytes=${start}-${start + 9}` });
  return status === 206 && bytes.equals(bytesAt(seed, start, 10)) ? "right" : status;
}

test("a link from before the credentials were set starts to work, and the bot takes no updates and disconnects", async () => {
  const { centres, service, link } = await start();
  const without = await service.twin({ env: { TELEGRAM_API_ID: "", TELEGRAM_API_HASH: "" } });
  expect([(await read(at(without, link))).status, centres.calls]).toEqual([422, []]);
  expect((await without.api(`GET /content/${link.id}`)).body.tooLarge).toBe(true);
  // No part is answered until those of two segments have been asked for.
  centres.before = ({ _ }) =>
    _ === "upload.getFile" && expect.poll(() => centres.partsAsked().length).toBeGreaterThanOrEqual(10);
  expect((await read(link.url)).bytes.equals(bytesAt(SIZE, 0, SIZE))).toBe(true);
  expect([link.tooLarge, centres.wantedUpdates, service.telegram.calls]).toEqual([undefined, false, []]);
  await expect.poll(centres.connections).toBe(0);
});

test("the tail of a 2 GiB file costs one segment, and one byte more is refused", async () => {
  const { centres, service } = await start();
  const { url } = await shareLarge(service, centres, 2048 * MiB);
  expect((await read(url, { Range: "bytes=-1000" })).bytes).toEqual(
    bytesAt(2048 * MiB, 2048 * MiB - 1000, 1000),
  );
  expect(new Set(centres.partsAsked())).toEqual(new Set([2045, 2046, 2047]));
  expect((await read((await shareLarge(service, centres, 2048 * MiB + 1)).url)).body.message).toMatch(
    /2 GiB at most/,
  );
});

test("a reader who takes nothing has little fetched ahead", async () => {
  const { centres, service } = await start({}, { readerIdleMs: 500 });
  await begin((await shareLarge(service, centres, 500 * MiB)).url);
  await service.idle();
  expect(Math.max(...centres.partsAsked())).toBeLessThan(20);
});

test("instances share one sign-in, never use a key together, and show the keys to nobody", async () => {
  const { centres, service, link } = await start();
  const instances = [service, ...(await Promise.all(times(3, () => service.twin())))];
  expect(await Promise.all(instances.map((one, index) => peek(at(one, link), index)))).toEqual(
    times(4, () => "right"),
  );
  const keysMade = centres.keys.size;
  expect(await peek(at(await service.twin(), link), 4)).toBe("right");
  expect([centres.signIns(), centres.keys.size, [...centres.duplicated]]).toEqual([1, keysMade, []]);
  const said = JSON.stringify([
    service.logs,
    await Array.fromAsync(exportText(service.db, { credentials: true })),
  ]);
  for (const key of centres.keys.values()) expect(said).not.toContain(key.toString("base64").slice(0, 40));
});

test("a lost key is replaced, but not more than once in five minutes", async () => {
  const { centres, service, link } = await start();
  await peek(link.url, 0);
  service.clock.now += 5 * MINUTE;
  centres.authorized.clear();
  expect([await peek(link.url, 1), centres.signIns()]).toEqual(["right", 2]);
  centres.authorized.clear();
  expect([await peek(link.url, 2), await peek(at(await service.twin(), link), 2), centres.signIns()]).toEqual(
    [503, 503, 2],
  );
  service.clock.now += 5 * MINUTE;
  expect([await peek(link.url, 2), centres.signIns()]).toEqual(["right", 3]);
});

test.each([
  [
    "destroyed, as for two connections",
    ({ keys, duplicated }) => keys.forEach((_, id) => duplicated.add(id)),
  ],
  ["forgotten", ({ keys }) => keys.clear()],
])("keys that Telegram has %s are replaced", async (_how, lose) => {
  const { centres, service, link } = await start();
  await peek(link.url, 0);
  service.clock.now += 5 * MINUTE;
  lose(centres);
  expect([await peek(link.url, 1), centres.signIns()]).toEqual(["right", 2]);
});

test("keys that an instance never gave back are not used again", async () => {
  const { centres, service, link } = await start({}, { mtproto: { ...LIMITS.mtproto, waitMs: 300 } });
  await peek(link.url, 0);
  service.clock.now += 5 * MINUTE;
  await service.db.doc("sessions/mtproto").update({ heldUntil: service.clock.now + 1 });
  expect(await peek(link.url, 1)).toBe(503);
  service.clock.now += 1;
  expect([await peek(link.url, 1), centres.signIns()]).toEqual(["right", 2]);
});

test("a flood wait is a 503 on every instance until it is over, and small files are untouched", async () => {
  const { centres, service, link } = await start();
  await peek(link.url, 0);
  centres.faults.push([420, "FLOOD_WAIT_900"]);
  const paused = { status: 503, headers: { "retry-after": "900" } };
  expect(await read(link.url, { Range: `bytes=${6 * MiB}-${7 * MiB}` })).toMatchObject(paused);
  centres.calls.length = 0;
  expect([await read(at(await service.twin(), link), { Range: "bytes=-1" }), centres.calls]).toMatchObject([
    paused,
    [],
  ]);
  expect((await read((await service.share(bytesOf(9))).url)).status).toBe(200);
  service.clock.now += 900_000;
  expect(await peek(link.url, 1)).toBe("right");
});

test("an expired reference is renewed once, and only if the message still holds the same file", async () => {
  const { centres, service, link } = await start();
  const replaced = await shareLarge(service, centres, SIZE + 1);
  centres.messages.set(replaced.messageId, centres.messages.get(link.messageId)!);
  centres.reference = Buffer.from("second");
  expect([await peek(link.url, 0), await peek(link.url, 1)]).toEqual(["right", "right"]);
  expect(centres.calls.filter(({ _ }) => _ === "channels.getMessages")).toHaveLength(1);
  expect(await peek(replaced.url, 0, SIZE + 1)).toBe(502);
});

test("a file whose message stated no size is found to be large, and served", async () => {
  const { centres, service } = await start();
  expect(await peek((await shareLarge(service, centres, SIZE, { file_size: undefined })).url, 2)).toBe(
    "right",
  );
});

test.for([false, true])(
  "with the data centres down, the reader gets a clear error (signed in: %s)",
  async (isSignedIn) => {
    const { centres, service, link } = await start();
    if (isSignedIn) await peek(link.url, 1);
    centres.close();
    const hasty = await service.twin({
      limits: { telegramMs: 500, mtproto: { ...LIMITS.mtproto, fetchMs: 500 } },
    });
    expect((await read(at(hasty, link))).body.code).toBe("telegram_timeout");
  },
);

test("a key that is lost when one part alone is asked for is replaced too", async () => {
  const { centres, service } = await start();
  const { url } = await shareLarge(service, centres, 25 * MiB + 2000);
  await peek(url, 0, 25 * MiB + 2000);
  service.clock.now += 5 * MINUTE;
  centres.authorized.clear();
  expect(await peek(url, 5, 25 * MiB + 2000)).toBe("right");
});

test("a video's link still serves its smaller quality, and ?original the whole", async () => {
  const { centres, service } = await start();
  const qualities = [{ ...service.telegram.addFile(bytesOf(99)), codec: "h264" }];
  const [link] = await service.linksOf(
    await service.post({ video: { ...centres.addFile(SIZE), qualities } }),
  );
  expect([(await read(link!.url)).bytes, await peek(`${link!.url}?original`, 3)]).toEqual([
    bytesOf(99),
    "right",
  ]);
});

test("a large download is budgeted from its first byte", async () => {
  const { link } = await start({ LINK_DAILY_BYTES: "10 MiB" });
  const reader = await begin(link.url);
  expect(await peek(link.url, 0)).toBe(429);
  reader.destroy();
});

test("a download that outlasts its turn goes on in the next, with another instance's turn in between", async () => {
  const { centres, service, link } = await start({}, { mtproto: { ...LIMITS.mtproto, turnMs: 1 } });
  const other = await shareLarge(service, centres, SIZE + 1);
  await peek(other.url, 0, SIZE + 1);
  const twin = await service.twin();
  const reader = await begin(link.url);
  expect(await peek(at(twin, other), 1, SIZE + 1)).toBe("right");
  expect(Buffer.concat(await reader.toArray()).equals(bytesAt(SIZE, 0, SIZE))).toBe(true);
  expect([centres.signIns(), [...centres.duplicated]]).toEqual([1, []]);
});
