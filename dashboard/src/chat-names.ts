import { type Chat, getAll } from "./api.ts";
import { chatName } from "./format.ts";
import { useLoad } from "./ui/load.tsx";

/** Gives a chat's title by its id. Until the list has loaded, and for a chat that is not in it, that is its number. */
export function useChatNames(): (chatId: number) => string {
  const chats = useLoad("chats", () => getAll<Chat>("/chats")).value ?? [];
  return (chatId) => chatName(chats.find((chat) => chat.chatId === chatId) ?? { chatId, title: null });
}
