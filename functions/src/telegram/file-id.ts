import { parseFileId, tdFileId, toUniqueFileId } from "@mtcute/file-id";
import type { Attachment, Kind } from "../media/file.ts";
import { UNKNOWN_TYPE } from "../media/types.ts";
import { statedType, storedFile } from "./file-fields.ts";

const { FileType } = tdFileId;

/** The kind of each type of file, and what such a file is when nothing else says. */
const KINDS_BY_TYPE: Partial<Record<number, [Kind, string]>> = {
  [FileType.Photo]: ["photo", "image/jpeg"],
  [FileType.Video]: ["video", "video/mp4"],
  [FileType.Animation]: ["animation", "video/mp4"],
  [FileType.Audio]: ["audio", "audio/mpeg"],
  [FileType.VoiceNote]: ["voice", "audio/ogg"],
  [FileType.VideoNote]: ["video_note", "video/mp4"],
  [FileType.Sticker]: ["sticker", "image/webp"],
};

/** An attachment from little more than a `file_id`, which holds the file's type and its `file_unique_id`. Null if it is none. */
export function attachmentOfId(
  fileId: string,
  name: string | undefined,
  mimeType: string | undefined,
): Attachment | null {
  try {
    const parsed = parseFileId(fileId);
    const [kind, usualType] = KINDS_BY_TYPE[parsed.type] ?? ["document", UNKNOWN_TYPE];
    const file = {
      file_id: fileId,
      file_unique_id: toUniqueFileId(parsed),
      file_name: name,
      mime_type: mimeType,
    };
    return { kind, file: storedFile(file, statedType(file, usualType), kind), thumb: null, original: null };
  } catch {
    return null;
  }
}
