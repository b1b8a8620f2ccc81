import { hash } from "node:crypto";
import type { DocumentData } from "firebase-admin/firestore";
import { collection, FORMAT, type Store, type Stored } from "../store/collections.ts";
import type { RelayEvent } from "./events.ts";

/** What a destination has been sent of one message or album, for editing and taking it back. Each type has its own fields. */
export const receipts = collection<Stored & { destinationId: string }>("receipts");

export interface Receipt<T> {
  value: Partial<T>;
  /** Null deletes it. */
  save(value: T | null): Promise<unknown>;
}

export async function openReceipt<T extends DocumentData>(
  { db }: Store,
  destinationId: string,
  event: RelayEvent,
): Promise<Receipt<T>> {
  const { chatId, messageId, links } = event.data;
  // An operator's test is no Telegram message, and each one is posted anew.
  if (messageId === 0) return { value: {}, save: () => Promise.resolve() };
  // By the link, so that an album from before albums were recorded stays under its messages.
  const albumId = links[0]?.albumId;
  const ref = receipts(db).doc(
    `${destinationId}_${chatId}_${albumId ? `album${hash("sha1", albumId)}` : messageId}`,
  );
  return {
    value: ((await ref.get()).data() ?? {}) as Partial<T>,
    save: (value) => (value ? ref.set({ ...value, v: FORMAT, destinationId }) : ref.delete()),
  };
}

/** Tells whether words were sent before, without keeping them. */
export function fingerprintOf(words: unknown): string {
  return hash("sha256", JSON.stringify(words), "base64url").slice(0, 16);
}
