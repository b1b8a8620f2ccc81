import type { Chat, Link, User } from "./api.ts";

export { readableSize as size } from "../../functions/src/text.ts";

export function count(number: number): string {
  return number.toLocaleString();
}

export function when(time: string | null | undefined): string {
  return time
    ? new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" })
    : "Never";
}

export function plural(number: number, noun: string): string {
  return `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
}

export function chatName({ title, chatId }: Pick<Chat, "title" | "chatId">): string {
  return title ?? `Chat ${chatId}`;
}

export function userName({ displayName, email, phoneNumber, uid }: User): string {
  return email ?? phoneNumber ?? displayName ?? uid;
}

export function stateOf({
  status,
  expiresAt,
  tooLarge,
}: Link): "active" | "revoked" | "expired" | "too large" {
  if (status === "revoked") return status;
  if (expiresAt && Date.parse(expiresAt) <= Date.now()) return "expired";
  return tooLarge ? "too large" : status;
}
