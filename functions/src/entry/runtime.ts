import type { App } from "firebase-admin/app";
import { getFirestore } from "firebase-admin/firestore";
import { getStorage } from "firebase-admin/storage";
import { createLog, type LogEntry } from "../log.ts";
import type { Runtime } from "../runtime.ts";
import { LIMITS } from "../settings/limits.ts";
import { secretsOf, type Settings } from "../settings/settings.ts";
import { Telegram } from "../telegram/client.ts";

/** Builds the clients. `overrides` is for the local stack's Firestore, and for a test's clock and limits. */
export function createRuntime(
  app: App,
  settings: Settings,
  writeLog: (entry: LogEntry) => void,
  overrides: Partial<Pick<Runtime, "db" | "now" | "limits">> = {},
): Runtime {
  const { db = getFirestore(app), now = Date.now, limits = LIMITS } = overrides;
  const bucket = getStorage(app).bucket();
  // The client would go on retrying for minutes. Telegram is the better second try.
  bucket.storage.retryOptions.autoRetry = false;
  const log = createLog(secretsOf(settings), writeLog);
  return { settings, limits, db, bucket, telegram: new Telegram(settings, limits.telegramMs, now), log, now };
}
