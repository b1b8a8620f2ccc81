import { collection, FORMAT, type Store, type Stored } from "./collections.ts";
import { unlessConflict } from "./conflicts.ts";

/** No export includes this collection. */
const sessions = collection<Stored & { value: string | null; heldUntil: number }>("sessions");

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
  const held = { v: FORMAT, value, heldUntil: now() + ms };
  const taken = await unlessConflict(
    stored.updateTime ? ref.update(held, { lastUpdateTime: stored.updateTime }) : ref.create(held),
  );
  if (!taken) return null;
  let lastUpdateTime = taken.writeTime;
  return {
    value,
    wasAbandoned: heldUntil > 0,
    async save(changed, { release }) {
      const fields = { value: changed, ...(release && { heldUntil: 0 }) };
      lastUpdateTime =
        (await unlessConflict(ref.update(fields, { lastUpdateTime })))?.writeTime ?? lastUpdateTime;
    },
  };
}
