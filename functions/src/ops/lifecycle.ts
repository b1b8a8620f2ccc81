import type { LifecycleRule } from "@google-cloud/storage";
import { CACHE_PREFIX } from "../cache/keys.ts";
import type { Bucket } from "../store/objects.ts";
import { SECOND, within } from "../time.ts";

const WAIT = 20 * SECOND;

export function cacheRule(ttlDays: number): LifecycleRule {
  return {
    action: { type: "Delete" },
    condition: { daysSinceCustomTime: ttlDays, matchesPrefix: [CACHE_PREFIX] },
  };
}

function isCacheRule({ action, condition }: LifecycleRule): boolean {
  return (
    action.type === "Delete" &&
    condition.matchesPrefix?.join() === CACHE_PREFIX &&
    condition.daysSinceCustomTime !== undefined
  );
}

interface BucketRules {
  others: LifecycleRule[];
  inPlace: boolean;
  metageneration: string | undefined;
}

export async function readRules(bucket: Bucket, ttlDays: number): Promise<BucketRules> {
  const [{ lifecycle, metageneration }] = await within(WAIT, "Cloud Storage", bucket.getMetadata());
  const rules = lifecycle?.rule ?? [];
  const ours = rules.filter(isCacheRule);
  return {
    others: rules.filter((rule) => !ours.includes(rule)),
    inPlace: ours.length === 1 && ours[0]?.condition.daysSinceCustomTime === ttlDays,
    metageneration,
  };
}

/** The API replaces all rules at once, so the write fails if anyone has changed the bucket since the read. */
export async function mergeCacheRule(bucket: Bucket, ttlDays: number): Promise<string> {
  const { others, inPlace, metageneration } = await readRules(bucket, ttlDays);
  if (!inPlace) {
    const lifecycle = { rule: [...others, cacheRule(ttlDays)] };
    await within(
      WAIT,
      "Cloud Storage",
      bucket.setMetadata({ lifecycle }, { ifMetagenerationMatch: metageneration }),
    );
  }
  return `${bucket.name} deletes cached files ${ttlDays} days after their last use`;
}
