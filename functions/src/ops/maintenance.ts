import { trimCache } from "../cache/trim.ts";
import type { Instance } from "../instance.ts";
import { runSweeps } from "../acts/sweeps.ts";
import type { Relay } from "../relay/relay.ts";
import { foldPastDays } from "../stats/rows.ts";
import { messageOf } from "../text.ts";
import { within } from "../time.ts";

/** The `maintenance` function. Its steps do not wait for one another, and one that fails is tried in the next run. */
export async function maintain(instance: Instance, relay: Relay): Promise<void> {
  const { db, now, log, limits } = instance;
  const steps = {
    outbox: relay.deliverDue(),
    cache: trimCache(instance),
    sweeps: runSweeps(instance),
    totals: foldPastDays(db, now()),
  };
  await Promise.all(
    Object.entries(steps).map(([name, step]) =>
      within(11 * limits.firestoreMs, "It", step).catch((error: unknown) =>
        log.maintenanceFailed(`${name}: ${messageOf(error)}`),
      ),
    ),
  );
}
