import { expect, test } from "vitest";
import { ChatSimulator } from "../../dev/simulator/chat.ts";
import { DAY, HOUR } from "../../functions/src/time.ts";
import { bytesOf, randomFrom, SEED, SENDER, times } from "../support/data.ts";
import { startDiscord } from "../support/discord.ts";
import { read, startReceiver } from "../support/http.ts";
import { at, startService } from "../support/service.ts";

const STEPS = 70;

/** One file in one message, and whether its sender means it to be served. */
interface Share {
  size: number;
  state: "unshared" | "live" | "ended";
}

interface Sent {
  message: any;
  share: Share;
  /** Whether the service has a record of it. */
  isKnown: boolean;
  twin?: Sent;
}

test.for(times(5, Number))(
  "in any order of events, just what was meant is served, and every destination hears of each revocation (%i)",
  async (run) => {
    const random = randomFrom(SEED + run);
    const pick = <T>(options: T[]) => options[Math.floor(random() * options.length)];
    const service = await startService({ env: { ALLOW_PRIVATE_DESTINATIONS: "true", ALLOWED_CHAT_IDS: "" } });
    const telegram = new ChatSimulator(() => service.clock.now);
    const [discord, hook] = [await startDiscord(), await startReceiver()];
    const place = (id, type) => ({
      chat: { id, type, title: type },
      onSince: service.clock.now as number | null,
    });
    const [group, channel, discussion] = [
      place(-1, "group"),
      place(-1002, "channel"),
      place(-1003, "supergroup"),
    ];
    for (const { chat } of [group, channel, discussion]) {
      await service.api(`PUT /chats/${chat.id}`, { enabled: true });
      await service.addDestination({ type: "webhook", url: hook.url }, chat.id);
      await service.addDestination(discord.destination, chat.id);
    }
    const placeOf = ({ message }: Sent) =>
      [channel, discussion].find(({ chat }) => chat.id === message.chat.id) ?? group;
    const sent: Sent[] = [];
    const shares: [Sent, Share][] = [];
    const redeliverable: object[] = [];
    const delayedCopies: Sent[] = [];
    const ids = new Map<Share, string>();

    const fileOf = (size: number) => ({ document: service.telegram.addFile(bytesOf(size)) });
    const newShare = (one: Sent, size: number, isShared: boolean) => {
      const isEndedInTwin = one.twin?.share.size === size && one.twin.share.state === "ended";
      shares.push([one, (one.share = { size, state: isShared && !isEndedInTwin ? "live" : "unshared" })]);
    };
    const deliver = async (update, isRepeatable = true) => {
      expect(await service.update(update)).toBe(200);
      if (isRepeatable) redeliverable.push(structuredClone(update));
    };
    const end = (one: Sent) => {
      for (const { share } of one.twin?.share.size === one.share.size ? [one, one.twin] : [one])
        if (share.state === "live") share.state = "ended";
    };
    const albumOf = (one: Sent) =>
      sent.filter(
        ({ message }) =>
          message === one.message ||
          (message.media_group_id && message.media_group_id === one.message.media_group_id),
      );
    /** Telegram no longer lets anyone touch a group's messages once it is a supergroup. */
    const reachable = () => pick(sent.filter((one) => one.message.chat.id === placeOf(one).chat.id));

    async function arrive(message, twin?: Sent) {
      const one = { message, twin } as Sent;
      one.isKnown = placeOf(one).onSince !== null;
      if (twin) twin.twin = one;
      newShare(one, message.document.file_size, one.isKnown);
      sent.push(one);
      // Telegram repeats only what was not answered, so a post from while a chat was off does not come again once it is on.
      await deliver(telegram.posted(message), one.isKnown);
      return one;
    }

    async function edit(one: Sent | undefined, isReplacing: boolean) {
      if (!one) return;
      const { onSince } = placeOf(one);
      const sentAt = one.message.date * 1000;
      const isTaken =
        onSince !== null && (one.isKnown || (sentAt >= onSince && service.clock.now - sentAt < DAY));
      const size = isReplacing ? shares.length + 1 : one.share.size;
      if (isReplacing && one.share.state === "live") one.share.state = "ended";
      if (isReplacing || !one.isKnown) newShare(one, size, isTaken);
      one.isKnown ||= isTaken;
      await deliver(telegram.edited(one.message, isReplacing ? fileOf(size) : {}), one.isKnown);
    }

    const command = (one: Sent, text: string) =>
      deliver(telegram.posted(telegram.command(placeOf(one).chat, SENDER, text, one.message)));
    service.telegram.admins.add(SENDER.id);

    const events = {
      post: () => arrive(telegram.message(group.chat, { from: SENDER, ...fileOf(shares.length + 1) })),
      async album() {
        for (const message of telegram.album(
          group.chat,
          SENDER,
          times(3, (part) => fileOf(shares.length + 1 + part)),
          { caption: "Album" },
        ))
          await arrive(message);
      },
      channelPost: async () =>
        delayedCopies.push(await arrive(telegram.message(channel.chat, fileOf(shares.length + 1)))),
      async copy() {
        const original = delayedCopies.shift();
        if (original) await arrive(telegram.copy(original.message, discussion.chat), original);
      },
      react: () => edit(reachable(), false),
      async replace() {
        const one = reachable();
        if (one && placeOf(one) === group) await edit(one, true);
      },
      async revoke() {
        const one = reachable();
        if (!one) return;
        for (const part of albumOf(one)) end(part);
        await command(one, "/revoke");
      },
      async link() {
        const one = reachable();
        if (!one) return;
        if (placeOf(one).onSince !== null && one.share.state === "unshared") {
          newShare(one, one.share.size, true);
          one.isKnown = true;
        }
        await command(one, "/link");
      },
      async operator() {
        const one = pick(sent.filter(({ share }) => share.state === "live"));
        if (!one) return;
        const path = `/content/${ids.get(one.share)}`;
        end(one);
        await (random() < 0.5
          ? service.api(`PATCH ${path}`, { status: "revoked" })
          : service.api(`DELETE ${path}`));
      },
      async turn() {
        const chosen = pick([group, group, channel, discussion])!;
        chosen.onSince = chosen.onSince === null ? service.clock.now : random() < 0.5 ? null : chosen.onSince;
        await service.api(`PUT /chats/${chosen.chat.id}`, { enabled: chosen.onSince !== null });
      },
      async migrate() {
        if (group.chat.type !== "group" || sent.length < 8) return;
        const updates = telegram.migrated(
          group.chat,
          (group.chat = { ...group.chat, id: -1001, type: "supergroup" }),
        );
        for (const update of random() < 0.5 ? updates : updates.toReversed()) await deliver(update);
      },
      redeliver: () => service.update(pick(redeliverable) ?? {}),
      wait: () => (service.clock.now += 15 * HOUR),
    };
    const more = ["post", "react", "react", "copy", "turn", "revoke"];
    const mix = [...Object.values(events), ...more.map((name) => events[name])];

    for (let step = 0; step < STEPS; step++) {
      service.clock.now += 2000;
      const event = pick(mix)!;
      await event();
      const where = `step ${step}, ${event.name}`;
      const stored = (await service.api("GET /content?limit=200&status=active")).body.items;
      const nameOf = (chatId, messageId, size) => `${chatId} ${messageId} ${size}`;
      const live = shares.filter(([, share]) => share.state === "live");
      expect(stored.map((link) => nameOf(link.chatId, link.messageId, link.size)).toSorted(), where).toEqual(
        live.map(([{ message }, { size }]) => nameOf(message.chat.id, message.message_id, size)).toSorted(),
      );
      for (const [{ message }, share] of live)
        ids.set(share, stored.find((link) => link.messageId === message.message_id).id);

      const ended = [...ids].filter(([share]) => share.state === "ended").map(([, id]) => id);
      const heard = hook.requests
        .filter(({ body }) => body.type === "link.revoked")
        .map(({ body }) => body.data.links[0].id);
      expect([heard.length, new Set(heard)], where).toEqual([ended.length, new Set(ended)]);
      expect(
        ended.filter((id) => discord.contents().join().includes(id)),
        where,
      ).toEqual([]);
      const statuses = await Promise.all(
        [...ids].map(async ([, id]) => (await read(at(service, { id }), {}, "HEAD")).status === 200),
      );
      expect(statuses, where).toEqual([...ids.keys()].map(({ state }) => state === "live"));
    }
    expect(discord.server.requests.map(({ raw }) => raw).join()).not.toContain("forwarded");
    expect(
      Math.min(
        ...["live", "ended", "unshared"].map(
          (state) => shares.filter(([, share]) => share.state === state).length,
        ),
      ),
    ).toBeGreaterThan(0);
  },
);
