import type { Runtime } from "../runtime.ts";
import type { Settings } from "../settings/settings.ts";
import { collection, FORMAT, type Stored } from "../store/collections.ts";
import type { ChatName } from "../telegram/describe.ts";

export interface ChatSettings {
  /** Null until an operator decides. ALLOWED_CHAT_IDS holds until then. */
  enabled: boolean | null;
  /** The accounts and keys with the role `user` that may see this chat. */
  viewers: string[];
  linkTtlDays: number | null;
  includeProtected: boolean;
}

export interface Chat extends ChatSettings, ChatName, Stored {
  chatId: number;
  migratedTo: number | null;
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
    migratedTo: null,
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
