import type { LinkView } from "../links/view.ts";
import type { MessageFacts, MessagePlace } from "../telegram/describe.ts";

export interface MessageEvent {
  type: "message.created" | "message.edited";
  data: MessageFacts & { links: LinkView[] };
  senderId: number | null;
  /** The ids of the links that this event brings into being. */
  added: string[];
}

export interface RevocationEvent {
  type: "link.revoked";
  data: MessagePlace & { cause: "revoked" | "replaced"; links: LinkView[] };
}

/** What a delivery carries. `data` is public: it is the `data` of a webhook's body. */
export type RelayEvent = MessageEvent | RevocationEvent;

/** For destinations that can neither edit nor delete: a new message, or an edit that brings a new file. */
export function isNews(event: RelayEvent): event is MessageEvent {
  return event.type === "message.created" || (event.type === "message.edited" && event.added.length > 0);
}
