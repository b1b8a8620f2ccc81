import { enclosed } from "./lines.ts";

/** What XMPP and matterbridge share: neither can escape, and both are often bridged on to other networks. */

export const HIDDEN_MARK = "[spoiler]";

/** Written text, and whether it must stay exactly as it is. */
export interface Piece {
  text: string;
  isExact: boolean;
}

/** An invisible space breaks what would ping a whole room further on. Nothing else is changed. */
export function withoutPings(text: string): string {
  return text.replace(
    /@(?=everyone|here|(all|channel|room)\b)|<(?=!(everyone|here|channel|subteam)|@[!&]?\w+[>|])/gi,
    "$&\u200b",
  );
}

/** A ping can be put together from pieces in different styles, so they are joined first. */
export function lineOf(pieces: Piece[]): string {
  let [line, open] = ["", ""];
  for (const { text, isExact } of pieces) {
    if (isExact) [line, open] = [line + withoutPings(open) + text, ""];
    else open += text;
  }
  return line + withoutPings(open);
}

/** Puts marks around pieces, inside any space at their ends. */
export function marked(pieces: Piece[], before: string, after: string): Piece[] {
  const isFilled = ({ text }: Piece): boolean => text.trim() !== "";
  const [first, last] = [pieces.findIndex(isFilled), pieces.findLastIndex(isFilled)];
  return pieces.map((piece, index) => ({
    ...piece,
    text: enclosed(piece.text, index === first ? before : "", index === last ? after : ""),
  }));
}

/** A bridge writes `<Name> words`. A later line of that shape gets a dot, so that it cannot pass for someone else's. */
export function unmistakable(line: string): string {
  return /^[\s\p{Cf}*_~`]*<[^>]+>[\p{Cf}*_~`]*\s/u.test(line) ? `· ${line}` : line;
}
