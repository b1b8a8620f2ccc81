import type { Timestamp } from "firebase-admin/firestore";
import { collection, FORMAT, type Store, type Stored } from "./collections.ts";
import { unlessConflict } from "./conflicts.ts";
import { newId } from "./ids.ts";

interface Session extends Stored {
  value: string | null;
  heldUntil: number;
  holder: string;
}

/** No export includes this collection. */
const sessions = collection<Session>("sessions");

export interface Exclusive {
  value: string | null;
  /** The last holder never gave it back. It may be dead, or frozen with the value still in use. */
  wasAbandoned: boolean;
  /** Stores a new value, and with `release` gives it back. It does nothing once another has taken over. */
  save(value: string, options: { release: boolean }): Promise<void>;
}

/** A stored value that one instance at a time may use, for `ms` at most. Null while another has it. */
export async function takeExclusive({ db, now }: Store, name: string, ms: number): Promise<Exclusive | null> {
  const ref = sessions(db).doc(name);
  const stored = await ref.get();
  const { value = null, heldUntil = 0 } = stored.data() ?? {};
  if (heldUntil > now()) return null;
  const holder = newId();

  /** The time of the write, or null when another has taken over. */
  async function write(fields: Omit<Session, "v" | "holder">, since?: Timestamp): Promise<Timestamp | null> {
    const session = { v: FORMAT, holder, ...fields };
    const written = await unlessConflict(
      since ? ref.update(session, { lastUpdateTime: since }) : ref.create(session),
    );
    if (written) return written.writeTime;
    // Firestore's client repeats a write whose answer was lost, and the repeat then loses to the first.
    const found = await ref.get();
    return (found.data()?.holder === holder && found.updateTime) || null;
  }

  const until = now() + ms;
  let writtenAt = await write({ value, heldUntil: until }, stored.updateTime);
  if (!writtenAt) return null;
  return {
    value,
    wasAbandoned: heldUntil > 0,
    async save(changed, { release }) {
      writtenAt &&= await write({ value: changed, heldUntil: release ? 0 : until }, writtenAt);
    },
  };
}
