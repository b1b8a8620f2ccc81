import { randomBytes } from "node:crypto";
import type { Link } from "../../links/link.ts";
import { savedName } from "../../media/names.ts";
import { linkUrl } from "../../links/view.ts";
import { readableSize } from "../../text.ts";
import { type Display, displayOf } from "../../media/types.ts";
import { isAnimatedSticker } from "../offer.ts";
import { html, type HtmlPage, type Markup, page } from "./layout.ts";

// Addresses in the page are bare queries, which hold under any origin and prefix that led here.
function preview(link: Link, display: Display | null, name: string): Markup | null {
  if (display === "image") return html`<img src="?file" alt="${name}" />`;
  if (display === "audio") return html`<audio src="?file" controls preload="metadata"></audio>`;
  if (display === "video" && (link.kind === "animation" || link.kind === "sticker")) {
    return html`<video src="?file" controls autoplay loop muted playsinline></video>`;
  }
  if (display === "video") return html`<video src="?file" controls playsinline preload="metadata"></video>`;
  return link.thumb && html`<img src="?thumb" alt="" />`;
}

function openGraph(
  link: Link,
  display: Display | null,
  url: string,
  title: string,
  description: string,
): Markup {
  const tags = {
    "og:type": display === "video" ? "video.other" : "website",
    "og:title": title,
    "og:description": description,
    "og:url": `${url}?view`,
    "og:image": display === "image" ? url : link.thumb && `${url}?thumb`,
    ...((display === "video" || display === "audio") && {
      [`og:${display}`]: url,
      [`og:${display}:type`]: link.file.mimeType,
    }),
    "twitter:card": display === "image" ? "summary_large_image" : "summary",
  };
  const metas = Object.entries(tags).map(
    ([name, content]) => content && html`<meta property="${name}" content="${content}" />`.markup,
  );
  return { markup: metas.join("") };
}

/** The page for people. A link grants the file and nothing more, so no chat, sender or caption is on it. */
export function viewPage(link: Link, baseUrl: string): HtmlPage {
  const animated = isAnimatedSticker(link);
  const display = displayOf(link.file.mimeType);
  const name = savedName(link.file.name);
  const size = link.file.size === null ? link.file.mimeType : readableSize(link.file.size);
  const nonce = randomBytes(16).toString("base64");
  const shown = preview(link, display, name);
  return page(
    name,
    openGraph(link, display, linkUrl(link, baseUrl), name, size),
    html`${
        animated
          ? html`<div id="sticker" role="img" aria-label="Animated sticker">${shown}</div>
              <script nonce="${nonce}" src="?player" defer></script>`
          : shown
      }
      <h1>${name}</h1>
      <p>${size}</p>
      ${display === "pdf" || display === "text" ? html`<a href="?file">Open</a>` : null}
      <a href="?download">Download</a>`,
    animated ? `; script-src 'nonce-${nonce}'; connect-src 'self'` : "",
  );
}
