export const KINDS = [
  "photo",
  "video",
  "animation",
  "audio",
  "voice",
  "video_note",
  "document",
  "sticker",
  "live_photo",
  "avatar",
] as const;
export type Kind = (typeof KINDS)[number];

export const ANIMATED_STICKER = "application/x-tgsticker";

/** One file as Telegram holds it. `getFile` keeps neither name nor type, so both are kept here. */
export interface StoredFile {
  fileId: string;
  uniqueId: string;
  name: string;
  mimeType: string;
  /** As the message stated it, if it did. */
  size: number | null;
}

export interface Attachment {
  kind: Kind;
  /** What the link serves. */
  file: StoredFile;
  thumb: StoredFile | null;
  /** Set when `file` is a stand-in: an animated sticker's still, or a smaller quality of a video. */
  original: StoredFile | null;
}
