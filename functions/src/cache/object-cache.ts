import { setTimeout as sleep } from "node:timers/promises";
import { LRUCache } from "lru-cache";
import { mostRecent } from "../recent.ts";
import type { Store } from "../store/collections.ts";
import { type Clock, SECOND } from "../time.ts";
import { type Bytes, wholeBytes } from "./bytes.ts";
import { RequestContext } from "./context.ts";
import { FillClaims } from "./fill-claims.ts";
import { isMadeFrom } from "./keys.ts";
import { MARK_USE_EVERY, StorageTier } from "./storage-tier.ts";

export interface Fetched {
  bytes: Bytes;
  /** All of it once it is in, or null for what is too large to be one object. */
  complete: Promise<Buffer> | null;
  /** Whether it had to come from Telegram, or be made. */
  missed: boolean;
}

/** One thing to cache: a small file, a converted form or a segment. */
export interface Item {
  key: string;
  /** False for what does not belong in Cloud Storage. */
  stored: boolean;
  /** How long to wait for another instance that is fetching the same. */
  patienceMs: number;
  /** Set when the instance must not be frozen in the middle of the fetch. */
  uninterrupted?: boolean;
  /** What can be done while it is settled which instance fetches, and for a likely miss from the start. */
  prepare?(): Promise<unknown>;
  isLikelyMiss?: boolean;
  fetch(): Promise<Fetched>;
}

interface Loaded extends Fetched {
  /** Set when it came from Cloud Storage. */
  usedAt?: number;
}

interface Load {
  result: Promise<Loaded>;
  began: number;
}

/** A load that is still running after this long has most likely been frozen, and its connection may be dead. */
const JOIN_WITHIN_MS = 60 * SECOND;

/** Memory, then Cloud Storage, then the item's own source, with one load for all who want the same at once. */
export class ObjectCache {
  readonly #now: Clock;
  readonly #memory: LRUCache<string, Buffer> | null;
  readonly #storage: StorageTier;
  readonly #claims: FillClaims;
  readonly #loads = new Map<string, Load>();
  readonly #markedAt = mostRecent<number>(20_000);

  constructor(store: Store, storage: StorageTier, memoryBytes: number) {
    this.#now = store.now;
    this.#memory =
      memoryBytes > 0
        ? new LRUCache({ maxSize: memoryBytes, sizeCalculation: (buffer) => buffer.length || 1 })
        : null;
    this.#storage = storage;
    this.#claims = new FillClaims(store);
  }

  async open(item: Item, context: RequestContext): Promise<Bytes> {
    const held = this.#memory?.get(item.key);
    if (held) {
      context.finishFirst(this.#markUsed(item, held));
      return wholeBytes(held);
    }
    let load = this.#loads.get(item.key);
    if (!load || performance.now() - load.began > JOIN_WITHIN_MS) {
      load = { result: this.#load(item), began: performance.now() };
      this.#loads.set(item.key, load);
      context[item.uninterrupted ? "mustFinish" : "finishFirst"](this.#keep(item, load));
    }
    const { bytes, missed } = await load.result;
    context.missed ||= missed;
    return bytes;
  }

  /** Drops from memory all that is made from a file. A load under way still reaches its readers, but is not kept. */
  forget(uniqueId: string): void {
    for (const held of [this.#memory, this.#loads])
      for (const key of Array.from(held?.keys() ?? [])) if (isMadeFrom(key, uniqueId)) held?.delete(key);
  }

  async #load(item: Item): Promise<Loaded> {
    const giveUpAt = performance.now() + item.patienceMs;
    let preparing = item.isLikelyMiss ? item.prepare?.() : undefined;
    // Its failure counts only if Cloud Storage does not have the item after all.
    preparing?.catch(() => {});
    for (let pause = 60; item.stored; pause = Math.min(1.5 * pause, 500)) {
      const found = await this.#storage.read(item.key);
      if (found) {
        const { buffer, usedAt } = found;
        return { bytes: wholeBytes(buffer), complete: Promise.resolve(buffer), missed: false, usedAt };
      }
      if (!this.#storage.isUsable || performance.now() > giveUpAt) break;
      const taking = this.#claims.take(item.key);
      // Both end before either's failure counts, so that a claim is never taken after it was given up.
      preparing ??= item.prepare?.();
      await Promise.allSettled([taking, preparing]);
      await preparing;
      if (await taking) break;
      await sleep(pause);
    }
    return item.fetch();
  }

  async #keep(item: Item, load: Load): Promise<void> {
    const { key } = item;
    const wanted = (): boolean => this.#loads.get(key) === load;
    const end = (): boolean => wanted() && this.#loads.delete(key);
    // Each reader meets the same failure, and reports it.
    const loaded = await load.result.catch(() => null);
    const buffer = await loaded?.complete?.catch(() => null);
    if (!buffer || !wanted()) {
      end();
      return this.#claims.giveUp(key);
    }
    this.#memory?.set(key, buffer);
    this.#markedAt.set(key, this.#now());
    if (loaded?.usedAt !== undefined) await this.#storage.markUsed(key, buffer, loaded.usedAt);
    else if (item.stored) await this.#storage.write(key, buffer);
    end();
  }

  #markUsed({ key, stored }: Item, buffer: Buffer): Promise<void> | null {
    const now = this.#now();
    if (!stored || now - (this.#markedAt.get(key) ?? 0) < MARK_USE_EVERY) return null;
    this.#markedAt.set(key, now);
    return this.#storage.markUsed(key, buffer);
  }
}
