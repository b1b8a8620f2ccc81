import type { VNode } from "preact";
import { type AuditEntry, request } from "../api.ts";
import { useChatNames } from "../chat-names.ts";
import { when } from "../format.ts";
import type { ViewProps } from "../location.ts";
import { Action } from "../ui/controls.tsx";
import { Paged, usePage } from "../ui/paging.tsx";
import { Table } from "../ui/table.tsx";

/** The whole log as one file: every page, under the first one's header. */
async function downloadCsv(): Promise<void> {
  const parts = ["\ufeff"];
  let cursor: string | null = null;
  do {
    const response = await request("GET", `/audit?format=csv&limit=1000${cursor ? `&cursor=${cursor}` : ""}`);
    const text = await response.text();
    parts.push(cursor ? text.slice(text.indexOf("\n") + 1) : text);
    cursor = response.headers.get("X-Next-Cursor");
  } while (cursor);
  const href = URL.createObjectURL(new Blob(parts, { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: "permagram-audit.csv" }).click();
  URL.revokeObjectURL(href);
}

export function Audit({ place }: ViewProps): VNode {
  const nameOf = useChatNames();
  const chatIn = (target: string): number => Number(/^chat:(-?\d+)$/.exec(target)?.[1]);
  return (
    <>
      <h1>Audit log</h1>
      <div class="row toolbar">
        <Action run={downloadCsv}>Download CSV</Action>
      </div>
      <section class="card">
        <Paged
          from={usePage<AuditEntry>("/audit", place)}
          place={place}
          empty="Nothing has been changed yet."
        >
          {(entries) => (
            <Table
              rows={entries}
              keyOf={({ id }) => id}
              columns={{
                When: ({ at }) => when(at),
                Who: ({ actor }) =>
                  `${actor.name ?? actor.id}${actor.type === "user" ? "" : ` (${actor.type})`}`,
                What: ({ action }) => action,
                On: ({ target }) =>
                  chatIn(target) ? (
                    <a href={`#/chats/${chatIn(target)}`}>{nameOf(chatIn(target))}</a>
                  ) : (
                    <code>{target}</code>
                  ),
                Details: ({ details }) =>
                  Object.entries(details)
                    .map(([name, value]) =>
                      name === "chatId" || name === "from"
                        ? `${name.replace("Id", "")}: ${nameOf(Number(value))}`
                        : `${name}: ${JSON.stringify(value)}`,
                    )
                    .join(", ") || "–",
              }}
            />
          )}
        </Paged>
      </section>
    </>
  );
}
