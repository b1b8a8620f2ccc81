import { expect, test } from "vitest";
import { DAY } from "../../functions/src/time.ts";
import { bytesOf, CHAT, SENDER, times } from "../support/data.ts";
import { startDiscord } from "../support/discord.ts";
import { read } from "../support/http.ts";
import { startService } from "../support/service.ts";

async function start(more = {}) {
  const service = await startService({ env: { ALLOW_PRIVATE_DESTINATIONS: "true" } });
  const hook = await startDiscord();
  const { id } = await service.addDestination({ ...hook.destination, ...more });
  return { ...hook, hook, service, discord: hook.server, path: `/chats/${CHAT.id}/destinations/${id}` };
}

test("posts under the sender's name, edits on an edit, and deletes on a revocation", async () => {
  const { service, channel, contents } = await start();
  const link = await service.share(bytesOf(1), {}, { caption: "One" });
  expect([...channel.values()]).toEqual([
    { content: `One\n${link.url}`, username: "First Sender", allowed_mentions: { parse: [] } },
  ]);
  await service.edit(link.message, { caption: "Two", document: service.telegram.addFile(bytesOf(2)) });
  const current = (await service.linksOf(link.message)).find(({ status }) => status === "active")!;
  expect(contents()).toEqual([`Two\n${current.url}`]);
  await service.api(`PATCH /content/${current.id}`, { status: "revoked" });
  await service.edit(link.message, { caption: "Three", document: service.telegram.addFile(bytesOf(2)) });
  expect(contents()).toEqual([]);
});

test("the avatar is a link of ours, asked for once a day and kept out of lists", async () => {
  const { service, channel } = await start();
  service.telegram.avatars.set(SENDER.id, service.telegram.addFile(bytesOf(50)));
  for (const size of [1, 2]) await service.share(bytesOf(size));
  expect((await read([...channel.values()][1].avatar_url)).bytes).toEqual(bytesOf(50));
  expect(service.telegram.callsOf("getUserProfilePhotos")).toHaveLength(1);
  service.telegram.avatars.set(SENDER.id, service.telegram.addFile(bytesOf(60)));
  service.clock.now += DAY;
  await service.share(bytesOf(3));
  expect((await read([...channel.values()][2].avatar_url)).bytes).toEqual(bytesOf(60));
  expect((await service.api("GET /content")).body.items).toHaveLength(3);
});

test("Markdown stays text, a spoiler is hidden, and a name that Discord bars gets through", async () => {
  const { service, channel } = await start();
  const { url } = await service.share(
    bytesOf(1),
    {},
    {
      from: { id: 1, first_name: "Discord Clyde" },
      caption: "**b** `c` ||d|| https://x.example/a_b",
      has_media_spoiler: true,
    },
  );
  expect([...channel.values()]).toMatchObject([
    {
      username: "D·iscord C·lyde",
      content: `\\*\\*b\\*\\* \\\`c\\\` \\|\\|d\\|\\| https://x.example/a_b\n|| ${url} ||`,
    },
  ]);
});

test("long text is split, and more links than one message holds go into several", async () => {
  const { service, contents } = await start();
  const blocks = [
    { type: "paragraph", text: "*".repeat(3000) },
    ...times(40, (index) => ({ type: "photo", photo: [service.telegram.addFile(bytesOf(index + 1))] })),
  ];
  const links = await service.linksOf(await service.post({ rich_message: { blocks } }));
  expect(contents().join("\n").split("\n").slice(-40)).toEqual(links.map(({ url }) => url));
  expect(contents().join("").match(/\\\*/g)).toHaveLength(3000);
  await service.api(`PATCH /content/${links[0]!.id}`, { status: "revoked" });
  expect(
    contents()
      .join("\n")
      .match(/http\S+/g),
  ).toEqual(links.slice(1).map(({ url }) => url));
});

test("a long 429 is left alone for its time, and a short one is waited out", async () => {
  const { service, discord, behave, contents } = await start();
  discord.answer = () => [429, { retry_after: 90.5 }];
  await service.share(bytesOf(1));
  discord.answer = (request) =>
    discord.requests.length === 2 ? [429, { retry_after: 0.05 }] : behave(request);
  service.clock.now += 90_000;
  await service.maintain();
  expect(discord.requests).toHaveLength(1);
  service.clock.now += 500;
  await service.maintain();
  expect([discord.requests.length, contents().length]).toEqual([3, 1]);
});

test("a message that Discord will never take does not hold up the next", async () => {
  const { service, discord, behave } = await start();
  discord.answer = (request) => (discord.requests.length === 1 ? [400] : behave(request));
  for (const size of [1, 2]) await service.share(bytesOf(size));
  expect((await service.api("GET /deliveries")).body.items.map(({ status }) => status)).toEqual([
    "delivered",
    "failed",
  ]);
});

test("an album is one post while Discord shows it all, loses a revoked link, and goes with its last", async () => {
  const { service, contents } = await start();
  const links = await service.shareAlbum(
    7,
    { caption: "Our trip" },
    { forward_origin: { type: "hidden_user", sender_user_name: "Far" } },
  );
  const urls = links.map(({ url }) => url);
  const caption = "[forwarded from Far] Our trip";
  expect(contents()).toEqual([[caption, ...urls.slice(0, 5)].join("\n"), urls.slice(5).join("\n")]);
  await service.api("POST /content/bulk", { ids: [links[0].id, links[3].id], status: "revoked" });
  const left = urls.filter((_, index) => index !== 0 && index !== 3);
  expect(contents()).toEqual([[caption, ...left].join("\n")]);
  await service.api(`DELETE /content/${links[0].id}`);
  expect([contents(), /Our trip/.test(await service.dump())]).toEqual([[left.join("\n")], false]);
  await service.say("/revoke", { reply_to_message: links[1].message });
  expect([contents(), (await service.db.collection("receipts").get()).size]).toEqual([[], 0]);
});

test("a post that a moderator deleted stays deleted", async () => {
  const { service, channel, contents } = await start();
  const { message } = await service.share(bytesOf(1), {}, { caption: "One" });
  channel.clear();
  for (const caption of ["Two", "Three"]) await service.edit(message, { caption });
  expect([contents(), (await service.api("GET /deliveries?status=pending")).body.items]).toEqual([[], []]);
});

test("a webhook that answers 404 pauses its destination, and a new address gets what waited, however long", async () => {
  const { service, hook, discord, contents, path } = await start();
  hook.token = "renewed";
  const links = [await service.share(bytesOf(1)), await service.share(bytesOf(2))];
  service.clock.now += 3 * DAY;
  await service.maintain();
  expect(discord.requests).toHaveLength(1);
  expect((await service.api(`GET /chats/${CHAT.id}/destinations`)).body.items).toMatchObject([
    { paused: true, pausedReason: expect.stringContaining("no longer exists") },
  ]);
  expect(
    (await service.api(`PATCH ${path}`, { url: `${discord.url}/api/webhooks/1/renewed` })).body.paused,
  ).toBe(false);
  expect(contents()).toEqual(links.map(({ url }) => url));
});

test("a destination is changed and paused with its queue and credentials kept, and edits: false keeps it quiet", async () => {
  const { service, contents, path } = await start();
  const { url } = (await service.api(`PATCH ${path}`, { paused: true })).body;
  const link = await service.share(bytesOf(1), {}, { caption: "One" });
  await service.maintain();
  expect(contents()).toEqual([]);
  expect((await service.api(`PATCH ${path}`, { paused: false, edits: false, url })).body).toMatchObject({
    edits: false,
    messages: "media",
  });
  await service.edit(link.message, { caption: "Two" });
  expect(contents()).toEqual([`One\n${link.url}`]);
  for (const [field, value] of Object.entries({ type: "xmpp", url: "nope", password: "x", edits: "no" }))
    expect((await service.api(`PATCH ${path}`, { [field]: value })).body.message).toMatch(`${field}: `);
});
