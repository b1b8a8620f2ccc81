import { type Link, links } from "../links/link.ts";
import { newLink } from "../links/new-link.ts";
import { linkUrl } from "../links/view.ts";
import type { Attachment } from "../media/file.ts";
import type { Runtime } from "../runtime.ts";
import { collection, FORMAT, type Stored } from "../store/collections.ts";
import { photo } from "../telegram/attachments.ts";
import { DAY, HOUR, SECOND } from "../time.ts";

interface Avatar extends Stored {
  link: Pick<Link, "id" | "file"> | null;
  refreshAt: number;
}

export const avatars = collection<Avatar>("avatars");
/** A message is worth more than its sender's picture. */
const WAIT = 1.5 * SECOND;

function avatarLink({ now, telegram }: Runtime, chatId: number, { file, thumb }: Attachment): Link {
  const picture = {
    kind: "avatar",
    file: { ...(thumb ?? file), name: "avatar.jpg" },
    thumb: null,
    original: null,
  } as const;
  return newLink(picture, { botId: telegram.botId, chatId, messageId: 0, createdAt: now() });
}

async function refresh(
  runtime: Runtime,
  userId: number,
  chatId: number,
  known: Avatar["link"],
): Promise<Avatar["link"]> {
  const { db, now, telegram, log } = runtime;
  const batch = db.batch();
  const avatar: Avatar = { v: FORMAT, link: known, refreshAt: now() + DAY };
  try {
    const { photos } = await telegram.call(
      "getUserProfilePhotos",
      { user_id: userId, limit: 1 },
      { signal: AbortSignal.timeout(WAIT) },
    );
    const [link] = photo(photos[0]).map((picture) => avatarLink(runtime, chatId, picture));
    if (link?.file.uniqueId !== known?.file.uniqueId) {
      avatar.link = link ? { id: link.id, file: link.file } : null;
      if (link) batch.create(links(db).doc(link.id), link);
      // Someone who takes their picture down does not expect us to go on serving it.
      if (known) batch.delete(links(db).doc(known.id));
    }
  } catch (error) {
    log.avatarFailed(error);
    avatar.refreshAt = now() + HOUR;
  }
  await batch.set(avatars(db).doc(String(userId)), avatar).commit();
  return avatar.link;
}

/** A link to a sender's picture. Telegram is asked once a day per sender. */
export async function avatarUrl(
  runtime: Runtime,
  senderId: number | null,
  chatId: number,
): Promise<string | null> {
  // Negative ids are chats, for which the method does not work.
  if (senderId === null || senderId < 0) return null;
  const known = (await avatars(runtime.db).doc(String(senderId)).get()).data();
  const link =
    known && known.refreshAt > runtime.now()
      ? known.link
      : await refresh(runtime, senderId, chatId, known?.link ?? null);
  return link && linkUrl(link, runtime.settings.publicBaseUrl);
}
