import type { Attachment } from "../media/file.ts";
import { FORMAT } from "../store/collections.ts";
import { newId } from "../store/ids.ts";
import { orderKey } from "../store/pages.ts";
import type { Link } from "./link.ts";
import { termsOf } from "./terms.ts";

const MAX_POSITION = 9999;

type Origin = Pick<Link, "botId" | "chatId" | "messageId" | "createdAt"> &
  Partial<Pick<Link, "threadId" | "albumId" | "position" | "caption" | "author" | "expiresAt" | "status">>;

/** A link that is not stored yet. An avatar's is kept out of lists and searches. */
export function newLink(attachment: Attachment, origin: Origin): Link {
  const link: Link = {
    v: FORMAT,
    id: newId(),
    threadId: null,
    position: 0,
    caption: null,
    author: null,
    expiresAt: null,
    status: "active",
    dailyBytes: null,
    ...attachment,
    ...origin,
  };
  if (link.kind === "avatar") return link;
  // Lists run down this key, so a message's first attachment takes the highest.
  const order = orderKey(
    link.createdAt,
    link.messageId,
    String(link.chatId),
    MAX_POSITION - link.position,
    link.id,
  );
  return { ...link, order, terms: termsOf(link) };
}
