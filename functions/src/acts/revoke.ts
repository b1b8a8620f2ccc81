import type { WriteBatch } from "firebase-admin/firestore";
import { type Actor, audit } from "../audit/audit.ts";
import type { Instance } from "../instance.ts";
import { destinationsOf, type Destination } from "../relay/destinations.ts";
import { enqueue } from "../relay/outbox.ts";
import { eraseLinkStats } from "../stats/rows.ts";
import { retryConflicts } from "../store/conflicts.ts";
import { isId } from "../store/ids.ts";
import { type Link, links } from "../links/link.ts";
import { cancelSweep, planSweep, withdraw } from "./sweeps.ts";
import { viewOf } from "../links/view.ts";

export type LinkChange = Partial<Pick<Link, "status" | "dailyBytes">>;

export interface Changed {
  link: Link;
  /** The destinations that now have a delivery waiting. */
  notify: string[];
}

/** Adds a revocation's deliveries to the batch that revokes the link. */
export function announceRevocation(
  instance: Instance,
  batch: WriteBatch,
  destinations: Destination[],
  link: Link,
  cause: "revoked" | "replaced",
): string[] {
  const { chatId, messageId, threadId } = link;
  const view = viewOf({ ...link, status: "revoked" }, instance.settings);
  return enqueue(instance, batch, destinations, {
    type: "link.revoked",
    data: { chatId, messageId, threadId, cause, links: [view] },
  });
}

/** Revokes, restores or sets the limit of a link. Null when there is no such link. */
export function changeLink(
  instance: Instance,
  actor: Actor,
  id: string,
  change: LinkChange,
): Promise<Changed | null> {
  const { db } = instance;
  return retryConflicts(async () => {
    const stored = isId(id) ? await links(db).doc(id).get() : null;
    const before = stored?.data();
    if (!stored || !before) return null;
    const link = { ...before, ...change };
    if (link.status === before.status && link.dailyBytes === before.dailyBytes) return { link, notify: [] };

    const batch = db.batch().update(stored.ref, change, { lastUpdateTime: stored.updateTime });
    const revoking = link.status === "revoked" && before.status === "active";
    const restoring = link.status === "active" && before.status === "revoked";
    audit(
      instance,
      batch,
      actor,
      revoking ? "link.revoke" : restoring ? "link.restore" : "link.limit",
      `link:${id}`,
      change,
    );
    if (restoring) cancelSweep(instance, batch, link);
    if (revoking) planSweep(instance, batch, link, { erased: false });
    const notify = revoking
      ? announceRevocation(instance, batch, await destinationsOf(db, link.chatId), link, "revoked")
      : [];
    await batch.commit();

    if (revoking) await withdraw(instance, link);
    else instance.lookup.forget(id);
    return { link, notify };
  });
}

/** Erases the record, its statistics and its cached bytes. Destinations hear of it as a revocation. */
export async function eraseLink(instance: Instance, actor: Actor, link: Link): Promise<string[]> {
  const { db } = instance;
  const batch = db.batch().delete(links(db).doc(link.id));
  audit(instance, batch, actor, "link.erase", `link:${link.id}`);
  planSweep(instance, batch, link, { erased: true });
  const destinations = link.status === "active" ? await destinationsOf(db, link.chatId) : [];
  const notify = announceRevocation(instance, batch, destinations, link, "revoked");
  await batch.commit();
  await withdraw(instance, link);
  await instance.tally.forget(link.id);
  await eraseLinkStats(db, link.id);
  return notify;
}
