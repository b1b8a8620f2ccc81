import mime from "mime";
import { cut, oneLine } from "../text.ts";
import type { StoredFile } from "./file.ts";

const MAX_URL_STEM = 120;
const MAX_SAVED_STEM = 100;

/** Where the `mime` package has no extension, or not the one that players know. */
const EXTENSIONS: Record<string, string> = {
  "audio/ogg": "ogg",
  "audio/mpeg": "mp3",
  "video/quicktime": "mov",
  "application/x-tgsticker": "tgs",
};

export function extensionFor(mimeType: string): string {
  return EXTENSIONS[mimeType] ?? mime.getExtension(mimeType) ?? "bin";
}

function split(name: string): { stem: string; extension: string | undefined } {
  const [, stem = name, extension] = /^(.*)\.([A-Za-z0-9]{1,10})$/s.exec(name) ?? [];
  return { stem, extension };
}

/** The same name, for bytes of another type. */
export function renamed(name: string, mimeType: string): string {
  return `${split(name).stem}.${extensionFor(mimeType)}`;
}

/** The last part of a link: short, encoded, with an extension, and nothing that a chat client stops at. */
export function urlName({ name, mimeType }: Pick<StoredFile, "name" | "mimeType">): string {
  const { stem, extension = extensionFor(mimeType) } = split(name);
  let encoded = "";
  for (const character of stem.normalize().replace(/[^\p{L}\p{M}\p{N}]+/gu, "-")) {
    const next = encoded + encodeURIComponent(character);
    if (next.length > MAX_URL_STEM) break;
    encoded = next;
  }
  return `${encoded.replace(/^-|-$/g, "") || "file"}.${extension}`;
}

/** The name to save the file under: the sender's, less paths, control characters and excess length. */
export function savedName(name: string): string {
  const { stem, extension } = split(oneLine(name).replace(/[/\\]/g, "_"));
  return (cut(stem, MAX_SAVED_STEM).replace(/^\.+/, "") || "file") + (extension ? `.${extension}` : "");
}
