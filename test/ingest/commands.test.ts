import { expect, test } from "vitest";
import { HOUR } from "../../functions/src/time.ts";
import { bytesOf, CHAT } from "../support/data.ts";
import { read } from "../support/http.ts";
import { startService } from "../support/service.ts";

const OFF = { id: -100777, type: "supergroup", title: "Off" };
const STRANGER = { id: 777, is_bot: false, first_name: "Other" };

const command = (text: string) => ({
  text,
  entities: [{ type: "bot_command", offset: 0, length: text.split(" ")[0]!.length }],
});

const say = (service, text, fields = {}) => service.say(text, fields);

test("/start and /help explain the bot, and a command for another bot is left alone", async () => {
  const service = await startService();
  for (const text of ["/start", "/help", "/help@Permagram_Bot"])
    expect(await say(service, text, { chat: OFF })).toContain("/revoke");
  expect(await say(service, "/help@other_bot")).toBeUndefined();
});

test("a redelivered command is answered once", async () => {
  const service = await startService();
  await service.update({ message: await service.post(command("/help")) });
  expect(service.telegram.callsOf("sendMessage")).toHaveLength(1);
});

test("/status gives the chat's id, its state and what privacy mode hides", async () => {
  const service = await startService();
  service.telegram.privacyMode = true;
  expect(await say(service, "/status", { chat: OFF })).toMatch(
    /-100777\n.*is off.*\n.*hides ordinary messages/,
  );
  service.telegram.admins.add(service.telegram.botId);
  expect(await say(service, "/status")).toMatch(/is on.*\n.*as an admin I see every message/);
});

test("/link gives an older file a link, the same one each time, and only in a chat that is on", async () => {
  const service = await startService();
  const old = service.message({ document: service.telegram.addFile(bytesOf(10)) });
  const url = await say(service, "/link", { reply_to_message: old });
  expect((await read(url)).bytes).toEqual(bytesOf(10));
  expect(await say(service, "/link", { reply_to_message: old })).toBe(url);
  expect(await say(service, "/link", { chat: OFF, reply_to_message: { ...old, chat: OFF } })).toContain(
    "is off",
  );
  expect(await say(service, "/link")).toContain("as a reply");
  expect(
    await say(service, "/link", { reply_to_message: { ...old, has_protected_content: true } }),
  ).toContain("protected");
});

test.for([
  { who: "the sender", fields: {}, status: 410 },
  { who: "a chat admin", fields: { from: { ...STRANGER, id: 900 } }, status: 410 },
  { who: "an anonymous admin", fields: { from: STRANGER, sender_chat: CHAT }, status: 410 },
  { who: "another member", fields: { from: STRANGER }, status: 200 },
  { who: "someone who posts as another channel", fields: { sender_chat: OFF }, status: 200 },
])("/revoke from $who leaves the link at $status", async ({ fields, status }) => {
  const service = await startService();
  service.telegram.admins.add(900);
  const { url, message } = await service.share(bytesOf(10));
  await say(service, "/revoke", { reply_to_message: message, ...fields });
  expect((await read(url)).status).toBe(status);
  expect((await say(service, "/link", { reply_to_message: message })).includes("revoked")).toBe(
    status === 410,
  );
});

test("/enable takes a code once, in any letter case, within its hour", async () => {
  const service = await startService();
  const newCode = async () => (await service.api("POST /chats/codes")).body.code;
  const [code, late] = [await newCode(), await newCode()];
  expect(await service.dump()).not.toContain(code);
  expect(await say(service, "/enable WRONG", { chat: OFF })).toContain("wrong");
  expect(await say(service, `/enable ${code.toLowerCase()}`, { chat: OFF })).toContain("now on");
  expect(await say(service, `/enable ${code}`, { chat: { ...OFF, id: -2 } })).toContain("wrong");
  service.clock.now += HOUR;
  expect(await say(service, `/enable ${late}`, { chat: { ...OFF, id: -2 } })).toContain("wrong");
  expect(
    (await service.api("GET /chats")).body.items.map(({ chatId, enabled }) => [chatId, enabled]),
  ).toEqual([
    [CHAT.id, true],
    [OFF.id, true],
    [-2, false],
  ]);
});

test("a Telegram that fails does not let a command hold up the chat's files", async () => {
  const service = await startService();
  const { message, url } = await service.share(bytesOf(10));
  service.telegram.fault = () => "server-error";
  await service.post(command("/status"));
  await service.post({ ...command("/revoke"), from: STRANGER, reply_to_message: message });
  service.telegram.fault = () => undefined;
  expect((await read(url)).status).toBe(200);
});

test("/revoke@bot is sent again by Telegram while the bot does not know its own name", async () => {
  const service = await startService();
  const { message, url } = await service.share(bytesOf(10));
  const update = {
    message: service.message({ ...command("/revoke@permagram_bot"), reply_to_message: message }),
  };
  service.telegram.fault = (method) => (method === "getMe" ? "server-error" : undefined);
  expect(await service.update(update)).toBe(503);
  service.telegram.fault = () => undefined;
  expect([await service.update(update), (await read(url)).status]).toEqual([200, 410]);
});

test("/link and /revoke cover a whole album from any part, and say how many", async () => {
  const service = await startService();
  const [links, other] = [await service.shareAlbum(3), await service.shareAlbum(2)];
  expect(
    (await service.api(`GET /content?albumId=${links[0].albumId}`)).body.items.map(({ id }) => id),
  ).toEqual(links.map(({ id }) => id));
  expect(await say(service, "/link", { reply_to_message: links[2].message })).toBe(
    ["This album has 3 links:", ...links.map(({ url }) => url)].join("\n"),
  );
  expect(await say(service, "/revoke", { reply_to_message: links[1].message })).toContain("Revoked 3 links");
  expect(await Promise.all([...links, ...other].map(async ({ url }) => (await read(url)).status))).toEqual([
    410, 410, 410, 200, 200,
  ]);
});

test("under a rate limit, commands are answered later, once, and without a link that was revoked meanwhile", async () => {
  const service = await startService();
  await service.addDestination({ type: "telegram" });
  service.telegram.fault = (method) => (method === "sendMessage" ? "rate-limit" : undefined);
  const hasty = await service.twin({ limits: { relayAtOnce: { startWithinMs: 1000, sendMs: 30_000 } } });
  const { message } = await hasty.share(bytesOf(10));
  for (const text of ["/link", "/revoke"]) await say(hasty, text, { reply_to_message: message });
  service.telegram.fault = () => undefined;
  for (let round = 0; round < 3; round++) {
    service.clock.now += HOUR;
    await service.maintain();
  }
  expect(service.telegram.sent.map(({ text }) => text)).toEqual([
    "That file's link was revoked or has expired.",
    "Revoked. The link no longer works.",
  ]);
});
