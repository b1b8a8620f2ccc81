import type { Update } from "grammy/types";
import { z } from "zod";

export const ALLOWED_UPDATES = [
  "message",
  "edited_message",
  "channel_post",
  "edited_channel_post",
  "my_chat_member",
] as const;

// These check the fields that Permagram stores or calls methods on. Files are checked where they are picked.
const text = z.string().optional();
const peer = z.looseObject({
  id: z.int(),
  type: text,
  title: text,
  username: text,
  first_name: text,
  last_name: text,
});
const entities = z.array(z.looseObject({ type: z.string(), url: text })).optional();

const plainMessage = z.looseObject({
  message_id: z.int(),
  date: z
    .int()
    .min(0)
    .max(2 ** 36),
  chat: peer,
  from: peer.optional(),
  sender_chat: peer.optional(),
  edit_date: z.int().optional(),
  message_thread_id: z.int().optional(),
  migrate_to_chat_id: z.int().optional(),
  migrate_from_chat_id: z.int().optional(),
  author_signature: text,
  text,
  caption: text,
  entities,
  caption_entities: entities,
});

// A quote that cannot be read must not cost the message its own links.
const message = plainMessage
  .extend({ reply_to_message: plainMessage.optional().catch(undefined) })
  .optional();

const update = z.object({
  update_id: z.int(),
  message,
  edited_message: message,
  channel_post: message,
  edited_channel_post: message,
  my_chat_member: z.looseObject({ chat: peer }).optional(),
});

/** An update with the kinds that Permagram reads, or the path of what is wrong with it. */
export function parseUpdate(body: unknown): Update | { fault: string } {
  const parsed = update.safeParse(body);
  return parsed.success
    ? (parsed.data as Update)
    : { fault: `bad field: ${parsed.error.issues[0]?.path.join(".") || "the body"}` };
}
