import { fileTypeFromBuffer } from "file-type";
import type { Inspection } from "./file.ts";
import {
  canonicalType,
  isSafeMedia,
  isSameContainer,
  PLAIN_TEXT,
  type Typed,
  typeOf,
  UNKNOWN_TYPE,
} from "./types.ts";

const SIGNATURE_BYTES = 16 * 1024;
/** A text is taken for UTF-8 if this much of it is. */
const TEXT_BYTES = 4 * 2 ** 20;
const CHARSET_SAMPLE_BYTES = 32 * 1024;

const BYTE_ORDER_MARKS: [hex: string, charset: string][] = [
  ["efbbbf", "utf-8"],
  ["fffe", "utf-16le"],
  ["feff", "utf-16be"],
];
/** Their signatures are two or three bytes long, which other files meet by chance. */
const WEAK_SIGNATURES = ["audio/mpeg", "audio/aac", "image/bmp", "video/mpeg"];

function markedCharset(head: Buffer): string | undefined {
  return BYTE_ORDER_MARKS.find(([hex]) => head.toString("hex", 0, 3).startsWith(hex))?.[1];
}

/** By the bytes that the WHATWG's MIME Sniffing standard calls binary. Logs may hold a bell or a backspace. */
function isText(head: Buffer): boolean {
  const isBinary = (byte: number): boolean =>
    byte < 0x07 || (byte > 0x0d && byte < 0x20 && byte !== 0x1a && byte !== 0x1b);
  return markedCharset(head) !== undefined || !head.some(isBinary);
}

function decodes(charset: string, bytes: Buffer, isWhole: boolean): boolean {
  try {
    new TextDecoder(charset, { fatal: true }).decode(bytes, { stream: !isWhole });
    return true;
  } catch {
    return false;
  }
}

async function charsetOf(text: Buffer, isWhole: boolean): Promise<string> {
  const marked = markedCharset(text);
  if (marked) return marked;
  if (decodes("utf-8", text, isWhole)) return "utf-8";
  const { analyse } = await import("chardet");
  // ASCII says nothing of the charset, and a long log or program may begin with pages of it.
  const start =
    text.lastIndexOf(
      "\n",
      text.findIndex((byte) => byte > 0x7f),
    ) + 1;
  const sample = text.subarray(start, start + CHARSET_SAMPLE_BYTES);
  const guess = analyse(sample).find(
    ({ name }) => !/^(UTF|ASCII)/.test(name) && decodes(name, sample, false),
  );
  return guess ? new TextDecoder(guess.name).encoding : "windows-1252";
}

/** The type that the first bytes show, where that plainly contradicts `declared`. */
async function contradiction(file: Typed, declared: string, head: Buffer): Promise<string | null> {
  const found = canonicalType((await fileTypeFromBuffer(head).catch(() => undefined))?.mime ?? UNKNOWN_TYPE);
  if (!isSafeMedia(found) || isSameContainer(found, declared)) return null;
  // Illustrator's files are PDFs, and are wanted in Illustrator.
  if (found === "application/pdf") return /\.ai$/i.test(file.name) ? null : found;
  const isWeak = WEAK_SIGNATURES.includes(found) && head.toString("latin1", 0, 3) !== "ID3";
  return isText(head) || (isWeak && !isSafeMedia(declared)) ? null : found;
}

/** Finds what a file is from its beginning, which `read` gives. */
export async function inspect(
  file: Typed,
  size: number,
  read: (most: number) => Promise<Buffer>,
): Promise<Inspection> {
  const declared = typeOf(file);
  const head = await read(declared === PLAIN_TEXT ? TEXT_BYTES : SIGNATURE_BYTES);
  const signature = head.subarray(0, SIGNATURE_BYTES);
  const mimeType = (await contradiction(file, declared, signature)) ?? declared;
  if (mimeType !== PLAIN_TEXT) return { mimeType, size };
  // Its name made it text and it is none, such as a video that ends in .ts.
  if (!isText(signature)) return { mimeType: canonicalType(file.mimeType), size };
  return { mimeType, charset: await charsetOf(head, head.length === size), size };
}
