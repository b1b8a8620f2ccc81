import mime from "mime";
import { cut, oneLine } from "../text.ts";
import { isSafeMedia, isSameContainer, splitName, typeByExtension, type Typed, typeOf } from "./types.ts";

const MAX_URL_STEM = 120;
const MAX_SAVED_STEM = 100;

/** Where the `mime` package has no extension, or not the one that players know. */
const EXTENSIONS: Record<string, string> = {
  "audio/ogg": "ogg",
  "audio/mpeg": "mp3",
  "audio/flac": "flac",
  "audio/aac": "aac",
  "video/quicktime": "mov",
  "video/x-matroska": "mkv",
  "application/x-tgsticker": "tgs",
};

export function extensionFor(mimeType: string): string {
  return EXTENSIONS[mimeType] ?? mime.getExtension(mimeType) ?? "bin";
}

/** The same name, for bytes of another type. */
export function renamed(name: string, mimeType: string): string {
  return `${splitName(name).stem}.${extensionFor(mimeType)}`;
}

/** The sender's name for a file. A picture, sound, video or PDF gets the extension of what it is. */
function trueName(file: Typed): string {
  const type = typeOf(file);
  const { extension } = splitName(file.name);
  const named = typeByExtension(extension);
  const appended = `${file.name}.${extensionFor(type)}`;
  // Cameras' raw files pass for TIFF, and rarer types have extensions that no table knows. Those names are left alone.
  if (!isSafeMedia(type) || type === "image/tiff")
    return /^(image|audio|video)\//.test(type) && !/[a-z]/i.test(extension ?? "") ? appended : file.name;
  if (!isSafeMedia(named)) return appended;
  return isSameContainer(named, type) ? file.name : renamed(file.name, type);
}

/** The last part of a link: short, encoded, with an extension, and nothing that a chat client stops at. */
export function urlName(file: Typed): string {
  const { stem, extension = extensionFor(typeOf(file)) } = splitName(trueName(file));
  // A run of marks becomes one hyphen: `..` is a step up a path, and `__` is markup in chats.
  const words = stem
    .normalize()
    .replace(/[^\p{L}\p{M}\p{N}]+/gu, (marks) => (/^[._]$/.test(marks) ? marks : "-"));
  let encoded = "";
  for (const character of words) {
    const next = encoded + encodeURIComponent(character);
    if (next.length > MAX_URL_STEM) break;
    encoded = next;
  }
  return `${encoded.replace(/^[-._]|[-._]$/g, "") || "file"}.${extension}`;
}

/** The name to save the file under: less paths, control characters and excess length. */
export function savedName(file: Typed): string {
  const { stem, extension } = splitName(oneLine(trueName(file)).replace(/[/\\]/g, "_"));
  return (cut(stem, MAX_SAVED_STEM).replace(/^\.+/, "") || "file") + (extension ? `.${extension}` : "");
}
