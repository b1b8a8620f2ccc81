import { LRUCache } from "lru-cache";
import type { Runtime } from "../runtime.ts";
import { type Bytes, type RequestContext, wholeBytes } from "./bytes.ts";
import { Downloads, type Fetched, type Wanted } from "./downloads.ts";
import { MARK_USE_EVERY, StorageTier } from "./storage-tier.ts";

/** Memory, then Cloud Storage, then Telegram, with one load for all who want the same file at once. */
export class FileCache {
  readonly #runtime: Runtime;
  readonly #memory: LRUCache<string, Buffer> | null;
  readonly #storage: StorageTier;
  readonly #downloads: Downloads;
  readonly #loading = new Map<string, Promise<Fetched>>();
  readonly #markedAt = new LRUCache<string, number>({ max: 20_000 });

  constructor(runtime: Runtime) {
    const maxSize = runtime.settings.memoryCacheBytes;
    this.#runtime = runtime;
    this.#memory =
      maxSize > 0 ? new LRUCache({ maxSize, sizeCalculation: (buffer) => buffer.length || 1 }) : null;
    this.#storage = new StorageTier(runtime);
    this.#downloads = new Downloads(runtime);
  }

  open(file: Wanted, context: RequestContext): Bytes | Promise<Bytes> {
    return this.#open(file.uniqueId, file.size, context, () => this.#downloads.fetch(file, context));
  }

  /** For bytes that are made here, such as a converted picture. */
  derive(key: string, context: RequestContext, make: () => Promise<Buffer>): Bytes | Promise<Bytes> {
    return this.#open(key, null, context, async () => {
      const buffer = await make();
      return { bytes: wholeBytes(buffer, "telegram"), complete: Promise.resolve(buffer) };
    });
  }

  sizeInMemory(key: string): number | undefined {
    return this.#memory?.peek(key)?.length;
  }

  /** A load that is under way still reaches its readers, but is not kept. */
  async evict(keys: string[]): Promise<void> {
    for (const key of keys) {
      this.#memory?.delete(key);
      this.#loading.delete(key);
    }
    await Promise.all(keys.map((key) => this.#storage.remove(key)));
  }

  #open(
    key: string,
    size: number | null,
    context: RequestContext,
    fetch: () => Promise<Fetched>,
  ): Bytes | Promise<Bytes> {
    const held = this.#memory?.get(key);
    if (held) {
      this.#markUsed(key, held, context);
      return wholeBytes(held, "memory");
    }
    let loading = this.#loading.get(key);
    if (!loading) {
      loading = this.#load(key, size, fetch);
      this.#loading.set(key, loading);
      context.finishFirst(this.#keep(key, loading, context));
    }
    return loading.then(({ bytes }) => bytes);
  }

  async #load(key: string, size: number | null, fetch: () => Promise<Fetched>): Promise<Fetched> {
    const stored =
      (size ?? 0) <= this.#runtime.settings.cacheMaxFileBytes ? await this.#storage.read(key, size) : null;
    return stored ? { bytes: wholeBytes(stored, "storage"), complete: Promise.resolve(stored) } : fetch();
  }

  async #keep(key: string, loading: Promise<Fetched>, context: RequestContext): Promise<void> {
    const wanted = (): boolean => this.#loading.get(key) === loading;
    try {
      const { bytes, complete } = await loading;
      const buffer = await complete;
      if (!buffer || !wanted() || buffer.length > this.#runtime.settings.cacheMaxFileBytes) return;
      this.#memory?.set(key, buffer);
      if (bytes.tier === "storage") return this.#markUsed(key, buffer, context);
      this.#markedAt.set(key, this.#runtime.now());
      await this.#storage.write(key, buffer);
    } catch {
      // Each reader meets the same failure, and reports it.
    } finally {
      if (wanted()) this.#loading.delete(key);
    }
  }

  #isMarked(key: string, now: number): boolean {
    return now - (this.#markedAt.get(key) ?? 0) < MARK_USE_EVERY;
  }

  #markUsed(key: string, buffer: Buffer, context: RequestContext): void {
    const now = this.#runtime.now();
    if (this.#isMarked(key, now)) return;
    this.#markedAt.set(key, now);
    context.finishFirst(this.#storage.markUsed(key, buffer));
  }
}
