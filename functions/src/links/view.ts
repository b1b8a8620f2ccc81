import type { Kind } from "../media/file.ts";
import { urlName } from "../media/names.ts";
import { isoTime } from "../time.ts";
import { isTooLarge, type Link, type LinkStatus } from "./link.ts";

export interface LinkView {
  id: string;
  url: string;
  chatId: number;
  messageId: number;
  kind: Kind;
  fileName: string;
  mimeType: string;
  size: number | null;
  caption: string | null;
  author: string | null;
  createdAt: string;
  status: LinkStatus;
  thumbUrl?: string;
  expiresAt?: string;
  dailyBytes?: number;
  tooLarge?: true;
}

export function linkUrl(link: Pick<Link, "id" | "file">, baseUrl: string): string {
  return `${baseUrl}/content/${link.id}/${urlName(link.file)}`;
}

/** A link as the API and webhooks give it: without Telegram's ids for the file. */
export function viewOf(link: Link, baseUrl: string): LinkView {
  const url = linkUrl(link, baseUrl);
  return {
    id: link.id,
    url,
    chatId: link.chatId,
    messageId: link.messageId,
    kind: link.kind,
    fileName: link.file.name,
    mimeType: link.file.mimeType,
    size: link.file.size,
    caption: link.caption,
    author: link.author,
    createdAt: isoTime(link.createdAt),
    status: link.status,
    ...(link.thumb && { thumbUrl: `${url}?thumb` }),
    ...(link.expiresAt !== null && { expiresAt: isoTime(link.expiresAt) }),
    ...(link.dailyBytes !== null && { dailyBytes: link.dailyBytes }),
    ...(isTooLarge(link.file) && { tooLarge: true }),
  };
}
