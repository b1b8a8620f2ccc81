import type { CollectionReference, DocumentData, Firestore, Query } from "firebase-admin/firestore";
import type { Clock } from "../time.ts";

/** The `v` of every stored document and the format of an export. Raising it takes a migration. */
export const FORMAT = 1;

export interface Store {
  db: Firestore;
  now: Clock;
}

export interface Stored {
  v: number;
}

/** Names a collection together with the type of its documents. */
export function collection<T extends DocumentData>(
  name: string,
): (db: Firestore) => CollectionReference<T, T> {
  return (db) => db.collection(name) as CollectionReference<T, T>;
}

/** Deletes every document that a query finds, a page at a time. */
export async function deleteAll(query: Query): Promise<void> {
  const pageSize = 400;
  for (;;) {
    const page = await query.limit(pageSize).get();
    if (page.empty) return;
    const batch = query.firestore.batch();
    for (const doc of page.docs) batch.delete(doc.ref);
    await batch.commit();
    if (page.size < pageSize) return;
  }
}
