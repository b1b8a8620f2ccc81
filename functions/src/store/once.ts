import { DAY } from "../time.ts";
import { collection, FORMAT, type Store, type Stored } from "./collections.ts";
import { wins } from "./conflicts.ts";

const claims = collection<Stored & { deleteAt: Date }>("claims");

/** Does `work` unless any instance has done it under this key in the last days. A failure frees the key. */
export async function once({ db, now }: Store, key: string, work: () => Promise<unknown>): Promise<void> {
  const ref = claims(db).doc(key);
  if (!(await wins(ref.create({ v: FORMAT, deleteAt: new Date(now() + 3 * DAY) })))) return;
  try {
    await work();
  } catch (error) {
    await ref.delete();
    throw error;
  }
}
