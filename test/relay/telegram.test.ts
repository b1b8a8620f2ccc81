import { expect, test } from "vitest";
import { MINUTE } from "../../functions/src/time.ts";
import { bytesOf } from "../support/data.ts";
import { startService } from "../support/service.ts";

test("the telegram destination replies with the link, in the same topic", async () => {
  const service = await startService();
  await service.addDestination({ type: "telegram", messages: "all" });
  await service.post({ text: "No file" });
  const link = await service.share(
    bytesOf(1),
    {},
    { caption: "Words", message_thread_id: 7, is_topic_message: true },
  );
  expect(service.telegram.sent).toMatchObject([
    {
      chat_id: link.chatId,
      text: link.url,
      message_thread_id: 7,
      reply_parameters: { message_id: link.messageId },
    },
  ]);
});

test.for([
  ["slower than other destinations may be", 30_000, "delivered"],
  ["slower than Telegram may be", 500, "failed"],
] as const)("a sendMessage that is %s posts once", async ([, telegramMs, status]) => {
  const service = await startService({
    limits: { telegramMs, relayAtOnce: { startWithinMs: 30_000, sendMs: 200 } },
  });
  await service.addDestination({ type: "telegram" });
  service.telegram.delayOf = (method) => (method === "sendMessage" ? 1200 : 0);
  await service.share(bytesOf(1));
  service.clock.now += MINUTE;
  await service.maintain();
  await expect.poll(() => service.telegram.sent).toHaveLength(1);
  expect([
    service.telegram.callsOf("sendMessage").length,
    (await service.api("GET /deliveries")).body.items[0].status,
  ]).toEqual([1, status]);
});
