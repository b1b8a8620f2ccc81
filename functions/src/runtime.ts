import type { Firestore } from "firebase-admin/firestore";
import type { Log } from "./log.ts";
import type { Limits } from "./settings/limits.ts";
import type { Settings } from "./settings/settings.ts";
import type { Bucket } from "./store/objects.ts";
import type { Telegram } from "./telegram/client.ts";
import type { Clock } from "./time.ts";

/** The clients and settings that an entry point builds and every feature is given. */
export interface Runtime {
  settings: Settings;
  limits: Limits;
  db: Firestore;
  bucket: Bucket;
  telegram: Telegram;
  log: Log;
  now: Clock;
}
