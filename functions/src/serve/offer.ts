import type { Bytes, RequestContext } from "../cache/bytes.ts";
import { Refusal } from "../http/refusal.ts";
import type { Instance } from "../instance.ts";
import { isTooLarge, type Link, pngKey } from "../links/link.ts";
import { ANIMATED_STICKER, type StoredFile } from "../media/file.ts";
import { renamed } from "../media/names.ts";
import { FileTooBig } from "../telegram/errors.ts";
import { fileHeaders, type Headers } from "./headers.ts";
import type { Asked } from "./request.ts";

/** One thing that a link can serve: how to describe it, and how to get at its bytes. */
export interface Offer {
  headers: Headers;
  /** Known without opening the file, where it is. */
  size: number | null;
  open(context: RequestContext): Bytes | Promise<Bytes>;
}

// A link's record lives for some seconds, and a hot one is asked for thousands of times in them.
const inlineHeaders = new WeakMap<StoredFile, Headers>();

function headersOf(file: StoredFile, download: boolean): Headers {
  if (download) return fileHeaders(file, true);
  let headers = inlineHeaders.get(file);
  if (!headers) inlineHeaders.set(file, (headers = fileHeaders(file, false)));
  return headers;
}

export function isAnimatedSticker(link: Link): boolean {
  return link.kind === "sticker" && (link.original ?? link.file).mimeType === ANIMATED_STICKER;
}

export function fileOf(link: Link, part: Asked["part"]): StoredFile {
  if (part === "original") return link.original ?? link.file;
  if (part !== "thumb") return link.file;
  if (link.thumb) return link.thumb;
  throw new Refusal(404, "no_thumbnail", "Telegram has no thumbnail for this file.");
}

export function offerOf({ cache }: Instance, link: Link, { part, download, png }: Asked): Offer {
  const file = fileOf(link, part);
  if (isTooLarge(file)) throw new FileTooBig();
  const open: Offer["open"] = (context) =>
    cache.open({ botId: link.botId, fileId: file.fileId, uniqueId: file.uniqueId, size: file.size }, context);
  if (!png || file.mimeType === "image/png") {
    return { headers: headersOf(file, download), size: cache.sizeInMemory(file.uniqueId) ?? file.size, open };
  }
  if (file.mimeType !== "image/webp")
    throw new Refusal(400, "unsupported_format", "Only a still WebP picture can be served as PNG.");
  const converted = {
    ...file,
    uniqueId: pngKey(file),
    name: renamed(file.name, "image/png"),
    mimeType: "image/png",
  };
  return {
    headers: fileHeaders(converted, download),
    size: null,
    open: (context) =>
      cache.derive(converted.uniqueId, context, async () => {
        const { toPng } = await import("./png.ts");
        return toPng(await open(context), context);
      }),
  };
}
