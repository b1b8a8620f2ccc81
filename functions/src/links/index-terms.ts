import { FieldPath, type Firestore } from "firebase-admin/firestore";
import { collection, FORMAT, type Stored } from "../store/collections.ts";
import { wins } from "../store/conflicts.ts";
import { links } from "./link.ts";
import { termsOf } from "./terms.ts";

/** How far the links from before there was a search have been given their terms, by id. */
const state = collection<Stored & { after: string | null; isDone: boolean }>("state");
const PAGE = 200;

export async function isSearchComplete(db: Firestore): Promise<boolean> {
  return (await state(db).doc("search").get()).data()?.isDone === true;
}

/** Makes older links searchable, for `ms` at most. Each page is one write together with the place to go on from. */
export async function indexOlderLinks(db: Firestore, ms: number): Promise<void> {
  const ref = state(db).doc("search");
  const stopAt = performance.now() + ms;
  let { after = null, isDone = false } = (await ref.get()).data() ?? {};
  const query = links(db).orderBy(FieldPath.documentId()).limit(PAGE);
  while (!isDone) {
    const { docs } = await (after === null ? query : query.startAfter(after)).get();
    const batch = db.batch();
    for (const doc of docs) {
      const link = doc.data();
      if (link.order && !link.terms)
        batch.update(doc.ref, { terms: termsOf(link) }, { lastUpdateTime: doc.updateTime });
    }
    const reached = { after: docs.at(-1)?.id ?? after, isDone: docs.length < PAGE };
    if (await wins(batch.set(ref, { v: FORMAT, ...reached }).commit())) ({ after, isDone } = reached);
    if (performance.now() > stopAt) return;
  }
}
