import type { Firestore } from "firebase-admin/firestore";
import type { Runtime } from "../runtime.ts";
import { collection, FORMAT, type Stored } from "../store/collections.ts";
import { type BucketFile, deleteObjects, listObjects } from "../store/objects.ts";
import { DAY } from "../time.ts";
import { CACHE_PREFIX, isSegmentObject } from "./keys.ts";
import { lastUseOf } from "./storage-tier.ts";

export interface CacheSize {
  bytes: number;
  files: number;
  /** Of the segments of large files. */
  largeBytes?: number;
  measuredAt: number;
}

const state = collection<Stored & CacheSize>("state");

/** The size at the last trim, if there has been one. */
export async function cacheSize(db: Firestore): Promise<CacheSize | undefined> {
  return (await state(db).doc("cache").get()).data();
}

async function trim(
  runtime: Runtime,
  objects: BucketFile[],
  allowance: number,
): Promise<{ bytes: number; files: number }> {
  const { now, settings, limits } = runtime;
  const newestFirst = objects.toSorted((a, b) => lastUseOf(b.metadata) - lastUseOf(a.metadata));
  let bytes = 0;
  let files = 0;
  for (const { metadata } of newestFirst) {
    const unused = now() - lastUseOf(metadata) > settings.cacheTtlDays * DAY;
    if (unused || bytes + Number(metadata.size) > allowance) break;
    bytes += Number(metadata.size);
    files++;
  }
  await deleteObjects(newestFirst.slice(files).toReversed(), 3 * limits.storageMs);
  return { bytes, files };
}

/** Deletes what is unused for CACHE_TTL_DAYS, and the least recently used past the allowances for files and for segments. */
export async function trimCache(runtime: Runtime): Promise<void> {
  const { db, now, settings, limits, bucket } = runtime;
  if (now() - ((await cacheSize(db))?.measuredAt ?? 0) < limits.trimEveryMs) return;
  const { whole = [], segments = [] } = Object.groupBy(
    await listObjects(bucket, CACHE_PREFIX, 3 * limits.storageMs),
    ({ name }) => (isSegmentObject(name) ? "segments" : "whole"),
  );
  const small = await trim(runtime, whole, settings.cacheMaxTotalBytes);
  const large = await trim(runtime, segments, settings.cacheMaxTotalBytes > 0 ? settings.cacheLargeBytes : 0);
  await state(db)
    .doc("cache")
    .set({ v: FORMAT, ...small, largeBytes: large.bytes, measuredAt: now() });
}
