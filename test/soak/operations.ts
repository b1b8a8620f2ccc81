import { setTimeout as sleep } from "node:timers/promises";
import sharp from "sharp";
import { SECOND } from "../../functions/src/time.ts";
import { CHAT, MiB, SENDER, times } from "../support/data.ts";
import type { SoakFile } from "./files.ts";
import { KEEPING_CHAT, type Known, type World } from "./world.ts";

/** The docs promise that a revocation holds on every instance within this. */
export const REVOKED_WITHIN = 10 * SECOND;

export const weighted = <T extends string>(weights: Record<T, number>) =>
  Object.entries<number>(weights).flatMap(([name, weight]) => times(weight, () => name as T));

const KINDS = weighted({ photo: 130, document: 55, segmented: 4, large: 2, picture: 7, sticker: 2 });

/** Reads a link and judges the answer. Gives the outcome, which is "refused" or "cut off" when a fault got in the way. */
export async function read(world: World, link: Known, part: "whole" | "range" | "form") {
  const { platform, dice } = world;
  const { size, form, kind } = link.file;
  const start = part === "range" ? Math.floor(dice() * size) : 0;
  const length = part === "range" ? Math.min(size - start, 1 + Math.floor(dice() * MiB)) : size;
  const query = part === "form" ? `?${form!.query}` : kind === "sticker" ? "?original" : "";
  const headers = { ...(part === "range" && { Range: `bytes=${start}-${start + length - 1}` }) };
  const mustBeGone = Date.now() > (link.goneAt ?? Infinity) + REVOKED_WITHIN;
  const answer = await fetch(`${platform.url}/content/${link.id}${query}`, { headers })
    .then(async (response) => ({ status: response.status, bytes: Buffer.from(await response.arrayBuffer()) }))
    .catch(() => null);
  if (!answer) return "cut off";
  const { status, bytes } = answer;
  if ([502, 503, 504].includes(status)) return "refused";
  if ([404, 410].includes(status) && link.goneAt) return "gone";
  const isRight =
    status === (part === "range" ? 206 : 200) &&
    !mustBeGone &&
    (part === "form"
      ? (await sharp(bytes).metadata()).width === form!.width
      : bytes.equals(link.file.read(start, length)));
  if (isRight) return `${part}, ${kind}`;
  const said = status >= 400 ? String(bytes) : `${bytes.length} bytes`;
  world.wrong.push(`${part} of ${mustBeGone ? "revoked " : ""}${kind} ${link.id}: ${status}, ${said}`);
  return "wrong";
}

/** As Telegram, or an operator, tries again. */
async function until(attempt: () => Promise<boolean>) {
  for (let tries = 0; !(await attempt().catch(() => false)); tries++) {
    if (tries === 100) throw new Error("An update or a call of the API was refused 100 times.");
    await sleep(500);
  }
}

export function operationsOf(world: World) {
  const { platform, chat, known, dice, pick } = world;
  async function send(message) {
    const update = chat.posted(message);
    await until(async () => (await platform.update(update)) === 200 && dice() > 0.05);
  }
  async function newFile(kind = pick(KINDS)): Promise<SoakFile> {
    return known.length > 0 && dice() < 0.05 ? pick(known).file : { kind, ...(await world.makers[kind]()) };
  }
  async function post(files: SoakFile[]) {
    const where = dice() < 0.15 ? KEEPING_CHAT : CHAT;
    const parts = files.map(({ fields }) => ({ ...fields }));
    const messages =
      files.length > 1
        ? chat.album(where, SENDER, parts)
        : [chat.message(where, { from: SENDER, ...parts[0] })];
    await Promise.all(messages.map(send));
    const album: Known[] = [];
    for (const [index, message] of messages.entries()) {
      const links = await world.linksOf(message);
      if (links.length === 1) album.push({ id: links[0]!.id, file: files[index]!, message, album });
      else world.wrong.push(`${links.length} links for an acknowledged ${files[index]!.kind}`);
    }
    known.push(...album);
  }
  /** Half of all readers want one of the newest links. */
  const anyLink = () => pick(dice() < 0.5 ? known.slice(-30) : known);
  async function end(linksOf: (link: Known) => Known[], act: (link: Known) => Promise<unknown>) {
    const link = anyLink();
    const ended = linksOf(link);
    if (ended.some(({ goneAt }) => goneAt)) return;
    for (const one of ended) one.goneAt = Infinity;
    await act(link);
    for (const one of ended) one.goneAt = Date.now();
  }
  const callApi = (line: string, body?: object) =>
    until(async () => (await platform.api(line, body)).status < 500);

  return {
    post: async () => post([await newFile()]),
    album: async () => post(await Promise.all(times(pick([2, 3, 5]), () => newFile("photo")))),
    async read() {
      const link = anyLink();
      const wholeShare = link.file.size > 5 * MiB ? 0.1 : 0.7;
      const part = link.file.form && dice() < 0.5 ? "form" : dice() < wholeShare ? "whole" : "range";
      world.count(`read: ${await read(world, link, part)}`);
    },
    hangUp: () =>
      fetch(`${platform.url}/content/${anyLink().id}`)
        .then((response) => response.body?.cancel())
        .catch(() => {}),
    command: () =>
      end(
        ({ album }) => album,
        ({ message }) => send(chat.command(message.chat, SENDER, "/revoke", message)),
      ),
    revoke: () =>
      end(
        (link) => [link],
        ({ id }) => callApi(`PATCH /content/${id}`, { status: "revoked" }),
      ),
    erase: () =>
      end(
        (link) => [link],
        ({ id }) => callApi(`DELETE /content/${id}`),
      ),
    maintain: () => platform.maintain(),
    // The first instance of each is spared, so that its memory can be watched.
    kill: () =>
      pick([
        () => platform.kill("content", 1),
        () => platform.kill("telegramWebhook", 1),
        () => platform.kill("api"),
        () => platform.kill("maintenance"),
      ])(),
  };
}
