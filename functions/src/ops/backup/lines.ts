/** Firestore's limit on a document is half of this. */
const MAX_LINE_LENGTH = 2 * 2 ** 20;

/** The file as a whole cannot be imported. */
export class BadExport extends Error {}

/** By the byte-order mark, or else by where the zero bytes fall in the ASCII that the file begins with. */
function encodingOf([first, second, third, fourth]: Uint8Array): string {
  if (first === 0x1f && second === 0x8b)
    throw new BadExport("The file is compressed. Unpack it with gunzip first.");
  if ((first === 0 && second === 0) || (third === 0 && fourth === 0))
    throw new BadExport("The file is in UTF-32. Save it as UTF-8.");
  if (first === 0xff || second === 0) return "utf-16le";
  return first === 0xfe || first === 0 ? "utf-16be" : "utf-8";
}

/** Bytes that are not valid in the encoding come out as this. An export escapes the real character, so it never holds it. */
export const UNREADABLE = "\ufffd";

async function* textOf(source: AsyncIterable<Uint8Array>): AsyncGenerator<string> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let head = Buffer.alloc(0);
  for await (const chunk of source) {
    if (decoder) yield decoder.decode(chunk, { stream: true });
    else if ((head = Buffer.concat([head, chunk])).length >= 4) {
      decoder = new TextDecoder(encodingOf(head));
      yield decoder.decode(head, { stream: true });
    }
  }
  yield decoder ? decoder.decode() : head.toString();
}

/** The lines that are not blank, with their numbers, from UTF-8 or UTF-16 with any line ending. */
export async function* textLinesOf(
  source: AsyncIterable<Uint8Array>,
): AsyncGenerator<{ number: number; text: string }> {
  let rest = "";
  let number = 0;
  for await (const text of textOf(source)) {
    // A CR at the very end waits, since an LF may follow it.
    const lines = (rest + text).split(/\r*\n|\r(?!\r*$)/);
    rest = lines.pop() ?? "";
    for (const line of lines) {
      number++;
      if (line.trim()) yield { number, text: line.trim() };
    }
    if (rest.length > MAX_LINE_LENGTH)
      throw new BadExport(`Line ${number + 1} is longer than any record can be (2 MiB).`);
  }
  // Old Windows tools end a text file with Ctrl-Z.
  const last = rest.replaceAll("\u001a", "").trim();
  if (last) yield { number: number + 1, text: last };
}
