import { expect, test } from "vitest";
import { DAY, MINUTE, SECOND } from "../../functions/src/time.ts";
import { bytesOf, CHAT, KiB, times } from "../support/data.ts";
import { read } from "../support/http.ts";
import { startService } from "../support/service.ts";

const FILE = bytesOf(10 * KiB);

/** A link that has just been read twice, so that memory holds its record and its bytes. */
async function hotLink(env = {}, chat = {}) {
  const service = await startService({ env });
  await service.api(`PUT /chats/${CHAT.id}`, { enabled: true, ...chat });
  const link = await service.share(FILE, { file_name: "фото.jpg" });
  const heat = async () => {
    for (const _ of times(2, Number)) await read(link.url).then(service.idle);
  };
  await heat();
  return { service, link, heat };
}

test("a hot link is counted, and stops at its budget with an alert", async () => {
  const { service, link } = await hotLink({ LINK_DAILY_BYTES: "50 KiB", ALERT_CHAT_ID: "7" });
  const statuses: number[] = [];
  for (const _ of times(4, Number)) statuses.push((await read(link.url)).status);
  await service.settle();
  expect([statuses, service.telegram.callsOf("sendMessage").length]).toEqual([[200, 200, 200, 429], 1]);
  expect((await service.api(`GET /content/${link.id}/stats`)).body).toMatchObject({
    requests: 6,
    cacheHits: 4,
    bytesServed: 50 * KiB,
  });
});

test("a hot link stops when it is revoked", async () => {
  const { service, link } = await hotLink();
  await service.api(`PATCH /content/${link.id}`, { status: "revoked" });
  expect([(await read(link.url)).status, (await read(link.url)).status]).toEqual([410, 410]);
});

test("a hot link is never cached past its expiry, and stops at it", async () => {
  const { service, link, heat } = await hotLink({ CDN_MAX_AGE_SECONDS: "600" }, { linkTtlDays: 1 });
  service.clock.now += DAY - MINUTE;
  await heat();
  service.clock.now += 2 * SECOND;
  expect((await read(link.url)).headers["cache-control"]).toBe("public, max-age=58, s-maxage=58");
  service.clock.now += 57 * SECOND;
  await heat();
  service.clock.now += SECOND;
  expect((await read(link.url)).status).toBe(410);
});
