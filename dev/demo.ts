import type { Instance } from "../functions/src/instance.ts";
import { listLinks } from "../functions/src/links/list.ts";
import { type LinkView, viewOf } from "../functions/src/links/view.ts";
import { SAMPLE_CHAT, sampleUpdates } from "./simulator/samples.ts";
import type { Simulator } from "./simulator/simulator.ts";
import { postUpdate } from "./site.ts";

/** Posts the sample files. With `read`, it also opens each link a few times, so that the dashboard has real counts to show. */
export async function postSamples(
  { db, settings, tally }: Instance,
  telegram: Simulator,
  { read }: { read: boolean },
): Promise<LinkView[]> {
  for (const update of sampleUpdates(telegram)) {
    const { status } = await postUpdate(settings.webhookUrl, settings.webhookSecret, update);
    if (status !== 200) throw new Error(`The webhook answered a sample with ${status}.`);
  }
  const { items } = await listLinks(db, { chatIds: [SAMPLE_CHAT.id] }, { limit: 20 });
  if (read) {
    const visits = items.flatMap((link, index) =>
      Array.from(
        { length: Math.max(8 - index, 1) },
        () => new URL(`/content/${link.id}`, settings.webhookUrl),
      ),
    );
    for (const url of visits) await (await fetch(url)).arrayBuffer();
    await tally.flush();
  }
  return items.map((link) => viewOf(link, settings));
}
