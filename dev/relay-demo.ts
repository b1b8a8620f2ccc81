import { json } from "node:stream/consumers";
import { handleUpdate } from "../functions/src/ingest/bot.ts";
import type { Instance } from "../functions/src/instance.ts";
import { destinationInput } from "../functions/src/relay/destination-schema.ts";
import { destinations } from "../functions/src/relay/destinations.ts";
import { removeDestination } from "../functions/src/relay/outbox.ts";
import { Relay } from "../functions/src/relay/relay.ts";
import { FORMAT } from "../functions/src/store/collections.ts";
import { newId } from "../functions/src/store/ids.ts";
import { readUpdate } from "../functions/src/telegram/updates.ts";
import { listen } from "./loopback.ts";
import { ChatSimulator } from "./simulator/chat.ts";
import { SAMPLE_CHAT, SAMPLE_SENDER, samplePhoto } from "./simulator/samples.ts";
import { Simulator } from "./simulator/simulator.ts";

const CAPTION = "Sunday's walk, from the north gate at 9 10.\nRoute: https://example.org/walk_2, bring tea!";

function styled(type: string, words: string): object {
  return { type, offset: CAPTION.indexOf(words), length: words.length };
}

/**
 * Posts a sample album through the real relay, to a Discord and a matterbridge destination on loopback, and gives what
 * each was sent. The destinations are there only for that time.
 */
export async function showRelay(instance: Instance, telegram: Simulator): Promise<string> {
  const { db, now } = instance;
  const heard = { discord: "", bridge: [] as string[] };
  const far = await listen((req, res) => {
    void json(req).then((body) => {
      const { content, username, text } = body as Record<string, string | undefined>;
      if (content) heard.discord = content;
      heard.bridge.push(...(text?.split("\n").map((line) => `<${username}> ${line}`) ?? []));
      res.setHeader("Content-Type", "application/json").end('{"id":"1"}');
    });
  });
  const inputs = [
    { type: "discord", url: `${far.url}/api/webhooks/1/demo` },
    { type: "matterbridge", url: far.url, token: "demo", gateway: "demo" },
  ];
  const made = inputs.map((input) => ({
    ...destinationInput.parse(input),
    v: FORMAT,
    id: newId(),
    chatId: SAMPLE_CHAT.id,
    createdAt: now(),
  }));
  const relay = new Relay({
    ...instance,
    settings: { ...instance.settings, allowPrivateDestinations: true },
  });

  const chat = new ChatSimulator(now, 100);
  const entities = [
    styled("bold", "Sunday's walk"),
    styled("strikethrough", "9"),
    styled("url", "https://example.org/walk_2"),
    styled("spoiler", "tea"),
  ];
  const photos = ["day", "dusk"].map((name) => ({ photo: samplePhoto(telegram, name) }));
  try {
    for (const destination of made) await destinations(db).doc(destination.id).create(destination);
    for (const message of chat.album(SAMPLE_CHAT, SAMPLE_SENDER, photos, {
      caption: CAPTION,
      caption_entities: entities,
    }))
      await relay.deliverAtOnce((await handleUpdate(instance, readUpdate(chat.posted(message)))).notify);
  } finally {
    for (const { id } of made) await removeDestination(db, db.batch(), id);
    await far.close();
  }
  const indented = (lines: string[]): string => lines.map((line) => `  ${line}`).join("\n");
  // With --data, the album was posted in an earlier run.
  if (!heard.discord) return "";
  return `\nIt also posted an album with a formatted caption. Discord got one post, and an edit that made it:\n
${indented(heard.discord.split("\n"))}\n\nIRC got, through matterbridge:\n\n${indented(heard.bridge)}`;
}
