import type { WriteBatch } from "firebase-admin/firestore";
import { badField } from "../http/refusal.ts";
import type { Runtime } from "../runtime.ts";
import { FORMAT } from "../store/collections.ts";
import { decodeCursor, type Page, pageOf, type PageRequest } from "../store/pages.ts";
import type { ChatName } from "../telegram/post.ts";
import { type Chat, chatFrom, chats, isEnabled, readChat } from "./chats.ts";

export function updateChat(
  { db }: Runtime,
  batch: WriteBatch,
  chatId: number,
  fields: Partial<Chat>,
): WriteBatch {
  return batch.set(chats(db).doc(String(chatId)), { ...fields, v: FORMAT, chatId }, { merge: true });
}

/** The chat of an update. It is listed under its present name, unless it is a stranger's private chat with the bot. */
export async function meetChat(
  runtime: Runtime,
  chatId: number,
  name: ChatName,
  hasJoined: boolean = false,
): Promise<Chat> {
  const known = await readChat(runtime, chatId);
  const before = known ?? chatFrom(chatId);
  const isOn = isEnabled(before, runtime.settings);
  // ALLOWED_CHAT_IDS turns a chat on at a deploy, and this is the first that we hear of it.
  const onSince = isOn ? ((hasJoined ? null : before.onSince) ?? runtime.now()) : null;
  const isRenamed =
    known?.title !== name.title || known.username !== name.username || known.type !== name.type;
  const change = { ...name, ...(onSince !== before.onSince && { onSince }) };
  if ((isRenamed || "onSince" in change) && (known || name.type !== "private" || isOn))
    await updateChat(runtime, runtime.db.batch(), chatId, change).commit();
  return { ...before, ...change };
}

export async function chatsGrantedTo({ db }: Runtime, viewer: string): Promise<Chat[]> {
  const { docs } = await chats(db).where("viewers", "array-contains", viewer).get();
  return docs.map((doc) => chatFrom(Number(doc.id), doc.data()));
}

/** By id. With no viewer: every chat, and those of ALLOWED_CHAT_IDS that have not been heard from. */
export async function listChats(
  runtime: Runtime,
  viewer: string | null,
  { limit, cursor }: PageRequest,
): Promise<Page<Chat>> {
  const after = cursor ? Number(decodeCursor(cursor)) : Number.MIN_SAFE_INTEGER;
  if (!Number.isSafeInteger(after)) throw badField("cursor", "use the nextCursor of the page before");
  let found: Chat[];
  if (viewer === null) {
    const { docs } = await chats(runtime.db)
      .where("chatId", ">", after)
      .orderBy("chatId")
      .limit(limit + 1)
      .get();
    found = [
      ...runtime.settings.allowedChatIds.map((chatId) => chatFrom(chatId)),
      ...docs.map((doc) => chatFrom(Number(doc.id), doc.data())),
    ];
  } else found = await chatsGrantedTo(runtime, viewer);
  const distinct = [...new Map(found.map((chat) => [chat.chatId, chat])).values()];
  const sorted = distinct.filter((chat) => chat.chatId > after).toSorted((a, b) => a.chatId - b.chatId);
  return pageOf(sorted, limit, (chat) => String(chat.chatId));
}
