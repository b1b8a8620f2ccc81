export type Display = "image" | "audio" | "video" | "pdf" | "text";

/** The types that a browser shows without running anything that the sender wrote. */
const DISPLAYS: [RegExp, Display][] = [
  [/^image\/(jpeg|png|apng|gif|webp|avif|bmp)$/, "image"],
  [/^audio\/(x-)?(mpeg|mp3|mp4|m4a|aac|ogg|opus|wav|wave|vnd\.wave|flac|webm)$/, "audio"],
  [/^video\/(x-)?(mp4|m4v|mpeg|webm|ogg|quicktime|matroska|3gpp)$/, "video"],
  [/^application\/pdf$/, "pdf"],
  [/^text\/plain$/, "text"],
];

/** Types that another page could load as a script, a style or a document, whatever the disposition. */
const ACTIVE = /html|[/+]xml$|xsl|script|\/css$|wasm|json|manifest|flash|^multipart\//;

export function displayOf(mimeType: string): Display | null {
  return DISPLAYS.find(([pattern]) => pattern.test(mimeType))?.[1] ?? null;
}

export function contentTypeOf(mimeType: string): string {
  if (mimeType === "text/plain") return "text/plain; charset=utf-8";
  return ACTIVE.test(mimeType) ? "application/octet-stream" : mimeType;
}
