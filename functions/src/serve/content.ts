import { allowsRange, fresh } from "fresh";
import type { Handler } from "../http/handler.ts";
import { Refusal } from "../http/refusal.ts";
import type { Instance } from "../instance.ts";
import { isExpired, isTooLarge, type Link } from "../links/link.ts";
import { Budget } from "../stats/budget.ts";
import { FileTooBig } from "../telegram/errors.ts";
import { publicUrlOf, refusalFor, tooLarge } from "./failures.ts";
import { ALWAYS, cacheControl, type Headers, PREFLIGHT } from "./headers.ts";
import { fileOf, type Offer, offerOf } from "./offer.ts";
import { errorPage } from "./pages/error-page.ts";
import { playerOffer } from "./pages/player.ts";
import { viewPage } from "./pages/view-page.ts";
import { chooseRange } from "./ranges.ts";
import { type Asked, parseRequest } from "./request.ts";

import { Visit } from "./visit.ts";

const NEVER_CACHED: Headers = { ...ALWAYS, "Cache-Control": "no-store" };

function checkServable(link: Link | null, now: number): asserts link is Link {
  if (!link)
    throw new Refusal(
      404,
      "not_found",
      "There is no file at this address. Check that the link was copied whole.",
    );
  if (link.status === "revoked")
    throw new Refusal(410, "revoked", "This link was revoked, so its file is no longer shared.");
  if (isExpired(link, now))
    throw new Refusal(410, "expired", "This link has expired, so its file is no longer shared.");
}

async function sendFile(visit: Visit, offer: Offer, caching: string): Promise<void> {
  const { req, counts } = visit;
  const headers: Headers = { ...offer.headers, "Cache-Control": caching };
  const validators = { getHeader: (name: string) => (name === "etag" ? headers.ETag : undefined) };
  if (fresh(req.headers, validators)) return visit.answer(304, headers);
  if (req.method === "HEAD")
    return visit.answer(200, { ...headers, "Content-Length": offer.size ?? (await offer.open(visit)).size });

  const bytes = await offer.open(visit);
  const part =
    req.headers.range && allowsRange(req.headers, validators)
      ? chooseRange(req.headers.range, bytes.size)
      : null;
  const range = part ?? { start: 0, end: bytes.size - 1 };
  const length = range.end - range.start + 1;
  headers["Content-Length"] = length;
  if (part) headers["Content-Range"] = `bytes ${part.start}-${part.end}/${bytes.size}`;
  counts[bytes.tier === "telegram" ? "cacheMisses" : "cacheHits"]++;
  visit.hold?.resize(length);
  await visit.send(part ? 206 : 200, headers, length, bytes.read(range, visit));
}

function refuse(visit: Visit, refusal: Refusal): void {
  const { req, res } = visit;
  visit.counts.refusals[refusal.code] = 1;
  // Too late for a status. Cutting the connection is what tells the reader that the file is not whole.
  if (res.headersSent) return void res.destroy();
  const { headers, body } = req.headers.accept?.includes("text/html")
    ? errorPage(refusal)
    : { headers: { "Content-Type": "application/json; charset=utf-8" }, body: JSON.stringify(refusal) };
  visit.answer(refusal.status, { ...NEVER_CACHED, ...headers, ...refusal.headers }, body);
}

/** The `content` function. */
export function createContent(instance: Instance): Handler {
  const { settings, lookup, now } = instance;
  const budget = new Budget(instance, instance.tally);

  async function serve(visit: Visit, link: Link, asked: Asked): Promise<void> {
    await budget.refresh(link);
    if (asked.part === "view") {
      budget.admit(link, 0);
      if (isTooLarge(link.file)) throw new FileTooBig();
      const { headers, body } = viewPage(link, settings.publicBaseUrl);
      return visit.answer(200, { ...NEVER_CACHED, ...headers }, body);
    }
    const offer = asked.part === "player" ? playerOffer(link) : offerOf(instance, link, asked);
    visit.hold = budget.admit(link, offer.size ?? settings.cacheMaxFileBytes);
    await sendFile(visit, offer, cacheControl(link, settings.cdnMaxAgeSeconds, now()));
  }

  async function answer(visit: Visit): Promise<void> {
    const { method, url = "" } = visit.req;
    if (method !== "GET" && method !== "HEAD")
      throw new Refusal(405, "method_not_allowed", "Links answer GET and HEAD.", {
        Allow: "GET, HEAD, OPTIONS",
      });
    const asked = parseRequest(url);
    const link = (visit.link = await lookup.find(asked.id));
    checkServable(link, now());
    try {
      await serve(visit, link, asked);
    } catch (error) {
      if (!(error instanceof FileTooBig)) throw error;
      const location = await publicUrlOf(instance, link);
      const file = fileOf(link, asked.part);
      if (!location) throw tooLarge(isTooLarge(file) ? file.size : null);
      visit.answer(302, { ...NEVER_CACHED, Location: location }, "");
    }
  }

  async function finish(visit: Visit, answering: Promise<void>): Promise<void> {
    await answering.catch((error: unknown) => {
      if (!visit.res.destroyed) refuse(visit, refusalFor(instance, error));
    });
    visit.count();
    if (visit.link) visit.finishFirst(budget.alertsDue(visit.link));
    await visit.end();
  }

  return (req, res) => {
    if (req.method === "OPTIONS") return void res.writeHead(204, PREFLIGHT).end();
    const visit = new Visit(instance, req, res);
    return finish(visit, answer(visit));
  };
}
