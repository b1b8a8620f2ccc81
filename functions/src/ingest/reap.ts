import { hash } from "node:crypto";
import type { DocumentSnapshot, WriteBatch } from "firebase-admin/firestore";
import type { Message } from "grammy/types";
import { announceRevocation } from "../acts/revoke.ts";
import { planSweep, withdraw } from "../acts/sweeps.ts";
import type { Chat } from "../chats/chats.ts";
import type { Instance } from "../instance.ts";
import { type Link, links } from "../links/link.ts";
import { viewOf } from "../links/view.ts";
import { type Attachment, identityOf } from "../media/file.ts";
import { type Destination, destinationsOf } from "../relay/destinations.ts";
import { enqueue } from "../relay/outbox.ts";
import { collection, FORMAT, type Stored } from "../store/collections.ts";
import { retryConflicts } from "../store/conflicts.ts";
import { newId } from "../store/ids.ts";
import { orderKey } from "../store/pages.ts";
import { attachmentsOf } from "../telegram/attachments.ts";
import { describe, type MessageFacts, senderIdOf } from "../telegram/describe.ts";
import { DAY } from "../time.ts";

/** What Permagram has made of a message. Every write of its links is conditional on this document. */
interface MessageRecord extends Stored {
  /** Sorts a message's edits. Empty for the message as first posted. */
  version: string;
  /** Tells a real edit from one that changes nothing that is relayed. */
  digest: string;
  /** An erased link keeps its slot, so that no redelivery or edit brings it back. */
  slots: { identity: string; linkId: string }[];
  /** Set while the message has no links. */
  deleteAt: Date | null;
}

const messages = collection<MessageRecord>("messages");
const TEXT_RECORD_LIFE = 30 * DAY;
const MAX_POSITION = 9999;

export interface Arrival {
  message: Message;
  /** Set for an edit. Two edits in one second are told apart by their updates' ids. */
  editUpdateId: number | null;
  /** False for an older message that someone asked a link for. */
  relay: boolean;
}

interface Reading {
  chat: Chat;
  facts: MessageFacts;
  attachments: Attachment[];
}

export function isWithheld(message: Message, chat: Chat): boolean {
  return (
    (message.has_protected_content === true && !chat.includeProtected) ||
    message.is_paid_post === true ||
    message.receiver_user !== undefined
  );
}

function newLink(
  { telegram }: Instance,
  { chat, facts }: Reading,
  attachment: Attachment,
  position: number,
  createdAt: number,
): Link {
  const id = newId();
  return {
    v: FORMAT,
    id,
    ...attachment,
    botId: telegram.botId,
    chatId: facts.chatId,
    messageId: facts.messageId,
    threadId: facts.threadId,
    position,
    caption: facts.text,
    author: facts.author,
    createdAt,
    expiresAt: chat.linkTtlDays === null ? null : createdAt + Math.round(chat.linkTtlDays * DAY),
    status: "active",
    dailyBytes: null,
    // Lists run down this key, so a message's first attachment takes the highest.
    order: orderKey(createdAt, facts.messageId, String(facts.chatId), MAX_POSITION - position, id),
  };
}

interface Plan {
  slots: MessageRecord["slots"];
  current: Link[];
  added: string[];
  replaced: Link[];
}

/** Adds to `batch` what turns the links that the message had into those that it should have. */
async function planLinks(
  instance: Instance,
  batch: WriteBatch,
  reading: Reading,
  had: MessageRecord["slots"],
): Promise<Plan> {
  const { db, now, telegram } = instance;
  const stored: DocumentSnapshot<Link>[] =
    had.length > 0
      ? ((await db.getAll(...had.map(({ linkId }) => links(db).doc(linkId)))) as DocumentSnapshot<Link>[])
      : [];
  const createdAt = now();
  const plan: Plan = { slots: [], current: [], added: [], replaced: [] };
  for (const [position, attachment] of reading.attachments.entries()) {
    const identity = identityOf(attachment);
    const kept = stored[had.findIndex((slot) => slot.identity === identity)];
    if (kept) {
      const link = kept.data();
      const edited = { ...attachment, botId: telegram.botId, position, caption: reading.facts.text };
      if (link) batch.update(kept.ref, edited);
      if (link?.status === "active") plan.current.push({ ...link, ...edited });
      plan.slots.push({ identity, linkId: kept.id });
    } else {
      const link = newLink(instance, reading, attachment, position, createdAt);
      batch.create(links(db).doc(link.id), link);
      plan.current.push(link);
      plan.added.push(link.id);
      plan.slots.push({ identity, linkId: link.id });
    }
  }
  for (const doc of stored) {
    const link = doc.data();
    if (link?.status !== "active" || plan.slots.some(({ linkId }) => linkId === link.id)) continue;
    batch.update(doc.ref, { status: "revoked" });
    planSweep(instance, batch, link, { erased: false });
    plan.replaced.push(link);
  }
  return plan;
}

async function store(
  instance: Instance,
  reading: Reading,
  arrival: Arrival,
  destinations: Destination[],
): Promise<string[]> {
  const { db, now, settings, lookup } = instance;
  const { facts, attachments } = reading;
  const { message, editUpdateId } = arrival;
  const version = editUpdateId === null ? "" : orderKey(message.edit_date ?? message.date, editUpdateId);
  const seen = await messages(db).doc(`${facts.chatId}_${facts.messageId}`).get();
  const before = seen.data();
  if (before && before.version >= version) return [];
  // Telegram also reports reactions to old messages as edits. Those are no news.
  if (!before && editUpdateId !== null && attachments.length === 0 && now() - Date.parse(facts.sentAt) > DAY)
    return [];

  const batch = db.batch();
  const { slots, current, added, replaced } = await planLinks(instance, batch, reading, before?.slots ?? []);
  const digest = hash(
    "sha256",
    JSON.stringify([facts.chatId, facts.messageId, facts.text, facts.textLinks, facts.spoiler, slots]),
    "base64url",
  );
  const deleteAt = slots.length > 0 ? null : new Date(now() + TEXT_RECORD_LIFE);
  const record: MessageRecord = { v: FORMAT, version, digest, slots, deleteAt };
  if (before) batch.update(seen.ref, { ...record }, { lastUpdateTime: seen.updateTime });
  else batch.create(seen.ref, record);

  const notify = replaced.flatMap((link) =>
    announceRevocation(instance, batch, destinations, link, "replaced"),
  );
  const allWithdrawn = slots.length > 0 && current.length === 0;
  if (digest !== before?.digest && !allWithdrawn) {
    const data = { ...facts, links: current.map((link) => viewOf(link, settings)) };
    const type = before ? "message.edited" : "message.created";
    notify.push(
      ...enqueue(instance, batch, destinations, { type, data, senderId: senderIdOf(message), added }),
    );
  }
  await batch.commit();

  for (const { id } of current) lookup.forget(id);
  await Promise.all(replaced.map((link) => withdraw(instance, link)));
  return notify;
}

/**
 * Stores a message's links and their deliveries in one write, and gives the destinations to notify.
 * It may be called any number of times for one update, at once or out of order. The chat must be enabled.
 */
export async function reap(instance: Instance, chat: Chat, arrival: Arrival): Promise<string[]> {
  const { message, editUpdateId, relay } = arrival;
  if (isWithheld(message, chat)) return [];
  const reading = { chat, facts: describe(message), attachments: attachmentsOf(message) };
  const destinations = relay ? await destinationsOf(instance.db, chat.chatId) : [];
  const textWanted =
    reading.facts.text !== null && destinations.some((destination) => destination.messages === "all");
  // An edit can take a rich message's files away.
  const mayHaveLinks = reading.attachments.length > 0 || editUpdateId !== null;
  if (!mayHaveLinks && !textWanted) return [];
  return retryConflicts(() => store(instance, reading, arrival, destinations));
}
