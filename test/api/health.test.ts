import { expect, test } from "vitest";
import { HOUR, isoTime } from "../../functions/src/time.ts";
import { bytesOf, CHAT } from "../support/data.ts";
import { startReceiver } from "../support/http.ts";
import { startService } from "../support/service.ts";

const healthOf = async (service) => (await service.api("GET /health")).body;

test("it names the next step until there is a link", async () => {
  const service = await startService({ env: { ALLOWED_CHAT_IDS: "" } });
  const steps = [(await healthOf(service)).nextStep];
  for (const act of [
    () => service.update({ my_chat_member: { chat: CHAT } }),
    () => service.api(`PUT /chats/${CHAT.id}`, { enabled: true }),
    () => service.addDestination({ type: "telegram" }),
    () => service.share(bytesOf(1)),
  ])
    steps.push((await act().then(() => healthOf(service))).nextStep);
  expect(steps).toEqual(["add_bot", "enable_chat", "add_destination", "post_file", null]);
});

test("it says that all is well, or what is not and how to fix it", async () => {
  const service = await startService();
  service.telegram.webhook = { url: service.instance.settings.webhookUrl };
  await service.share(bytesOf(1));
  await service.maintain();
  const now = isoTime(service.clock.now);
  expect(await healthOf(service)).toMatchObject({ ok: true, lastUpdateAt: now, lastMaintenanceAt: now });

  await service.addDestination({ type: "telegram", paused: true });
  Object.assign(service.telegram, { privacyMode: true, webhook: { url: "https://other.example/SECRET" } });
  service.clock.now += HOUR;
  const { ok, checks } = await healthOf(service);
  const failed = checks.filter((check) => !check.ok);
  expect([ok, failed.map(({ name }) => name), failed.every(({ fix }) => fix)]).toEqual([
    false,
    ["webhook", "privacy", "maintenance", "destinations"],
    true,
  ]);
  expect(JSON.stringify(checks)).toMatch(/^(?!.*SECRET).*telegram destination of “Test group” is paused/);
});

test("ALERT_CHAT_ID hears once of a lost webhook and of an hour of failures, and once when each is well again", async () => {
  const service = await startService({ env: { ALERT_CHAT_ID: "7", ALLOW_PRIVATE_DESTINATIONS: "true" } });
  const room = await startReceiver();
  room.answer = () => [500];
  await service.addDestination({ type: "webhook", url: room.url });
  await service.share(bytesOf(1));
  const alertsAfter = async (ms) => {
    service.clock.now += ms;
    for (const _ of ["once", "again"]) await service.maintain();
    return service.telegram.sent.splice(0).map(({ text }) => text);
  };
  expect(await alertsAfter(HOUR - 1)).toEqual([expect.stringContaining("webhook is lost")]);
  service.telegram.fault = (method) => (method === "getWebhookInfo" ? "server-error" : undefined);
  expect(await alertsAfter(1)).toEqual([expect.stringContaining("failing for an hour")]);
  Object.assign(service.telegram, {
    fault: () => undefined,
    webhook: { url: service.instance.settings.webhookUrl },
  });
  room.answer = () => [200];
  expect(await alertsAfter(HOUR)).toEqual([
    expect.stringContaining("is back"),
    expect.stringContaining("takes deliveries again"),
  ]);
});
