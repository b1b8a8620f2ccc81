import { mostRecent } from "../recent.ts";
import type { Runtime } from "../runtime.ts";
import { collection, type Stored } from "../store/collections.ts";
import { MINUTE, within } from "../time.ts";

/** One for each row that came from Emulsion. It outlives an erased link, so that another import does not bring that back. */
export const aliases = collection<Stored & { linkId: string; uniqueId: string }>("aliases");
/** The same collection's one other document. */
export const aliasKeys = collection<Stored & { salt: string; lastRowId: string }>("aliases");
export const EMULSION_KEY = "emulsion";

export function aliasIdOf(rowId: bigint): string {
  return `emulsion_${rowId}`;
}

/** Finds the link behind one of Emulsion's ids. A guess that the salt did not make costs no read. */
export class AliasLookup {
  readonly #runtime: Runtime;
  readonly #linkIds = mostRecent<string>(20_000);
  #key: { reading: Promise<{ salt: string; lastRowId: string } | undefined>; until: number } | null = null;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  /** "" when there is none. */
  async linkIdOf(oldId: string): Promise<string> {
    const { db, limits } = this.#runtime;
    const known = this.#linkIds.get(oldId);
    if (known) return known;
    const [key, { rowIdOf }] = await Promise.all([this.#readKey(), import("./emulsion-ids.ts")]);
    const rowId = key ? rowIdOf(oldId, key.salt) : null;
    if (!key || rowId === null || rowId > BigInt(key.lastRowId)) return "";
    const linkId = (
      await within(limits.firestoreMs, "Firestore", aliases(db).doc(aliasIdOf(rowId)).get())
    ).data()?.linkId;
    if (linkId) this.#linkIds.set(oldId, linkId);
    return linkId ?? "";
  }

  #readKey(): Promise<{ salt: string; lastRowId: string } | undefined> {
    const { db, limits, now } = this.#runtime;
    if (this.#key && this.#key.until > now()) return this.#key.reading;
    const reading = within(limits.firestoreMs, "Firestore", aliasKeys(db).doc(EMULSION_KEY).get()).then(
      (doc) => doc.data(),
    );
    this.#key = { reading, until: now() + MINUTE };
    reading.catch(() => (this.#key = null));
    return reading;
  }
}
