import type { Formatted, MessageFacts } from "../../telegram/post.ts";
import { compose, type ComposeOptions, senderName, withLinksSpelledOut } from "./compose.ts";
import { blocksOf, enclosed, type Line, linesOf, nested, type Run, type Style, textOf } from "./lines.ts";
import { HIDDEN_MARK, lineOf, marked, type Piece, unmistakable, withoutPings } from "./plain.ts";
import { split } from "./split.ts";

/** Servers must take stanzas of 10,000 bytes (RFC 6120). This leaves room for the rest of one. */
const MAX_BODY_BYTES = 8000;
const DIRECTIVES: Partial<Record<Style, string>> = { bold: "*", italic: "_", strikethrough: "~" };

export interface XmppText {
  body: string;
  /** Whether clients should read XEP-0393's marks in it. Where we wrote none, any that are there are the sender's text. */
  isStyled: boolean;
  hasHiddenWords: boolean;
}

function inline({ runs }: Line, mayStyle: boolean): string {
  const leaf = ({ kind, text }: Run): Piece[] => [
    {
      text: kind === "code" && mayStyle && !text.includes("`") ? enclosed(text, "`") : text,
      isExact: kind === "code" || kind === "address",
    },
  ];
  const wrap = (style: Style, inner: Piece[][], covered: Run[]): Piece[] => {
    if (style === "spoiler") return marked(inner.flat(), `${HIDDEN_MARK} `, "");
    const directive = DIRECTIVES[style];
    // Nothing can be escaped, so a directive in the words would end the span. Struck-out words are marked even so.
    const isClear =
      directive && (style === "strikethrough" || (mayStyle && !textOf(covered).includes(directive)));
    return isClear ? marked(inner.flat(), directive, directive) : inner.flat();
  };
  return lineOf(nested(runs, leaf, wrap).flat());
}

function write(part: Formatted, name: string): XmppText {
  const lines = linesOf(part);
  // A fence of the sender's own would open a block, or end ours. Then clients are told to read no marks at all.
  const mayStyle = !lines.some(({ runs }) => /^[>\s]*```/.test(textOf(runs)));
  const written = blocksOf(lines).flatMap((block) => {
    const [{ pre, isQuoted }] = block;
    const texts =
      pre && mayStyle
        ? ["```", ...block.map(({ runs }) => textOf(runs)), "```"]
        : block.map((line) => inline(line, mayStyle));
    return texts.map((text) => ({
      text: isQuoted ? `> ${text}` : text,
      isSafe: isQuoted || Boolean(pre && mayStyle),
    }));
  });
  // A quote or a fence counts only at the start of a line.
  const opening = written[0]?.isSafe ? "\n" : " ";
  const body = written
    .map(({ text, isSafe }, index) => (isSafe || index === 0 ? text : unmistakable(text)))
    .join("\n");
  const runs = lines.flatMap((line) => line.runs);
  const hasMarks =
    lines.some(({ isQuoted }) => isQuoted) ||
    runs.some(({ kind, styles }) => kind === "code" || styles.some((style) => DIRECTIVES[style]));
  return {
    body: `${name}${opening}${body}`,
    isStyled: mayStyle && hasMarks,
    hasHiddenWords: runs.some(({ styles }) => styles.includes("spoiler")),
  };
}

/** As it stands in a stanza. */
function xmlBytes(text: string): number {
  return Buffer.byteLength(text) + 4 * (text.match(/[<>&]/g)?.length ?? 0);
}

export function xmppName(author: string | null): string {
  return `<${withoutPings(senderName(author))}>`;
}

/** A message's words as bodies for a room, each under the sender's name. None when it has no words. */
export function writeForXmpp(facts: MessageFacts, options?: ComposeOptions): XmppText[] {
  const name = xmppName(facts.author);
  return split(
    withLinksSpelledOut(compose(facts, options)),
    (part) => write(part, name),
    ({ body }) => xmlBytes(body) <= MAX_BODY_BYTES,
  );
}
