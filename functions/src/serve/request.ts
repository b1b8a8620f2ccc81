import { Refusal } from "../http/refusal.ts";

/** What a reader asks for. */
export interface Asked {
  id: string;
  part: "file" | "thumb" | "original" | "view" | "player";
  download: boolean;
  png: boolean;
}

const PARTS = ["view", "player", "thumb", "original"] as const;

/** `/{id}/{name}?{query}`, with or without `/content` before it: only a Hosting rewrite keeps the prefix. */
const ADDRESS = /^(?:\/content(?=\/))?\/([^/?]*)[^?]*(?:\?(.*))?$/s;

export function parseRequest(url: string): Asked {
  const [, id = "", search] = ADDRESS.exec(url) ?? [];
  if (!search) return { id, part: "file", download: false, png: false };
  const query = new URLSearchParams(search);
  const format = query.get("format")?.toLowerCase();
  if (format !== undefined && format !== "png")
    throw new Refusal(400, "unsupported_format", "The only format on offer is png.");
  return {
    id,
    part: PARTS.find((part) => query.has(part)) ?? "file",
    download: query.has("download"),
    png: format === "png",
  };
}
