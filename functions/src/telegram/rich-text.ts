import { type Formatted, joined, mapAddress, separated } from "./post.ts";

type Node = Record<string, unknown>;

const STYLES = ["bold", "italic", "underline", "strikethrough", "spoiler", "code"];
/** These hold a file, which gets a link, or nothing that a reader sees. */
const WORDLESS = [
  "photo",
  "video",
  "animation",
  "audio",
  "document",
  "voice_note",
  "collage",
  "slideshow",
  "anchor",
];

function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

function nodeOf(value: unknown): Node {
  return typeof value === "object" && value !== null ? (value as Node) : {};
}

function inline(value: unknown): Formatted {
  if (typeof value === "string") return joined([value]);
  if (Array.isArray(value)) return joined(value.map(inline));
  if (value === undefined || value === null) return joined([]);
  const { type, text, url, alternative_text: emoji, expression, button } = nodeOf(value);
  const words = inline(text ?? emoji ?? expression ?? button);
  if (typeof url === "string") return joined([words], { type: "text_link", url });
  return typeof type === "string" && STYLES.includes(type) ? joined([words], { type }) : words;
}

function listItem(value: unknown): Formatted {
  const { label, has_checkbox: hasBox, is_checked: isChecked, blocks } = nodeOf(value);
  return separated([inline(label), hasBox ? (isChecked ? "☑" : "☐") : "", richText(blocks)], " ");
}

function bodyOf(node: Node): Formatted | string {
  const { type, language } = node;
  const usual = separated([inline(node.text), richText(node.blocks)], "\n");
  switch (type) {
    case "heading":
      return joined([usual], { type: "bold" });
    case "pre":
      return joined([usual], { type: "pre", ...(typeof language === "string" && { language }) });
    case "blockquote":
    case "expandable_blockquote":
    case "pullquote":
      return joined([usual], { type: "blockquote" });
    case "mathematical_expression":
      return joined([inline(node.expression)], { type: "code" });
    case "divider":
      return "———";
    case "list":
      return separated(listOf(node.items).map(listItem), "\n");
    case "details":
      return separated([joined([inline(node.summary)], { type: "bold" }), usual], "\n");
    case "table":
      return separated(
        listOf(node.cells).map((row) => separated(listOf(row).map(inline), " | ")),
        "\n",
      );
    case "buttons":
      return separated(listOf(node.buttons).map(inline), " | ");
    case "map": {
      const { latitude, longitude } = nodeOf(node.location);
      return `[location] ${mapAddress({ latitude: Number(latitude), longitude: Number(longitude) })}`;
    }
    default:
      return usual.text || typeof type !== "string" || [...WORDLESS, "paragraph"].includes(type)
        ? usual
        : `[${type}]`;
  }
}

/** A rich message's blocks as one text, a block to a line, with entities for what they were. */
export function richText(blocks: unknown): Formatted {
  const lines = listOf(blocks)
    .map(nodeOf)
    .flatMap((node) => [
      bodyOf(node),
      inline(node.caption),
      inline(nodeOf(node.caption).credit ?? node.credit),
    ]);
  return separated(lines, "\n");
}

export function hasHiddenFile(value: unknown): boolean {
  const node = nodeOf(value);
  return node.has_spoiler === true || [...listOf(node.blocks), ...listOf(node.items)].some(hasHiddenFile);
}
