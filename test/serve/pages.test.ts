import { expect, test } from "vitest";
import { bytesOf, CHAT, MiB } from "../support/data.ts";
import { read } from "../support/http.ts";
import { startService } from "../support/service.ts";

test("?view has the name, the size and Open Graph tags, and nothing about the message", async () => {
  const service = await startService();
  const { url } = await service.share(
    bytesOf(2048),
    { file_name: '"><b>.png' },
    { caption: "A private caption" },
  );
  const page = String((await read(`${url}?view`)).bytes);
  expect(page).toContain("<h1>&#34;&#62;&#60;b&#62;.png</h1>");
  expect(page).toContain("2 KiB");
  expect(page).toContain(`<meta property="og:image" content="${url}" />`);
  expect(page).not.toMatch(new RegExp(`private caption|Sender|${CHAT.title}|${CHAT.id}|<script`));
  expect(service.telegram.calls).toEqual([]);
});

test("?view of a file that is too large has its name, size and thumbnail, and says where it can be had", async () => {
  const service = await startService();
  const file = {
    file_name: "film.mp4",
    file_size: 99 * MiB,
    thumbnail: service.telegram.addFile(bytesOf(5)),
  };
  const pageIn = async (chat) => {
    const { status, bytes } = await read(`${(await service.share(bytesOf(1), file, { chat })).url}?view`);
    expect([status, String(bytes)]).toEqual([
      200,
      expect.stringMatching(/src="\?thumb".*film\.mp4.*99 MiB.*too large/s),
    ]);
    return String(bytes);
  };
  expect(await pageIn(CHAT)).toMatch(/in the Telegram chat(?!.*(t\.me|<video|\?download))/s);
  expect(await pageIn({ ...CHAT, username: "open_chat" })).toContain('href="https://t.me/open_chat/');
});

test("the page of one file of an album leads to no other", async () => {
  const service = await startService();
  const [first, second] = [
    await service.share(bytesOf(1), {}, { media_group_id: "987654" }),
    await service.share(bytesOf(2), {}, { media_group_id: "987654" }),
  ];
  expect(String((await read(`${first.url}?view`)).bytes)).not.toMatch(new RegExp(`${second.id}|987654`));
});
