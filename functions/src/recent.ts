import { LRUCache } from "lru-cache";

/** Holds the `most` entries that were used last. The library's own `max` fills arrays of that length at each start. */
export function mostRecent<V extends NonNullable<unknown>>(most: number): LRUCache<string, V> {
  return new LRUCache({ maxSize: most, sizeCalculation: () => 1 });
}
