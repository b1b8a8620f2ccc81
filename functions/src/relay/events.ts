import type { LinkView } from "../links/view.ts";
import { blankFacts, type MessageFacts, type MessagePlace } from "../telegram/post.ts";
import { oneLine } from "../text.ts";

export interface MessageEvent {
  type: "message.created" | "message.edited";
  data: MessageFacts & { links: LinkView[] };
  senderId: number | null;
  /** The ids of the links that this event brings into being. */
  added: string[];
  /** The ids of its links that have been erased since it was queued. */
  erased?: string[];
}

/** With no links, it takes back a message that had only text. */
export interface RevocationEvent {
  type: "link.revoked";
  data: MessagePlace & { cause: "revoked" | "replaced"; links: LinkView[] };
  /** An edit follows, which brings another file in its place. */
  isFollowed?: boolean;
  /** No link's status has changed: all that is new is that the words must go too. */
  isOfWordsOnly?: boolean;
  erased?: string[];
}

/** What a delivery carries. `data` is public: it is the `data` of a webhook's body. */
export type RelayEvent = MessageEvent | RevocationEvent;

/** A new message, or an edit that brings a new file. */
export function isNews(event: RelayEvent): event is MessageEvent {
  return event.type === "message.created" || (event.type === "message.edited" && event.added.length > 0);
}

export function hasWords({ text, content }: MessageFacts): boolean {
  return content !== null || oneLine(text ?? "") !== "";
}

/** Reads a delivery's payload. One from the first release has no entities, and says only that something is hidden. */
export function parseEvent(payload: string): RelayEvent {
  const event = JSON.parse(payload) as RelayEvent;
  if (event.type === "link.revoked" || "entities" in (event.data as object)) return event;
  const { data } = event;
  const entities =
    data.spoiler && data.text ? [{ type: "spoiler", offset: 0, length: data.text.length }] : [];
  return {
    ...event,
    data: { ...blankFacts(data, data.sentAt), ...data, entities, mediaSpoiler: data.spoiler },
  };
}

/** The event without what erased links held of their sender. The message's own words go with its last link. */
export function withoutErased(event: RelayEvent, linkIds: string[]): RelayEvent {
  const erased = [...new Set([...(event.erased ?? []), ...linkIds])];
  const links = event.data.links.map((link) =>
    erased.includes(link.id) ? { ...link, caption: null, author: null, status: "revoked" as const } : link,
  );
  if (event.type === "link.revoked") return { ...event, erased, data: { ...event.data, links } };
  const { data } = event;
  if (links.some(({ id }) => !erased.includes(id))) return { ...event, erased, data: { ...data, links } };
  return {
    ...event,
    erased,
    senderId: null,
    data: { ...blankFacts(data, data.sentAt), albumId: data.albumId, links },
  };
}
