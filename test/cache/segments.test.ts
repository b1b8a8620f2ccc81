import { expect, test } from "vitest";
import { MINUTE } from "../../functions/src/time.ts";
import { bytesOf, MiB, times } from "../support/data.ts";
import { begin, read } from "../support/http.ts";
import { at, startService } from "../support/service.ts";

const FILM = bytesOf(20 * MiB);
const namesCached = async (service) =>
  (await service.cached()).map(({ name }) => name.replace(/.*\/U[\w-]+/, ""));

test.for([true, false])(
  "32 ranges at once cost at most 4 downloads, and a second reader none (Range honoured: %s)",
  async (honours) => {
    const service = await startService();
    service.telegram.honoursRanges = honours;
    const link = await service.share(FILM);
    const step = FILM.length / 32;
    const parts = await Promise.all(
      times(32, (index) => read(link.url, { Range: `bytes=${index * step}-${(index + 1) * step - 1}` })),
    );
    expect(Buffer.concat(parts.map(({ bytes }) => bytes)).equals(FILM)).toBe(true);
    expect(service.telegram.callsOf("download").length).toBeLessThanOrEqual(4);
    service.telegram.calls.length = 0;
    expect((await read(at(await service.twin(), link))).bytes.equals(FILM)).toBe(true);
    expect([service.telegram.calls, await namesCached(service)]).toEqual([[], ["/0", "/1", "/2", "/3"]]);
  },
);

test("a broken segment is not stored, and the sound ones are", async () => {
  const service = await startService();
  const link = await service.share(FILM);
  await read(link.url, { Range: "bytes=0-9" });
  service.telegram.fault = (method) => (method === "download" ? "cut" : undefined);
  await expect(read(link.url)).rejects.toThrow("terminated");
  await service.idle();
  expect(await namesCached(service)).toEqual(["/0"]);
  service.telegram.fault = () => undefined;
  expect((await read(link.url)).bytes.equals(FILM)).toBe(true);
});

test("segments have an allowance of their own, and go with their link", async () => {
  const service = await startService({
    env: { CACHE_MAX_TOTAL_BYTES: "1 MiB", CACHE_LARGE_BYTES: "20 MiB" },
  });
  const links = [
    await service.share(bytesOf(1000)),
    await service.share(bytesOf(12 * MiB)),
    await service.share(FILM),
  ];
  for (const { url } of links) {
    await read(url);
    service.clock.now += MINUTE;
  }
  await service.maintain();
  expect((await service.api("GET /stats")).body.cache).toMatchObject({
    bytes: 1000,
    files: 1,
    largeBytes: 20 * MiB,
  });
  await service.api(`PATCH /content/${links[2]!.id}`, { status: "revoked" });
  expect(await namesCached(service)).toEqual([""]);
});

test("a download stops when its link is revoked", async () => {
  const service = await startService();
  const link = await service.share(FILM);
  const reader = await begin(link.url);
  await service.api(`PATCH /content/${link.id}`, { status: "revoked" });
  await expect(reader.toArray()).rejects.toThrow("aborted");
});

test.for([
  ["no size", 100, undefined],
  ["no size", 6 * MiB, undefined],
  ["too small a size", 6 * MiB, 100],
] as const)(
  "a file whose message has %s, and getFile none, comes whole (%i bytes)",
  async ([, size, stated]) => {
    const service = await startService();
    for (const statesLengths of [true, false]) {
      service.telegram.statesLengths = statesLengths;
      const bytes = bytesOf(size, String(statesLengths));
      const link = await service.share(bytes, { file_size: stated });
      for (const file of service.telegram.files.values()) file.file_size = undefined as any;
      expect((await read(link.url)).bytes.equals(bytes)).toBe(true);
      const tail = await read(at(await service.twin(), link), { Range: "bytes=-10" });
      expect([tail.headers["content-range"], tail.bytes]).toEqual([
        `bytes ${size - 10}-${size - 1}/${size}`,
        bytes.subarray(-10),
      ]);
    }
  },
);
