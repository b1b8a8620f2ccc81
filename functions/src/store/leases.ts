import { DAY } from "../time.ts";
import { collection, FORMAT, type Store, type Stored } from "./collections.ts";
import { unlessConflict, wins } from "./conflicts.ts";

const leases = collection<Stored & { until: number; deleteAt: Date }>("leases");

export interface Lease {
  until: number;
  /** False when it had run out and another has taken it. */
  release(): Promise<boolean>;
}

/** A lock across instances that runs out by itself when its holder dies. Null when another holds it. */
export async function takeLease({ db, now }: Store, name: string, ms: number): Promise<Lease | null> {
  const ref = leases(db).doc(name);
  const held = await ref.get();
  if ((held.data()?.until ?? 0) > now()) return null;
  const lease = { v: FORMAT, until: now() + ms, deleteAt: new Date(now() + DAY) };
  const taken = await unlessConflict(
    held.updateTime ? ref.update(lease, { lastUpdateTime: held.updateTime }) : ref.create(lease),
  );
  return (
    taken && {
      until: lease.until,
      release: () => wins(ref.update({ until: 0 }, { lastUpdateTime: taken.writeTime })),
    }
  );
}
