import { expect, test } from "vitest";
import { RETRY_AFTER_SECONDS } from "../../dev/simulator/faults.ts";
import { DAY } from "../../functions/src/time.ts";
import { bytesOf, CHAT, MiB } from "../support/data.ts";
import { read } from "../support/http.ts";
import { at, startService } from "../support/service.ts";

test("a link serves its file under any name or none", async () => {
  const service = await startService();
  const link = await service.share(bytesOf(5000));
  for (const url of [
    link.url,
    at(service, link),
    `${at(service, link)}/`,
    `${at(service, link)}/other/%zz.html`,
  ]) {
    const { status, headers, bytes } = await read(url);
    expect([status, headers["content-length"], bytes]).toEqual([200, "5000", bytesOf(5000)]);
  }
});

test("an empty file is served", async () => {
  const service = await startService();
  expect(await read((await service.share(Buffer.alloc(0))).url)).toMatchObject({
    status: 200,
    headers: { "content-length": "0" },
  });
});

test("HEAD and a matching ETag of a photo are answered without Telegram", async () => {
  const service = await startService();
  const { url } = (
    await service.linksOf(await service.post({ photo: [service.telegram.addFile(bytesOf(5000))] }))
  )[0]!;
  const head = await read(url, {}, "HEAD");
  expect([head.status, head.headers["content-length"], head.bytes.length]).toEqual([200, "5000", 0]);
  expect((await read(url, { "If-None-Match": `"x", W/${head.headers.etag}` })).status).toBe(304);
  expect(service.telegram.calls).toEqual([]);
  expect((await read(url, { "If-None-Match": '"other"' })).status).toBe(200);
});

test("files are open to every origin, and only to reading", async () => {
  const service = await startService();
  const { url } = await service.share(bytesOf(5));
  expect((await read(url)).headers).toMatchObject({
    "access-control-allow-origin": "*",
    "x-robots-tag": "noindex, nofollow",
    "referrer-policy": "no-referrer",
  });
  expect(await read(url, {}, "OPTIONS")).toMatchObject({
    status: 204,
    headers: { "access-control-allow-headers": expect.stringContaining("Range") },
  });
  expect(await read(url, {}, "POST")).toMatchObject({
    status: 405,
    headers: { allow: "GET, HEAD, OPTIONS" },
  });
});

test.for(["", "short", "A".repeat(22), "A".repeat(23), "..%2f..%2fx", "%E0%A4%A"])(
  "id %j is not found, and the answer is not cached",
  async (id) => {
    const { url } = await startService();
    expect(await read(`${url}/content/${id}`)).toMatchObject({
      status: 404,
      body: { code: "not_found" },
      headers: { "cache-control": "no-store" },
    });
  },
);

test("a browser gets an error as a page", async () => {
  const { url } = await startService();
  const { status, headers, bytes } = await read(`${url}/content/x`, { Accept: "text/html,*/*" });
  expect([status, headers["content-type"]]).toEqual([404, "text/html; charset=utf-8"]);
  expect(String(bytes)).toContain("<h1>Link not found</h1>");
});

test("a file over 20 MiB leads to t.me while its chat is public, and is a 422 otherwise", async () => {
  const service = await startService();
  const link = await service.share(
    bytesOf(1),
    { file_size: 30 * MiB },
    { chat: { ...CHAT, username: "open_chat" } },
  );
  expect(await read(link.url)).toMatchObject({
    status: 302,
    headers: { location: `https://t.me/open_chat/${link.messageId}` },
  });
  await service.post({ text: "The chat has no public name now" });
  service.clock.now += 10_000;
  expect(await read(link.url)).toMatchObject({
    status: 422,
    body: { code: "file_too_large", message: expect.stringMatching(/30 MiB.*20 MiB/) },
  });
  expect(service.telegram.calls).toEqual([]);
});

test("a file of exactly 20 MiB is served, and one that only getFile knows to be larger is a 422", async () => {
  const service = await startService();
  expect((await read((await service.share(bytesOf(20 * MiB))).url)).bytes.equals(bytesOf(20 * MiB))).toBe(
    true,
  );
  const large = await service.share(bytesOf(1), {
    ...service.telegram.addFile(bytesOf(1), 20 * MiB + 1),
    file_size: undefined,
  });
  expect((await read(large.url)).body.code).toBe("file_too_large");
});

test("?thumb, ?original and ?download choose the file and how it is offered", async () => {
  const service = await startService();
  const [still, animated] = [bytesOf(10), bytesOf(20)];
  const message = await service.post({
    sticker: {
      ...service.telegram.addFile(animated),
      is_animated: true,
      thumbnail: service.telegram.addFile(still),
    },
  });
  const { url } = (await service.linksOf(message))[0]!;
  expect(await read(`${url}?thumb`)).toMatchObject({
    bytes: still,
    headers: { "content-type": "image/webp" },
  });
  expect(await read(`${url}?original`)).toMatchObject({
    bytes: animated,
    headers: { "content-disposition": "attachment; filename=sticker.tgs" },
  });
  expect(await read(`${url}?download`)).toMatchObject({
    bytes: still,
    headers: { "content-disposition": "attachment; filename=sticker.webp" },
  });
  expect(await read(`${(await service.share(still)).url}?thumb`)).toMatchObject({
    status: 404,
    body: { code: "no_thumbnail" },
  });
});

test.for([
  ["server-error", 502],
  ["not-json", 502],
  ["stall", 504],
  ["rate-limit", 503],
] as const)("%s from Telegram is a %i that tells nothing and does not stick", async ([fault, status]) => {
  const service = await startService({ limits: fault === "stall" ? { telegramMs: 1000 } : {} });
  for (const method of ["getFile", "download"]) {
    const { url } = await service.share(bytesOf(100, method));
    service.telegram.fault = (called) => (called === method ? fault : undefined);
    const failed = await read(url);
    expect(failed).toMatchObject({ status, headers: { "cache-control": "no-store" } });
    expect(JSON.stringify([failed.headers, failed.body, service.logs])).not.toMatch(
      /SIMULATED|FILEID|FILEPATH/,
    );
    service.telegram.fault = () => undefined;
    service.clock.now += 10_000;
    expect((await read(url)).bytes).toEqual(bytesOf(100, method));
  }
});

test("after a 429, Telegram is left alone for retry_after, while cached files are served", async () => {
  const service = await startService();
  const [cached, first, second] = [
    await service.share(bytesOf(1)),
    await service.share(bytesOf(2)),
    await service.share(bytesOf(3)),
  ];
  await read(cached.url);
  service.telegram.fault = () => "rate-limit";
  expect((await read(first.url)).headers["retry-after"]).toBe(String(RETRY_AFTER_SECONDS));
  service.telegram.fault = () => undefined;
  service.telegram.calls.length = 0;
  service.clock.now += (RETRY_AFTER_SECONDS - 1) * 1000;
  expect(await read(second.url)).toMatchObject({ status: 503, headers: { "retry-after": "1" } });
  expect([(await read(cached.url)).status, service.telegram.calls]).toEqual([200, []]);
  service.clock.now += 1000;
  expect((await read(second.url)).status).toBe(200);
});

test("a Firestore that hangs is a 503", async () => {
  const service = await startService();
  const link = await service.share(bytesOf(1));
  const twin = await service.twin({ limits: { firestoreMs: 50 } });
  service.firestore.fail = () => new Promise(() => {});
  expect(await read(at(twin, link))).toMatchObject({ status: 503, body: { code: "unavailable" } });
  service.firestore.fail = () => false;
});

test("a new token for the same bot keeps every link, and another bot's token says what is wrong", async () => {
  const service = await startService({ env: { CACHE_MAX_FILE_BYTES: "0" } });
  const link = await service.share(bytesOf(10));
  service.telegram.token = `${service.telegram.botId}:rotated`;
  expect((await read(at(await service.twin(), link))).bytes).toEqual(bytesOf(10));
  service.telegram.token = "77:another";
  expect((await read(at(await service.twin(), link))).body).toEqual({
    code: "wrong_bot",
    message: expect.stringMatching(/4242424242.*another bot, 77/),
  });
});

test("shared caches may hold a file only with CDN_MAX_AGE_SECONDS, and never past its expiry", async () => {
  const service = await startService();
  const cdn = await service.twin({ env: { CDN_MAX_AGE_SECONDS: "600" } });
  await service.api(`PUT /chats/${CHAT.id}`, { enabled: true, linkTtlDays: 1 });
  const link = await service.share(bytesOf(10));
  expect((await read(link.url)).headers["cache-control"]).toBe("private, no-cache");
  expect((await read(at(cdn, link))).headers["cache-control"]).toBe("public, max-age=600, s-maxage=600");
  service.clock.now += DAY - 30_000;
  expect((await read(at(cdn, link))).headers["cache-control"]).toBe("public, max-age=30, s-maxage=30");
});
