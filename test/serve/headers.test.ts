import { validateHeaderValue } from "node:http";
import { parse } from "content-disposition";
import fc from "fast-check";
import { expect, test } from "vitest";
import { urlName } from "../../functions/src/media/names.ts";
import { fileHeaders } from "../../functions/src/serve/headers.ts";
import { bytesOf, SEED } from "../support/data.ts";
import { read } from "../support/http.ts";
import { startService } from "../support/service.ts";

test("pictures, sound, video, PDF and plain text open in the browser", async () => {
  const service = await startService();
  for (const type of [
    "image/png",
    "image/gif",
    "audio/ogg",
    "audio/wav",
    "video/mp4",
    "application/pdf",
    "text/plain",
  ]) {
    const { headers } = await read((await service.share(bytesOf(5), { mime_type: type })).url);
    expect([
      headers["content-type"]?.split(";")[0],
      parse(headers["content-disposition"]!).type,
      headers["x-content-type-options"],
    ]).toEqual([type, "inline", "nosniff"]);
  }
});

test("whatever could run is a sandboxed download of no type", async () => {
  const service = await startService();
  const types = [
    "text/html",
    "TEXT/HTML; charset=x",
    "image/svg+xml",
    "application/xhtml+xml",
    "text/xml",
    "text/javascript",
    "text/css",
    "multipart/x-mixed-replace",
    "image/png, text/html",
  ];
  for (const file of [
    ...types.map((type) => ({ mime_type: type })),
    { file_name: "x.SVG" },
    { file_name: "x.htm" },
    { file_name: "x" },
  ]) {
    expect((await read((await service.share(bytesOf(5), file)).url)).headers).toMatchObject({
      "content-type": "application/octet-stream",
      "content-disposition": expect.stringMatching(/^attachment/),
      "content-security-policy": "default-src 'none'; sandbox",
      "x-content-type-options": "nosniff",
    });
  }
});

test.for([
  ["Отчёт 2026.pdf", "Отчёт 2026.pdf", "Отчёт-2026.pdf"],
  ["🎉.png", "🎉.png", "file.png"],
  ['say "hi";.txt', 'say "hi";.txt', "say-hi.txt"],
  ["a\r\nSet-Cookie: x.txt", "a Set-Cookie: x.txt", "a-Set-Cookie-x.txt"],
  ["../../etc/passwd", "_.._etc_passwd", "etc-passwd.bin"],
  ["photo\u202egpj.exe", "photogpj.exe", "photo-gpj.exe"],
  ["half\ud83d.txt", "half\ufffd.txt", "half.txt"],
  [`${"x".repeat(1000)}.zip`, `${"x".repeat(99)}….zip`, `${"x".repeat(120)}.zip`],
])("a file is saved and linked under a sound name (%#)", async ([name, saved, linked]) => {
  const service = await startService();
  const { url } = await service.share(bytesOf(5), { file_name: name });
  expect(decodeURIComponent(url.split("/").at(-1)!)).toBe(linked);
  expect(parse((await read(url)).headers["content-disposition"]!).parameters.filename).toBe(saved);
});

test("any name gives a valid header, and a URL that no client cuts short", () => {
  const name = fc.oneof(
    fc.string({ unit: "binary", maxLength: 1000, size: "max" }),
    fc.string({ unit: fc.constantFrom(...'./\\"%\r\n\0 ;*a?#é'.split("")) }),
  );
  fc.assert(
    fc.property(name, (text) => {
      const file = { fileId: "f", uniqueId: "u", name: text, mimeType: "image/png", size: 1 };
      const header = String(fileHeaders(file, false)["Content-Disposition"]);
      validateHeaderValue("Content-Disposition", header);
      expect(header).toMatch(/^[\x20-\x7e]{1,1200}$/);
      expect(parse(header).parameters.filename).toMatch(/^[^/\\\p{Cc}]+$/u);
      expect(urlName(file)).toMatch(/^(?![-._]|.*[._]{2})[\w%.-]{1,120}\.[A-Za-z0-9]+$/);
      expect(() => decodeURIComponent(urlName(file))).not.toThrow();
    }),
    { seed: SEED, numRuns: 500 },
  );
});
