import type { Link } from "../../links/link.ts";
import { conversionToShow, linkUrl, showUrlOf } from "../../links/view.ts";
import { sizeOf, type StoredFile } from "../../media/file.ts";
import { savedName } from "../../media/names.ts";
import { contentTypeOf, type Display, displayOf, typeOf } from "../../media/types.ts";
import type { Settings } from "../../settings/settings.ts";
import { readableSize } from "../../text.ts";
import { limitSentence } from "../failures.ts";
import { html, type HtmlPage, type Markup, page } from "./layout.ts";

/** For a file that is too large to serve: its message on t.me, if its chat is public. */
type Elsewhere = { url: string | null } | null;

const STICKER_SIDE = 256;

/** With its size, the browser keeps the picture's space before it loads. Without, it is given a box. */
function picture(src: string, alt: string, { width, height }: Pick<StoredFile, "width" | "height">): Markup {
  return width && height
    ? html`<img src="${src}" alt="${alt}" width="${String(width)}" height="${String(height)}" />`
    : html`<img src="${src}" alt="${alt}" class="unsized" />`;
}

// Addresses in the page are bare queries, which hold under any origin and prefix that led here.
function preview(link: Link, display: Display | null, name: string): Markup | null {
  if (conversionToShow(link)) {
    if (link.kind !== "sticker") return picture("?show", name, {});
    const { width = 1, height = 1 } = link.original ?? link.file;
    const scale = STICKER_SIDE / Math.max(width, height);
    const moving = picture("?show", "Animated sticker", {
      width: Math.round(width * scale),
      height: Math.round(height * scale),
    });
    return html`<picture
      >${link.thumb && html`<source srcset="?thumb" media="(prefers-reduced-motion: reduce)" />`}${moving}</picture
    >`;
  }
  if (display === "image") return picture("?file", name, link.file);
  if (display === "audio") return html`<audio src="?file" controls preload="metadata"></audio>`;
  if (display === "video" && (link.kind === "animation" || link.kind === "sticker")) {
    return html`<video src="?file" controls autoplay loop muted playsinline></video>`;
  }
  if (display === "video") return html`<video src="?file" controls playsinline preload="metadata"></video>`;
  return link.thumb && picture("?thumb", "", link.thumb);
}

function openGraph(
  link: Link,
  display: Display | null,
  baseUrl: string,
  title: string,
  description: string,
): Markup {
  const url = linkUrl(link, baseUrl);
  const image = showUrlOf(link, baseUrl) ?? (display === "image" ? url : null);
  const tags = {
    "og:type": display === "video" ? "video.other" : "website",
    "og:title": title,
    "og:description": description,
    "og:url": `${url}?view`,
    "og:image": image ?? (link.thumb && `${url}?thumb`),
    ...((display === "video" || display === "audio") && {
      [`og:${display}`]: url,
      [`og:${display}:type`]: contentTypeOf(link.file),
    }),
    "twitter:card": image ? "summary_large_image" : "summary",
  };
  const metas = Object.entries(tags).map(
    ([name, content]) => content && html`<meta property="${name}" content="${content}" />`.markup,
  );
  return { markup: metas.join("") };
}

function actions(display: Display | null, settings: Settings, elsewhere: Elsewhere): Markup {
  if (!elsewhere)
    return html`${display === "pdf" || display === "text" ? html`<a href="?file">Open</a>` : null}
      <a href="?download">Download</a>`;
  const where = elsewhere.url
    ? html`<a href="${elsewhere.url}" rel="noreferrer">Open it in Telegram</a>`
    : html`<p>
        It can be had in the Telegram chat where it was posted, or from whoever sent you this link.
      </p>`;
  return html`<p>This file is too large to serve here: ${limitSentence(settings)}.</p>
    ${where}`;
}

/** The page for people. A link grants one file and nothing more, so no chat, sender, caption or album is on it. */
export function viewPage(link: Link, settings: Settings, elsewhere: Elsewhere): HtmlPage {
  const display = elsewhere ? null : displayOf(typeOf(link.file));
  const name = savedName(link.file);
  const bytes = sizeOf(link.file);
  const size = bytes === null ? typeOf(link.file) : readableSize(bytes);
  return page(
    name,
    openGraph(link, display, settings.publicBaseUrl, name, size),
    html`${preview(link, display, name)}
      <h1>${name}</h1>
      <p>${size}</p>
      ${actions(display, settings, elsewhere)}`,
  );
}
