import type { Attachment, StoredFile } from "../media/file.ts";
import { collection, type Stored } from "../store/collections.ts";
import { MAX_FILE_BYTES } from "../telegram/files.ts";

export type LinkStatus = "active" | "revoked";

export interface Link extends Attachment, Stored {
  id: string;
  botId: number;
  chatId: number;
  messageId: number;
  threadId: number | null;
  /** The attachment's place in its message. */
  position: number;
  caption: string | null;
  author: string | null;
  createdAt: number;
  expiresAt: number | null;
  status: LinkStatus;
  /** Takes the place of LINK_DAILY_BYTES for this link. 0 is no limit. */
  dailyBytes: number | null;
  /** An avatar has none, which keeps it out of lists. */
  order?: string;
}

export const links = collection<Link>("links");

export function isExpired(link: Link, now: number): boolean {
  return link.expiresAt !== null && link.expiresAt <= now;
}

export function isTooLarge({ size }: Pick<StoredFile, "size">): boolean {
  return size !== null && size > MAX_FILE_BYTES;
}

export function pngKey(file: StoredFile): string {
  return `${file.uniqueId}.png`;
}

/** Every key under which the cache may hold bytes of this link. */
export function cacheKeys({ file, thumb, original }: Attachment): string[] {
  const files = [file, thumb, original].filter((one) => one !== null);
  return [
    ...new Set(
      files.flatMap((one) => (one.mimeType === "image/webp" ? [one.uniqueId, pngKey(one)] : [one.uniqueId])),
    ),
  ];
}
