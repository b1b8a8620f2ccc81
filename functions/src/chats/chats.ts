import type { Runtime } from "../runtime.ts";
import type { Settings } from "../settings/settings.ts";
import { collection, FORMAT, type Stored } from "../store/collections.ts";
import type { ChatName } from "../telegram/post.ts";

export interface ChatSettings {
  /** Null until an operator decides. ALLOWED_CHAT_IDS holds until then. */
  enabled: boolean | null;
  /** The accounts and keys with the role `user` that may see this chat. */
  viewers: string[];
  linkTtlDays: number | null;
  includeProtected: boolean;
  keepCopies: boolean;
}

export interface Chat extends ChatSettings, ChatName, Stored {
  chatId: number;
  migratedTo: number | null;
  /** When it was last turned on: 0 if that is not known, and null while it is off. */
  onSince: number | null;
}

/** A document holds only the fields that someone has set. `chatFrom` fills in the rest. */
export const chats = collection<Partial<Chat>>("chats");

export function chatFrom(chatId: number, stored?: Partial<Chat>): Chat {
  return {
    v: FORMAT,
    chatId,
    title: null,
    type: null,
    username: null,
    enabled: null,
    viewers: [],
    linkTtlDays: null,
    includeProtected: false,
    keepCopies: false,
    migratedTo: null,
    onSince: 0,
    ...stored,
  };
}

export function isEnabled(chat: Chat, { allowedChatIds }: Settings): boolean {
  return chat.enabled ?? allowedChatIds.includes(chat.chatId);
}

export async function readChat({ db }: Runtime, chatId: number): Promise<Chat | null> {
  const stored = (await chats(db).doc(String(chatId)).get()).data();
  return stored ? chatFrom(chatId, stored) : null;
}

/** The chat as it is today: for a group that became a supergroup, the supergroup. */
export async function presentChat(runtime: Runtime, chatId: number): Promise<Chat> {
  const chat = (await readChat(runtime, chatId)) ?? chatFrom(chatId);
  return chat.migratedTo === null
    ? chat
    : ((await readChat(runtime, chat.migratedTo)) ?? chatFrom(chat.migratedTo));
}

/** Every id that a chat has had. Links keep the one under which they were made. */
export async function idsOfChat(runtime: Runtime, chatId: number): Promise<number[]> {
  const present = (await presentChat(runtime, chatId)).chatId;
  const { docs } = await chats(runtime.db).where("migratedTo", "==", present).get();
  return [present, ...docs.map((doc) => Number(doc.id))];
}

/** The fields that turn a chat on or off. */
export function switched(
  { settings, now }: Runtime,
  chat: Chat,
  enabled: boolean,
): Pick<Chat, "enabled" | "onSince"> {
  if (!enabled) return { enabled, onSince: null };
  return { enabled, onSince: (isEnabled(chat, settings) ? chat.onSince : null) ?? now() };
}
