import { Refusal } from "../http/refusal.ts";
import { mostRecent } from "../recent.ts";
import type { Runtime } from "../runtime.ts";
import { FORMAT } from "../store/collections.ts";
import { isId } from "../store/ids.ts";
import { MINUTE, SECOND, within } from "../time.ts";
import { AliasLookup } from "./aliases.ts";
import { type Link, links } from "./link.ts";

/** Also how long another instance's revocation can go unnoticed here. */
const KNOWN_FOR = 5 * SECOND;
const UNKNOWN_FOR = MINUTE;

interface Entry {
  link: Promise<Link | null>;

  until: number;
}

/** Finds links for readers, with one read for all who ask for the same id at about the same time. */
export class LinkLookup {
  readonly #runtime: Runtime;
  readonly #known = mostRecent<Entry>(2000);
  // Apart from the known ones, so that guessing cannot push real links out.
  readonly #unknown = mostRecent<number>(50_000);

  readonly #aliases: AliasLookup | null;

  constructor(runtime: Runtime) {
    this.#aliases = runtime.settings.emulsionLinks ? new AliasLookup(runtime) : null;
    this.#runtime = runtime;
  }

  /** By its own id or an old one. `alongside` is called when Firestore is asked, for a read that can go out at the same time. */
  find(id: string, alongside?: () => void): Promise<Link | null> {
    if (!this.#aliases || isId(id)) return this.#find(id, alongside);
    return this.#aliases.linkIdOf(id).then((own) => this.#find(own, alongside));
  }

  #find(id: string, alongside?: () => void): Promise<Link | null> {
    const now = this.#runtime.now();
    const entry = this.#known.get(id);
    if (entry && entry.until > now) return entry.link;
    if (!isId(id) || (this.#unknown.get(id) ?? 0) > now) return Promise.resolve(null);
    const added: Entry = { link: this.#read(id), until: now + KNOWN_FOR };
    this.#known.set(id, added);
    alongside?.();
    added.link.catch(() => this.forget(id));
    return added.link;
  }

  forget(id: string): void {
    this.#known.delete(id);
  }

  async #read(id: string): Promise<Link | null> {
    const { db, limits, now } = this.#runtime;
    const link = (await within(limits.firestoreMs, "Firestore", links(db).doc(id).get())).data();
    if (!link) {
      this.forget(id);
      this.#unknown.set(id, now() + UNKNOWN_FOR);
      return null;
    }
    if (link.v > FORMAT)
      throw new Refusal(
        500,
        "newer_format",
        "This link was stored by a newer Permagram than the one deployed.",
      );
    return link;
  }
}
