import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeEach, expect, test, vi } from "vitest";
import { internal } from "../../dev/emulators/firebase-tools.ts";
import { LIMITS } from "../../functions/src/settings/limits.ts";
import { startCloud } from "../support/cloud.ts";
import { bytesOf, KiB, MiB, times } from "../support/data.ts";
import { begin, read, startReceiver } from "../support/http.ts";
import { hasOfficial, NEEDS_OFFICIAL, ROOT } from "../support/programs.ts";
import { at } from "../support/service.ts";

beforeEach(({ skip }) => skip(!hasOfficial(), `the platform's stand-in ${NEEDS_OFFICIAL}`));

/** The task that firebase-tools' own code hands to Cloud Tasks after a deploy. */
async function taskAfterDeploy(event: string, url: string) {
  vi.stubEnv("FIREBASE_FUNCTIONS_DISCOVERY_OUTPUT_PATH", "true");
  vi.stubEnv("FUNCTIONS_DISCOVERY_TIMEOUT", "100");
  const where = {
    projectId: "demo-p",
    projectDir: ROOT,
    sourceDir: join(ROOT, "functions"),
    runtime: "nodejs24",
  };
  const delegate = await internal<any>("deploy/functions/runtimes").getRuntimeDelegate(where);
  const { lifecycleHooks } = await delegate.discoverBuild({}, { GCLOUD_PROJECT: "demo-p" });
  vi.spyOn(internal<any>("management/projects"), "getProject").mockResolvedValue({ projectNumber: "1" });
  const enqueued = vi.spyOn(internal<any>("gcp/cloudtasks"), "enqueueTask").mockResolvedValue(undefined);
  const endpoint = {
    id: "provision",
    project: "demo-p",
    region: "r",
    uri: url,
    serviceAccount: "s",
    taskQueueTrigger: {},
  };
  const backend = internal<any>("deploy/functions/backend").of(endpoint);
  await internal<any>("deploy/functions/release/lifecycle").executeHook(
    event,
    lifecycleHooks[event],
    backend,
  );
  return (enqueued.mock.lastCall![1] as any).httpRequest;
}

/** Cloud Run has checked the token before the function sees it. */
function runTask({ url, httpMethod, headers, body }) {
  const token = ["{}", '{"sub":"tasks"}', ""]
    .map((part) => Buffer.from(part).toString("base64url"))
    .join(".");
  const signed = { ...headers, Authorization: `Bearer ${token}signature` };
  return fetch(url, { method: httpMethod, headers: signed, body: body && Buffer.from(body, "base64") });
}

const statsOf = async (service, id) => (await service.api(`GET /content/${id}/stats`)).body;

test("the deploy's task provisions, a posted file is relayed and read, and its copy and counts are there at once", async () => {
  const { service, platform, post } = await startCloud();
  for (const event of ["afterFirstDeploy", "afterRedeploy"])
    expect(
      (await runTask(await taskAfterDeploy(event, `${platform.url}/provision`))).status,
      platform.logs(),
    ).toBe(204);
  const [{ url, secret_token: secret }] = service.telegram.callsOf("setWebhook") as any;
  expect([url, service.storage.bucket.lifecycle.rule.length]).toEqual([
    `https://us-central1-${service.projectId}.cloudfunctions.net/telegramWebhook`,
    1,
  ]);

  const room = await startReceiver();
  await service.addDestination({ type: "webhook", url: room.url });
  const file = bytesOf(200 * KiB);
  expect((await post({ photo: [service.telegram.addFile(file)] }, secret)).status).toBe(200);
  const [link] = room.requests[0].body.data.links;
  expect((await read(link.url)).bytes.equals(file)).toBe(true);
  await expect.poll(() => statsOf(service, link.id)).toMatchObject({ requests: 1, bytesServed: file.length });
  expect(await service.cached()).toHaveLength(1);
  expect(platform.logs()).not.toMatch(new RegExp(`SIMULATED|FILEID|${link.id}`));
});

test("a miss is cached, and a GET, a HEAD, a 304 and a refusal are counted, by an instance that is then frozen", async () => {
  const { service, platform } = await startCloud();
  const link = await service.share(bytesOf(100 * KiB));
  await read(at(platform, await service.share(bytesOf(1))));
  service.storage.latencyMs = 50;
  const { etag } = (await read(at(platform, link))).headers;
  await expect.poll(service.cached).toHaveLength(2);
  await read(at(platform, link), {}, "HEAD");
  await read(at(platform, link), { "If-None-Match": etag });
  await read(at(platform, link), { Range: "bytes=999999-" });
  await expect.poll(() => statsOf(service, link.id)).toMatchObject({ requests: 4, bytesServed: 100 * KiB });
});

test("a cache write that hangs holds up neither its reader nor the socket's next one, and a freeze does not turn the cache off", async () => {
  const { service, platform } = await startCloud();
  const [first, second] = [await service.share(bytesOf(10)), await service.share(bytesOf(20))];
  const stuck = Promise.withResolvers<void>();
  service.storage.before = (method) => method === "POST" && stuck.promise;
  for (const _ of times(2, Number)) expect((await read(at(platform, first))).bytes).toEqual(bytesOf(10));
  // Frozen for longer than Cloud Storage is given.
  await sleep(LIMITS.storageMs + 500);
  stuck.resolve();
  await read(at(platform, second));
  await expect.poll(service.cached).toHaveLength(2);
  expect(platform.logs()).not.toContain("Cloud Storage failed");
});

test("a path or a body that the framework cannot decode stays out of the logs", async () => {
  const { service, platform } = await startCloud();
  const { id } = await service.share(bytesOf(1));
  const answers = [
    await fetch(`${platform.url}/content/${id}/100%.jpg`),
    await fetch(`${platform.url}/api/users`, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: '{"password": hunter2}',
    }),
  ];
  expect(answers.map(({ status }) => status)).toEqual([400, 400]);
  // The framework logs after it answers, so each needs a moment of processor time.
  await Promise.all([read(`${platform.url}/content/x`), read(`${platform.url}/api/health/live`)]);
  await expect.poll(() => platform.logs().match(/cannot be decoded|URIError|SyntaxError/g)).toHaveLength(2);
  expect(platform.logs()).not.toMatch(new RegExp(`${id}|hunter2`));
});

test("a player that leaves costs 4 MiB, and anyone else who leaves costs the rest of the file", async () => {
  const { service, platform } = await startCloud();
  const [played, fetched] = [await service.share(bytesOf(12 * MiB)), await service.share(bytesOf(12 * MiB))];
  (await begin(at(platform, played), { Range: "bytes=0-", "Sec-Fetch-Dest": "video" })).destroy();
  (await begin(at(platform, fetched), { Range: "bytes=0-" })).destroy();
  await expect.poll(() => statsOf(service, played.id)).toMatchObject({ requests: 1, bytesServed: 4 * MiB });
  await expect.poll(() => statsOf(service, fetched.id)).toMatchObject({ requests: 1, bytesServed: 12 * MiB });
});
