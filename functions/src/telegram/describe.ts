import type { Message, MessageOrigin } from "grammy/types";

import { cut, oneLine } from "../text.ts";
import { isoTime, SECOND } from "../time.ts";
import { attachmentsOf } from "./attachments.ts";

export interface ChatName {
  title: string | null;
  type: string | null;
  username: string | null;
}

export interface MessagePlace {
  chatId: number;
  messageId: number;
  /** The forum topic, if the message is in one. */
  threadId: number | null;
}

export interface MessageFacts extends MessagePlace {
  sentAt: string;
  author: string | null;
  /** The text, or the caption of a file. */
  text: string | null;
  /** The addresses behind words in the text. */
  textLinks: string[];
  forwardedFrom: string | null;
  replyTo: { author: string | null; text: string } | null;
  spoiler: boolean;
}

const QUOTE_LENGTH = 80;
/** Above Telegram's limit for plain text, and a bound on the text of a rich message. */
const TEXT_LENGTH = 8192;

interface Named {
  title?: string | undefined;
  first_name?: string | undefined;
  last_name?: string | undefined;
  username?: string | undefined;
  type?: string;
}

function nameOf(peer: Named | undefined): string | null {
  return (
    peer?.title || [peer?.first_name, peer?.last_name].filter(Boolean).join(" ") || peer?.username || null
  );
}

export function chatNameOf(chat: Named): ChatName {
  return { title: nameOf(chat), type: chat.type ?? null, username: chat.username ?? null };
}

/** With `sender_chat` set, `from` is one of Telegram's placeholder bots, shared by all who post as a chat. */
export function senderIdOf(message: Message): number | null {
  return (message.sender_chat ?? message.from)?.id ?? null;
}

export function authorOf(message: Message): string | null {
  return message.author_signature ?? nameOf(message.sender_chat ?? message.from ?? message.chat);
}

function originName(origin: MessageOrigin | undefined): string | null {
  if (origin?.type === "user") return nameOf(origin.sender_user);
  if (origin?.type === "chat") return nameOf(origin.sender_chat);
  if (origin?.type === "channel") return nameOf(origin.chat);
  return origin?.sender_user_name ?? null;
}

interface RichParts {
  text: string;
  urls: string[];
  spoiler: boolean;
}

const RICH_FIELDS = [
  "summary",
  "text",
  "alternative_text",
  "expression",
  "blocks",
  "items",
  "cells",
  "caption",
  "credit",
];

function readRich(node: unknown, parts: RichParts, between: string = ""): RichParts {
  if (typeof node === "string") parts.text += node;
  else if (Array.isArray(node)) {
    for (const child of node) readRich(child, parts, between).text += between;
  } else if (typeof node === "object" && node !== null) {
    const fields = node as Record<string, unknown>;
    if (fields.type === "url" && typeof fields.url === "string") parts.urls.push(fields.url);
    parts.spoiler ||= fields.type === "spoiler" || fields.has_spoiler === true;
    for (const field of RICH_FIELDS)
      readRich(fields[field], parts, ["blocks", "items", "cells"].includes(field) ? "\n" : "");
  }
  return parts;
}

function contentOf(message: Message): RichParts {
  const rich = readRich(message.rich_message, { text: "", urls: [], spoiler: false });
  const entities = message.entities ?? message.caption_entities ?? [];
  const text =
    message.text ?? message.caption ?? message.poll?.question ?? rich.text.replace(/\n+/g, "\n").trim();
  return {
    text: cut(typeof text === "string" ? text : "", TEXT_LENGTH),
    urls: [
      ...new Set([
        ...rich.urls,
        ...entities.flatMap((entity) => (entity.type === "text_link" && entity.url ? [entity.url] : [])),
      ]),
    ],
    spoiler:
      rich.spoiler ||
      message.has_media_spoiler === true ||
      entities.some((entity) => entity.type === "spoiler"),
  };
}

/** The message that this one answers. In a forum, every message "answers" the start of its topic. */
export function answeredBy({ reply_to_message: answered }: Message): Message | undefined {
  return answered?.forum_topic_created ? undefined : answered;
}

function quoteIn(message: Message): MessageFacts["replyTo"] {
  const answered = answeredBy(message);
  if (!answered) return null;
  const { text, spoiler } = contentOf(answered);
  const [attachment] = attachmentsOf(answered);
  const quoted = spoiler
    ? "[spoiler]"
    : message.quote?.text || text || (attachment ? `[${attachment.kind}]` : "");
  return { author: authorOf(answered), text: cut(oneLine(quoted), QUOTE_LENGTH) };
}

/** What is told of a message, apart from its links. */
export function describe(message: Message): MessageFacts {
  const { text, urls, spoiler } = contentOf(message);
  return {
    chatId: message.chat.id,
    messageId: message.message_id,
    // Outside a topic, `message_thread_id` names a chain of replies.
    threadId: message.is_topic_message ? (message.message_thread_id ?? null) : null,
    sentAt: isoTime(message.date * SECOND),
    author: authorOf(message),
    text: text || null,
    textLinks: urls,
    forwardedFrom: originName(message.forward_origin),
    replyTo: quoteIn(message),
    spoiler,
  };
}
