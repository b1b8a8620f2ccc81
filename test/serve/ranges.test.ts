import fc from "fast-check";
import { expect, test } from "vitest";
import { bytesOf, MiB, SEED } from "../support/data.ts";
import { read } from "../support/http.ts";
import { startService } from "../support/service.ts";

const SIZE = 600_000;
const FILE = bytesOf(SIZE);

const TIERS = [
  { tier: "memory", env: {} },
  { tier: "Cloud Storage", env: { MEMORY_CACHE_BYTES: "0" } },
  { tier: "a download into the cache", env: { MEMORY_CACHE_BYTES: "0", CACHE_MAX_TOTAL_BYTES: "0" } },
  { tier: "segments", env: { CACHE_MAX_FILE_BYTES: "1 KiB", MEMORY_CACHE_BYTES: "0" } },
  { tier: "a Telegram that honours ranges", env: { CACHE_MAX_FILE_BYTES: "0" } },
  { tier: "a Telegram that ignores ranges", env: { CACHE_MAX_FILE_BYTES: "0" }, honours: false },
];

const offset = fc.oneof(
  fc.nat(SIZE + 10),
  fc.constantFrom(0, 1, 2 ** 16, 2 ** 18 - 1, 2 ** 18, SIZE - 1, SIZE),
);
const range = fc.oneof(
  fc.tuple(offset, offset).map(([a, b]) => ({
    header: `${Math.min(a, b)}-${Math.max(a, b)}`,
    start: Math.min(a, b),
    end: Math.min(Math.max(a, b), SIZE - 1),
  })),
  offset.map((start) => ({ header: `${start}-`, start, end: SIZE - 1 })),
  offset.map((length) => ({ header: `-${length}`, start: Math.max(SIZE - length, 0), end: SIZE - 1 })),
);

test.for(TIERS)("any range gives exactly its bytes, from $tier", async ({ env, honours = true }) => {
  const service = await startService({ env: env as Record<string, string> });
  service.telegram.honoursRanges = honours;
  const { url } = await service.share(FILE);
  await fc.assert(
    fc.asyncProperty(range, async ({ header, start, end }) => {
      const { status, headers, bytes } = await read(url, { Range: `bytes=${header}` });
      if (start >= SIZE) {
        expect([status, headers["content-range"]]).toEqual([416, `bytes */${SIZE}`]);
        return;
      }
      expect([status, headers["content-range"], headers["content-length"]]).toEqual([
        206,
        `bytes ${start}-${end}/${SIZE}`,
        String(end - start + 1),
      ]);
      expect(bytes.equals(FILE.subarray(start, end + 1))).toBe(true);
    }),
    { seed: SEED, numRuns: 40 },
  );

  const { etag } = (await read(url, {}, "HEAD")).headers;
  expect((await read(url, { Range: "bytes=0-9", "If-Range": etag })).status).toBe(206);
  for (const headers of [
    { Range: "bytes=0-9", "If-Range": '"old"' },
    { Range: "bytes=0-9", "If-Range": `W/${etag}` },
    { Range: "bytes=0-1,9-10" },
    { Range: "lines=1-2" },
    { Range: "bytes=x" },
  ]) {
    const { status, bytes } = await read(url, headers);
    expect([status, bytes.equals(FILE)]).toEqual([200, true]);
  }
});

test("a streamed file's range is passed on to Telegram", async () => {
  const service = await startService({ env: { CACHE_MAX_FILE_BYTES: "0" } });
  await read((await service.share(FILE)).url, { Range: "bytes=-100" });
  expect(service.telegram.callsOf("download").at(-1)).toEqual({ range: `bytes=${SIZE - 100}-${SIZE - 1}` });
});

test("only a media element's open-ended range is shortened, and caches are told so", async () => {
  const service = await startService();
  const { url } = await service.share(bytesOf(6 * MiB));
  const cases: [dest: string | null, range: string | null, length: number][] = [
    ["video", "bytes=0-", 4 * MiB],
    ["audio", "bytes=100-", 4 * MiB],
    ["video", `bytes=${5 * MiB}-`, MiB],
    ["video", `bytes=0-${5 * MiB - 1}`, 5 * MiB],
    ["video", `bytes=-${5 * MiB}`, 5 * MiB],
    ["video", null, 6 * MiB],
    ["document", "bytes=0-", 6 * MiB],
    [null, "bytes=0-", 6 * MiB],
  ];
  for (const [dest, range, length] of cases) {
    const { bytes, headers } = await read(url, {
      ...(dest && { "Sec-Fetch-Dest": dest }),
      ...(range && { Range: range }),
    });
    expect([bytes.length, headers.vary], `${dest} ${range}`).toEqual([length, "Sec-Fetch-Dest"]);
  }
});

test("a size in the message that is wrong or missing gives way to Telegram's", async () => {
  const service = await startService();
  for (const stated of [undefined, 5, 10_000_000]) {
    const { url } = await service.share(bytesOf(1000, stated), { file_size: stated });
    expect(await read(url, { Range: "bytes=-10" })).toMatchObject({
      bytes: bytesOf(1000, stated).subarray(990),
      headers: { "content-range": "bytes 990-999/1000" },
    });
  }
});
