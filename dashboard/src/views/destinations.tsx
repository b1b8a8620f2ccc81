import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { api, type Destination, getAll, type NewDestination } from "../api.ts";
import { when } from "../format.ts";
import { Action, Field, Form, Options, ShownOnce, type Values } from "../ui/controls.tsx";
import { Empty, Loaded, useLoad } from "../ui/load.tsx";
import { tell } from "../ui/prompts.tsx";
import { Table } from "../ui/table.tsx";
import {
  DESTINATION_TYPES,
  destinationBody,
  DestinationFields,
  type DestinationType,
} from "./destination-fields.tsx";

function AddDestination({ path, reload }: { path: string; reload: () => void }): VNode {
  const [type, setType] = useState<DestinationType>("xmpp");
  const [secret, setSecret] = useState<string>();
  const add = async (values: Values): Promise<void> => {
    setSecret((await api<NewDestination>("POST", path, destinationBody(type, values))).secret);
    tell("Added. Use Test to try it.");
    values.clear();
    setType("xmpp");
    reload();
  };
  return (
    <>
      {secret && <ShownOnce value={secret}>The webhook's signing secret. It is not shown again.</ShownOnce>}
      <details>
        <summary>Add a destination</summary>
        <Form verb="Add" submit={add}>
          <Field label="Type">
            <select
              value={type}
              onChange={({ currentTarget }) => setType(currentTarget.value as DestinationType)}
            >
              <Options of={DESTINATION_TYPES} />
            </select>
          </Field>
          <DestinationFields type={type} />
        </Form>
      </details>
    </>
  );
}

function ChangeDestination({
  path,
  stored,
  done,
}: {
  path: string;
  stored: Destination;
  done: () => void;
}): VNode {
  const save = async (values: Values): Promise<void> => {
    await api("PATCH", `${path}/${stored.id}`, destinationBody(stored.type, values));
    tell("Changed.");
    done();
  };
  return (
    <div class="once">
      <div class="row apart">
        <strong>Change: {DESTINATION_TYPES[stored.type]}</strong>
        <button onClick={done}>Cancel</button>
      </div>
      <Form verb="Apply" submit={save}>
        <DestinationFields type={stored.type} stored={stored} />
      </Form>
    </div>
  );
}

function State({ destination: { paused, pausedReason, failingSince } }: { destination: Destination }): VNode {
  if (!paused && !failingSince) return <span class="badge good">On</span>;
  return (
    <>
      <span class="badge bad">{paused ? "Paused" : "Failing"}</span>{" "}
      {paused ? pausedReason : `since ${when(failingSince)}`}
    </>
  );
}

export function Destinations({ chatId }: { chatId: number }): VNode {
  const path = `/chats/${chatId}/destinations`;
  const destinations = useLoad(path, () => getAll<Destination>(path));
  const [changing, setChanging] = useState<Destination>();
  const stopChanging = (): void => {
    setChanging(undefined);
    destinations.reload();
  };
  const actions = (destination: Destination): VNode => {
    const { id, type, paused } = destination;
    const on = DESTINATION_TYPES[type];
    return (
      <div class="row">
        <Action
          on={on}
          run={() =>
            api("POST", `${path}/${id}/test`)
              .then(() => tell("The test message arrived."))
              .finally(destinations.reload)
          }
        >
          Test
        </Action>
        <Action
          on={on}
          run={() => api("PATCH", `${path}/${id}`, { paused: !paused }).then(destinations.reload)}
        >
          {paused ? "Resume" : "Pause"}
        </Action>
        <Action on={on} run={() => Promise.resolve(setChanging(destination))}>
          Change
        </Action>
        <Action
          on={on}
          confirm="Remove this destination? What is waiting for it is dropped."
          run={() => api("DELETE", `${path}/${id}`).then(stopChanging)}
        >
          Remove
        </Action>
      </div>
    );
  };
  return (
    <section class="card">
      <h2>Destinations</h2>
      <Loaded from={destinations}>
        {(items) =>
          items.length === 0 ? (
            <Empty>This chat's links are not sent anywhere yet.</Empty>
          ) : (
            <Table
              rows={items}
              keyOf={({ id }) => id}
              columns={{
                Type: ({ type }) => DESTINATION_TYPES[type],
                Where: ({ room, url }) => room ?? url ?? "This chat",
                Carries: ({ messages, threadId, edits }) =>
                  `${messages === "all" ? "Files and text" : "Files"}${threadId === null ? "" : ` of topic ${threadId}`}${edits ? "" : ", no edits"}`,
                State: (destination) => <State destination={destination} />,
                Actions: actions,
              }}
            />
          )
        }
      </Loaded>
      {changing ? (
        <ChangeDestination key={changing.id} path={path} stored={changing} done={stopChanging} />
      ) : (
        <AddDestination path={path} reload={destinations.reload} />
      )}
    </section>
  );
}
