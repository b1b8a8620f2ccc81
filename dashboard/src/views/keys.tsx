import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { api, type ApiKey, type NewKey } from "../api.ts";
import { when } from "../format.ts";
import type { ViewProps } from "../location.ts";
import { Action, Field, Form, Options, ShownOnce, type Values } from "../ui/controls.tsx";
import { Paged, usePage } from "../ui/paging.tsx";
import { Table } from "../ui/table.tsx";

export function Keys({ place }: ViewProps): VNode {
  const page = usePage<ApiKey>("/keys", place);
  const [made, setMade] = useState<NewKey>();
  const make = async (values: Values): Promise<void> => {
    setMade(await api<NewKey>("POST", "/keys", { name: values.text("name"), role: values.text("role") }));
    values.clear();
    page.reload();
  };
  return (
    <>
      <h1>API keys</h1>
      <section class="card">
        <Paged from={page} place={place} empty="No keys yet. A key lets a bridge or a script use the API.">
          {(keys) => (
            <Table
              rows={keys}
              keyOf={({ id }) => id}
              columns={{
                Name: ({ name }) => name,
                Id: ({ id }) => <code>{id}</code>,
                Role: ({ role }) => <span class="badge">{role}</span>,
                Made: ({ createdAt }) => when(createdAt),
                Action: ({ id, name }) => (
                  <Action
                    on={name}
                    confirm={`Revoke the key ${name}? Whatever uses it stops working at once.`}
                    run={() => api("DELETE", `/keys/${id}`).then(page.reload)}
                  >
                    Revoke
                  </Action>
                ),
              }}
            />
          )}
        </Paged>
      </section>
      <section class="card">
        <h2>Make a key</h2>
        <Form verb="Make key" submit={make}>
          <Field label="Name">
            <input name="name" required autocomplete="off" placeholder="IRC bridge" />
          </Field>
          <Field label="Role">
            <select name="role">
              <Options of={{ user: "User: reads granted chats", manager: "Manager: all chats and links" }} />
            </select>
          </Field>
        </Form>
        {made && <ShownOnce value={made.key}>Copy the key now. It is not shown again.</ShownOnce>}
      </section>
    </>
  );
}
