import { createInstance } from "../../functions/src/instance.ts";
import { RequestContext } from "../../functions/src/cache/context.ts";
import { wantedOf } from "../../functions/src/acts/link-file.ts";
import { parseSettings } from "../../functions/src/settings/settings.ts";
import { MiB } from "../support/data.ts";
import type { Deployment } from "../support/deployment.ts";
import { startDataCentres } from "../support/mtproto/data-centres.ts";
import { memoryOf } from "../support/programs.ts";
import { BUDGETS, timed } from "./contenders.ts";
import { alternate, compare } from "./report.ts";

/** Files beyond the Bot API, through the platform's stand-in. */
export async function large(deployment: Deployment) {
  const centres = await startDataCentres();
  deployment.cleanup.push(() => centres.close());
  const platform = await deployment.startPlatform({ ...BUDGETS, ...centres.env });
  const share = (mib: number) => {
    const { number: _number, ...ids } = centres.addFile(mib * MiB, Math.random());
    return deployment.post({ document: { ...ids, file_name: "film.mp4" } });
  };
  async function download(mib: number) {
    const { length, last } = await timed(`${platform.url}/content/${(await share(mib)).id}`);
    if (length !== mib * MiB) throw new Error(`${length} bytes came of ${mib} MiB.`);
    return last;
  }
  // The same client, asked for one part after another, with no cache and no reader.
  const settings = parseSettings({ ...deployment.env, ...centres.env }, "http://unused");
  const { origins } = createInstance({ ...deployment.instance, settings }).cache;
  async function partByPart(mib: number) {
    const link = await share(mib);
    const context = new RequestContext(() => {});
    let began = 0;
    // The first part pays for the connection, and is not timed.
    for (let start = 0; start < mib * MiB; start += MiB) {
      const { chunks } = await origins.open(
        wantedOf(link, link.file),
        { start, end: start + MiB - 1 },
        context,
      );
      await Array.fromAsync(chunks);
      began ||= performance.now();
    }
    return ((performance.now() - began) * mib) / (mib - 1);
  }

  await download(50);
  centres.latencyMs = 100;
  const speed = await alternate("100 MiB by MTProto, Telegram 100 ms away: MiB a second", 3, {
    Permagram: async () => 100_000 / (await download(100)),
    "one part at a time": async () => 100_000 / (await partByPart(100)),
  });
  compare("against one at a time", speed.Permagram!, speed["one part at a time"]!, { least: 3 });
  const peakFor = (mib: number) => async () => {
    await platform.kill("content");
    await download(mib);
    return memoryOf(platform.pidsOf("content")[0]!);
  };
  const mib = await alternate("One download by MTProto: peak MiB", 1, {
    "100 MiB": peakFor(100),
    "1 GiB": peakFor(1024),
  });
  compare("for 10 times the size", mib["1 GiB"]!, mib["100 MiB"]!, { most: 1.25 });
  await platform.close();
}
