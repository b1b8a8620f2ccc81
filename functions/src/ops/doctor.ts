import type { Auth } from "firebase-admin/auth";
import { findAdmin } from "../auth/accounts.ts";
import { ALLOWED_UPDATES } from "../telegram/updates.ts";
import { links } from "../links/link.ts";
import type { Runtime } from "../runtime.ts";
import { newestFirst } from "../store/pages.ts";
import { messageOf } from "../text.ts";
import { HOUR, isoTime, SECOND, within } from "../time.ts";
import type { Google } from "./google.ts";
import { readRules } from "./lifecycle.ts";
import { logExclusionState } from "./log-exclusion.ts";
import type { Step } from "./provision.ts";

export interface IndexSpec {
  collectionGroup: string;
  fields: { fieldPath: string; order?: string }[];
}

interface LiveIndex extends Pick<IndexSpec, "fields"> {
  name: string;
  state: string;
}

const PROVISION = "Run: permagram provision";
const BACKLOG = 20;

function indexName(group: string | undefined, fields: IndexSpec["fields"]): string {
  const named = fields
    .filter(({ fieldPath }) => fieldPath !== "__name__")
    .map(({ fieldPath, order }) => `${fieldPath} ${order}`);
  return `${group}(${named.join(", ")})`;
}

async function liveIndexes(google: Google): Promise<Map<string, string>> {
  const states = new Map<string, string>();
  const path = `/v1/projects/${google.projectId}/databases/(default)/collectionGroups/-/indexes`;
  let pageToken: string | undefined;
  do {
    const query = pageToken ? `?pageToken=${encodeURIComponent(pageToken)}` : "";
    const page = await google.call<{ indexes?: LiveIndex[]; nextPageToken?: string }>(
      "firestore",
      "GET",
      path + query,
    );
    for (const { name, fields, state } of page?.indexes ?? [])
      states.set(indexName(/collectionGroups\/([^/]+)/.exec(name)?.[1], fields), state);
    pageToken = page?.nextPageToken;
  } while (pageToken);
  return states;
}

/** Adds to a check's failure how to mend it. */
function mendedBy(advice: string, check: Step): Step {
  return () =>
    within(60 * SECOND, "The service", check()).catch((error: unknown) => {
      throw new Error(`${messageOf(error)}\n${advice}`);
    });
}

export function doctorSteps(
  runtime: Runtime,
  auth: Auth,
  google: Google,
  indexes: IndexSpec[],
): Record<string, Step> {
  const { telegram, settings, bucket, db, now } = runtime;
  return {
    token: mendedBy(
      "Get the token from @BotFather, run: firebase functions:secrets:set TELEGRAM_BOT_TOKEN, and deploy.",
      async () => {
        const { id, username } = await telegram.me();
        const [newest] = (await newestFirst([links(db)], { limit: 1 })).items;
        if (newest && newest.botId !== id)
          throw new Error(
            `The token is for bot ${id}, but the links were made by bot ${newest.botId} and open only with its token.`,
          );
        return `it is the token of @${username}`;
      },
    ),
    webhook: mendedBy(PROVISION, async () => {
      const { url, allowed_updates: allowed = ALLOWED_UPDATES } = await telegram.call("getWebhookInfo");
      if (url !== settings.webhookUrl)
        throw new Error(
          url ? `Updates go to ${url}, not to ${settings.webhookUrl}.` : "The bot has no webhook.",
        );
      const missing = ALLOWED_UPDATES.filter((kind) => !allowed.includes(kind));
      if (missing.length > 0) throw new Error(`Telegram does not send: ${missing.join(", ")}.`);
      return `updates go to ${url}`;
    }),
    updates: mendedBy(
      "A 401 means that the secrets differ: deploy, then run: permagram provision. Otherwise see: firebase functions:log",
      async () => {
        const {
          pending_update_count: waiting,
          last_error_date: errorDate = 0,
          last_error_message: error,
        } = await telegram.call("getWebhookInfo");
        const recent = now() - errorDate * SECOND < HOUR;
        const state = `${waiting} waiting${error ? `; last error at ${isoTime(errorDate * SECOND)}: ${error}` : ""}`;
        if (waiting > BACKLOG || (error && (recent || waiting > 0))) throw new Error(state);
        return state;
      },
    ),
    privacy: mendedBy(
      "Send /setprivacy to @BotFather and choose Disable, then add the bot to its groups again.",
      async () => {
        if (!(await telegram.me()).can_read_all_group_messages)
          throw new Error("Privacy mode is on: the bot sees files only in groups where it is an admin.");
        return "privacy mode is off";
      },
    ),
    bucket: mendedBy(
      `If there is no bucket, open Storage in the Firebase console and choose Get started. ${PROVISION}`,
      async () => {
        if (!(await readRules(bucket, settings.cacheTtlDays)).inPlace)
          throw new Error(
            `${bucket.name} lacks the rule that deletes cached files after ${settings.cacheTtlDays} days.`,
          );
        return `${bucket.name} has the cache's rule`;
      },
    ),
    indexes: mendedBy(
      "Run: firebase deploy --only firestore:indexes, and give them a few minutes to build.",
      async () => {
        const live = await liveIndexes(google);
        const unready = indexes
          .map(({ collectionGroup, fields }) => indexName(collectionGroup, fields))
          .filter((name) => live.get(name) !== "READY");
        if (unready.length > 0)
          throw new Error(
            `${unready.length} of ${indexes.length} are not ready, such as ${unready[0]}: ${live.get(unready[0] ?? "") ?? "missing"}.`,
          );
        return `all ${indexes.length} are ready`;
      },
    ),
    admin: mendedBy(
      "Open Authentication in the Firebase console if it is not set up, then run: permagram admin add YOUR_EMAIL",
      async () => {
        const admin = await findAdmin(auth);
        if (!admin) throw new Error("No account is an admin.");
        return `${admin.email ?? admin.uid} is an admin`;
      },
    ),
    logs: mendedBy(PROVISION, async () => {
      const state = await logExclusionState(google);
      if (state !== "in place")
        throw new Error(
          `The request-log exclusion is ${state}, so Cloud Logging stores readers' addresses and links.`,
        );
      return "request logs are not stored";
    }),
  };
}
