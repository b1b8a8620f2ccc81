import type { Firestore, Query } from "firebase-admin/firestore";
import type { Kind } from "../media/file.ts";
import { decodeCursor, newestFirst, orderKey, type Page, pageOf, type PageRequest } from "../store/pages.ts";
import { type Link, links, type LinkStatus } from "./link.ts";

/** Firestore takes 30 values in one `in`, and the local stack's in-process store 10. */
const CHATS_PER_QUERY = 10;

export interface LinkFilter {
  /** Null is every chat. */
  chatIds: number[] | null;
  messageId?: number | undefined;
  kind?: Kind | undefined;
  status?: LinkStatus | undefined;
  /** Both ends are included. */
  from?: number | undefined;
  to?: number | undefined;
}

function perChatGroup(query: Query<Link>, chatIds: number[] | null): Query<Link>[] {
  if (!chatIds) return [query];
  return Array.from({ length: Math.ceil(chatIds.length / CHATS_PER_QUERY) }, (_, group) =>
    query.where("chatId", "in", chatIds.slice(group * CHATS_PER_QUERY, (group + 1) * CHATS_PER_QUERY)),
  );
}

function placeInMessage(link: Link): string {
  return `${link.chatId}.${orderKey(link.position, link.createdAt, link.id)}`;
}

/** Every link that a message has had, in the message's order. */
export async function linksOfMessage(
  db: Firestore,
  chatIds: number[] | null,
  messageId: number,
): Promise<Link[]> {
  const queries = perChatGroup(links(db).where("messageId", "==", messageId), chatIds);
  const found = (await Promise.all(queries.map((query) => query.get()))).flatMap((page) =>
    page.docs.map((doc) => doc.data()),
  );
  return found.toSorted((a, b) => (placeInMessage(a) < placeInMessage(b) ? -1 : 1));
}

export async function listLinks(db: Firestore, filter: LinkFilter, page: PageRequest): Promise<Page<Link>> {
  const { chatIds, messageId, kind, status, from, to } = filter;
  if (messageId !== undefined) {
    const after = page.cursor ? decodeCursor(page.cursor) : "";
    const matching = (await linksOfMessage(db, chatIds, messageId)).filter(
      (link) =>
        link.kind === (kind ?? link.kind) &&
        link.status === (status ?? link.status) &&
        link.createdAt >= (from ?? 0) &&
        link.createdAt <= (to ?? Infinity) &&
        placeInMessage(link) > after,
    );
    return pageOf(matching, page.limit, placeInMessage);
  }
  // The bound also keeps avatars out: unlike Firestore, the in-process store sorts in documents that have no `order`.
  let query = links(db).where("order", ">=", orderKey(from ?? 0));
  if (kind) query = query.where("kind", "==", kind);
  if (status) query = query.where("status", "==", status);
  if (to !== undefined) query = query.where("order", "<", orderKey(to + 1));
  return newestFirst(perChatGroup(query, chatIds), page);
}
