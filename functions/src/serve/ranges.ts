import type { IncomingHttpHeaders } from "node:http";
import { combineRanges, parse } from "range-parser";
import { Refusal } from "../http/refusal.ts";
import type { ByteRange } from "../telegram/files.ts";

/** The bit in range-parser's `code`. HTTP says to ignore such a header. */
const MALFORMED = 1;

/** Cloud Run never says that a reader has left, so each seek would otherwise be sent and counted to the file's end. */
const MEDIA_ELEMENT_BYTES = 4 * 2 ** 20;

/** Whether a browser's player asks for a file that it is given in parts. */
export function isPlayedInParts(headers: IncomingHttpHeaders, size: number): boolean {
  return size > MEDIA_ELEMENT_BYTES && /^(video|audio)$/.test(String(headers["sec-fetch-dest"]));
}

/** The part to send, or null for the whole file. Throws a 416. As HTTP allows, several ranges get the whole file. */
export function chooseRange(headers: IncomingHttpHeaders, size: number): ByteRange | null {
  const header = headers.range;
  if (!header || !/^bytes=/i.test(header)) return null;
  const { code, ranges } = parse(size, header);
  if (code & MALFORMED) return null;
  if (ranges.length === 0) {
    throw new Refusal(
      416,
      "range_not_satisfiable",
      `The file has ${size} bytes, and the range lies outside them.`,
      {
        "Content-Range": `bytes */${size}`,
      },
    );
  }
  const [only, second] = combineRanges(ranges);
  if (!only || second) return null;
  // A media element asks again for the rest. ffmpeg, curl and wget would take a short answer for the whole.
  const isPlaying = isPlayedInParts(headers, size) && /^bytes=\s*\d+-\s*$/i.test(header);
  return {
    start: only.start,
    end: isPlaying ? Math.min(only.end, only.start + MEDIA_ELEMENT_BYTES - 1) : only.end,
  };
}
