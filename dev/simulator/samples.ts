import { readFileSync } from "node:fs";
import type { Simulator } from "./simulator.ts";
import type { FileIds } from "./state.ts";

export const SAMPLE_CHAT = { id: -1001000000001, type: "supergroup", title: "Sample chat" };
const WAITING_CHAT = { id: -1001000000002, type: "supergroup", title: "Second sample chat" };
export const SAMPLE_SENDER = { id: 1001, is_bot: false, first_name: "Sample sender" };

export function sampleBytes(name: string): Buffer {
  return readFileSync(new URL(`samples/${name}`, import.meta.url));
}

export function samplePhoto(telegram: Simulator, name: string): object[] {
  return [
    { ...telegram.addFile(sampleBytes(`${name}-thumb.jpg`)), width: 320, height: 213 },
    { ...telegram.addFile(sampleBytes(`${name}.jpg`)), width: 1200, height: 800 },
  ];
}

/** Gives the simulator the sample files, and returns the updates that post them. */
export function sampleUpdates(telegram: Simulator): object[] {
  const file = (name: string): FileIds => telegram.addFile(sampleBytes(name));
  const small = (name: string): object => ({ ...file(name), width: 320, height: 213 });
  const photo = (name: string): object[] => samplePhoto(telegram, name);
  const sticker = {
    type: "regular",
    width: 512,
    height: 512,
    is_video: false,
    thumbnail: small("sticker.webp"),
  };
  const messages = [
    { document: { ...file("notes.pdf"), file_name: "Meeting notes.pdf", mime_type: "application/pdf" } },
    { voice: { ...file("voice.ogg"), duration: 2, mime_type: "audio/ogg" } },
    { sticker: { ...sticker, ...file("sticker.tgs"), is_animated: true } },
    { photo: photo("night"), caption: "The same hills at night" },
    { sticker: { ...sticker, ...file("sticker.webp"), is_animated: false } },
    {
      video: {
        ...file("clip.mp4"),
        width: 480,
        height: 320,
        duration: 6,
        mime_type: "video/mp4",
        thumbnail: small("clip-thumb.jpg"),
      },
      caption: "A test card",
    },
    { photo: photo("dusk"), caption: "Dusk" },
    { photo: photo("day"), caption: "Hills by day" },
  ];
  const date = Math.floor(telegram.now() / 1000);
  const bot = { id: telegram.botId, is_bot: true, first_name: "Permagram" };
  const added = {
    chat: WAITING_CHAT,
    from: SAMPLE_SENDER,
    date,
    old_chat_member: { status: "left", user: bot },
    new_chat_member: { status: "member", user: bot },
  };
  return [
    { update_id: 1, my_chat_member: added },
    ...messages.map((fields, index) => ({
      update_id: index + 2,
      message: { message_id: index + 1, date, chat: SAMPLE_CHAT, from: SAMPLE_SENDER, ...fields },
    })),
  ];
}
