import { hash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeEach, expect, onTestFinished, test } from "vitest";
import { useBrowser } from "../support/browser.ts";
import { startCloud } from "../support/cloud.ts";
import { MiB } from "../support/data.ts";
import { read } from "../support/http.ts";
import { longFilm } from "../support/media.ts";
import { shareLarge, startDataCentres } from "../support/mtproto/data-centres.ts";
import { findProgram, hasOfficial, makeFolder, NEEDS_OFFICIAL, runToEnd } from "../support/programs.ts";
import { at } from "../support/service.ts";

const openPage = useBrowser();
beforeEach(({ skip }) => {
  skip(!hasOfficial(), `the platform's stand-in ${NEEDS_OFFICIAL}`);
  skip(!findProgram("ffmpeg") || !findProgram("wget"), "needs ffmpeg and wget");
});

async function playFrom(video, second: number) {
  await video.evaluate((element: HTMLVideoElement, to) => {
    Object.assign(element, { muted: true, currentTime: to });
    return element.play();
  }, second);
  await expect.poll(() => video.evaluate((element) => element.currentTime)).toBeGreaterThan(second + 0.3);
}

test("Chromium plays a video past its first 4 MiB and seeks in it, in parts of 4 MiB at most", async () => {
  const { service, platform } = await startCloud();
  const link = await service.share(longFilm(18), { file_name: "film.mp4" });
  const page = await openPage();
  const lengths: number[] = [];
  page.on(
    "response",
    (response) => response.status() === 206 && lengths.push(Number(response.headers()["content-length"])),
  );
  await page.goto(`${at(platform, link)}?view`);
  const video = page.locator("video");
  await video.evaluate((element: HTMLVideoElement) => void (element.playbackRate = 8));
  await playFrom(video, 0);
  await expect
    .poll(() => video.evaluate((element: HTMLVideoElement) => element.currentTime))
    .toBeGreaterThan(6);
  for (const second of [15, 2]) await playFrom(video, second);
  expect(Math.max(...lengths)).toBe(4 * MiB);
});

test(
  "wget -c, ffmpeg and a seeking Chromium get the right bytes of a 100 MiB video",
  { timeout: 300_000 },
  async () => {
    const centres = await startDataCentres();
    const folder = makeFolder();
    onTestFinished(() => centres.close());
    onTestFinished(folder.remove);
    const { service, platform } = await startCloud(centres.env, { content: 2 });
    const bytes = longFilm(101);
    expect(bytes.length).toBeGreaterThan(100 * MiB);
    const link = await shareLarge(service, centres, bytes);
    const url = `${at(platform, link)}/film.mp4`;

    const page = await openPage();
    await page.goto(`${url}?view`);
    for (const second of [80, 30]) await playFrom(page.locator("video"), second);
    await page.close();
    expect(new Set(centres.partsAsked()).size).toBeLessThan(90);

    const path = join(folder.path, "film.mp4");
    writeFileSync(path, bytes.subarray(0, 7_000_001));
    expect((await runToEnd("wget", ["--no-proxy", "-qc", url], { cwd: folder.path })).code).toBe(0);
    expect(hash("md5", readFileSync(path))).toBe(hash("md5", bytes));
    const packetsOf = (input) =>
      runToEnd("ffmpeg", ["-v", "error", "-i", input, "-c", "copy", "-f", "md5", "-"]);
    expect(await packetsOf(url)).toEqual(await packetsOf(path));

    const hosted = at({ url: platform.hostingUrl }, link);
    expect((await read(`${hosted}/film.mp4?download`)).headers.location).toBe(
      `https://us-central1-${service.projectId}.cloudfunctions.net/content/${link.id}/film.mp4?download`,
    );
    expect((await read(hosted, { Range: "bytes=5-9" })).bytes).toEqual(bytes.subarray(5, 10));
    expect([centres.signIns(), [...centres.duplicated]]).toEqual([1, []]);
    await expect.poll(() => [platform.underWay(), centres.connections()]).toEqual([0, 0]);
  },
);
