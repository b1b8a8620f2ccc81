import { json } from "node:stream/consumers";
import { listen } from "../../dev/loopback.ts";
import type { SentMessage } from "../../dev/simulator/chat.ts";
import { FAULTS } from "../../dev/simulator/faults.ts";
import { CHAT, randomFrom, SEED, SENDER } from "../support/data.ts";
import type { Deployment } from "../support/deployment.ts";
import { startDataCentres } from "../support/mtproto/data-centres.ts";
import { fileMakers, type SoakFile } from "./files.ts";

export const KEEPING_CHAT = { ...CHAT, id: CHAT.id - 1, title: "Keeps copies" };

/** A link that the webhook has acknowledged. */
export interface Known {
  id: string;
  file: SoakFile;
  message: SentMessage;
  album: Known[];
  /** Set when its revocation is begun. It is Infinity until that has been acknowledged. */
  goneAt?: number;
}

const ENV = {
  LINK_DAILY_BYTES: "1 TiB",
  SERVICE_DAILY_BYTES: "100 TiB",
  // Small, so that every tier fills early and then has to give up what it holds.
  MEMORY_CACHE_BYTES: "16 MiB",
  CACHE_MAX_TOTAL_BYTES: "64 MiB",
  CACHE_LARGE_BYTES: "128 MiB",
};

export type World = Awaited<ReturnType<typeof startWorld>>;

/** Two chats with a destination each, two instances of `content` and of the webhook, and a Telegram that fails now and then. */
export async function startWorld(deployment: Deployment) {
  const { telegram, cleanup } = deployment;
  // The seed fixes the operations and the sequence of faults. Which operation meets which fault is left to timing.
  const dice = randomFrom(SEED + 1);
  const pick = <T>(options: readonly T[]) => options[Math.floor(dice() * options.length)]!;
  const centres = await startDataCentres();
  const instances = { content: 2, telegramWebhook: 2 };
  const platform = await deployment.startPlatform({ ...ENV, ...centres.env }, { instances });
  const world = {
    ...deployment,
    platform,
    centres,
    dice,
    pick,
    makers: fileMakers(telegram, centres, pick),
    isFaulty: false,
    known: [] as Known[],
    heard: { posted: new Set<string>(), revoked: new Set<string>() },
    seen: {} as Record<string, number>,
    count: (what: string) => (world.seen[what] = (world.seen[what] ?? 0) + 1),
    wrong: [] as string[],
  };
  const room = await listen((req, res) => {
    json(req).then(
      ({ type, data }: any) => {
        if (world.isFaulty && dice() < 0.002) return res.writeHead(500).end();
        for (const { id } of data.links) world.heard[type === "link.revoked" ? "revoked" : "posted"].add(id);
        return res.end();
      },
      () => res.destroy(),
    );
  });
  cleanup.push(
    () => centres.close(),
    () => room.close(),
  );
  telegram.admins.add(SENDER.id);
  telegram.fault = () => (world.isFaulty && dice() < 0.005 ? pick(FAULTS) : undefined);
  for (const { id } of [CHAT, KEEPING_CHAT]) {
    await platform.api(`PUT /chats/${id}`, { enabled: true, keepCopies: id === KEEPING_CHAT.id });
    await platform.api(`POST /chats/${id}/destinations`, { type: "webhook", url: room.url });
  }
  return world;
}
