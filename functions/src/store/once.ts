import { DAY } from "../time.ts";
import { collection, FORMAT, type Store, type Stored } from "./collections.ts";
import { wins } from "./conflicts.ts";

const claims = collection<Stored & { deleteAt: Date }>("claims");

/** True for the first to ask for this key in the last days, on any instance. */
export function claim({ db, now }: Store, key: string): Promise<boolean> {
  return wins(
    claims(db)
      .doc(key)
      .create({ v: FORMAT, deleteAt: new Date(now() + 3 * DAY) }),
  );
}

export async function dropClaim({ db }: Store, key: string): Promise<void> {
  await claims(db).doc(key).delete();
}

/** Does `work` unless any instance has done it under this key in the last days. A failure frees the key. */
export async function once(store: Store, key: string, work: () => Promise<unknown>): Promise<void> {
  if (!(await claim(store, key))) return;
  try {
    await work();
  } catch (error) {
    await dropClaim(store, key);
    throw error;
  }
}
