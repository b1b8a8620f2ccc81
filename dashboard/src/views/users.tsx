import type { VNode } from "preact";
import { messageOf } from "../../../functions/src/text.ts";
import { api, type Me, type User } from "../api.ts";
import { userName, when } from "../format.ts";
import type { ViewProps } from "../location.ts";
import { Action, Field, Form, Options, type Values } from "../ui/controls.tsx";
import { Paged, usePage } from "../ui/paging.tsx";
import { ask, tell } from "../ui/prompts.tsx";
import { Table } from "../ui/table.tsx";

function grantable({ role }: Me): Record<string, string> {
  return { user: "User", ...(role === "admin" && { manager: "Manager", admin: "Admin" }), "": "No role" };
}

function RoleMenu({ me, user, reload }: { me: Me; user: User; reload: () => void }): VNode {
  const change = async (role: string): Promise<void> => {
    if (!(await ask(`Change the role of ${userName(user)} to ${role || "none"}?`, "Change role"))) return;
    await api("PATCH", `/users/${user.uid}`, { role: role || null });
    tell("Role changed.");
  };
  const choose = (role: string): void =>
    void change(role)
      .catch((error: unknown) => tell(messageOf(error), { problem: true }))
      .finally(reload);
  return (
    <select
      aria-label={`Role of ${userName(user)}`}
      value={user.role ?? ""}
      onChange={({ currentTarget }) => choose(currentTarget.value)}
    >
      <Options of={grantable(me)} />
    </select>
  );
}

function UserActions({ user, reload }: { user: User; reload: () => void }): VNode {
  const name = userName(user);
  const path = `/users/${user.uid}`;
  return (
    <div class="row">
      <Action
        on={name}
        confirm={user.disabled ? undefined : `Disable ${name}? They are signed out at once.`}
        run={() => api("PATCH", path, { disabled: !user.disabled }).then(reload)}
      >
        {user.disabled ? "Enable" : "Disable"}
      </Action>
      <Action
        on={name}
        confirm={`Delete ${name}? This cannot be undone.`}
        run={() => api("DELETE", path).then(reload)}
      >
        Delete
      </Action>
    </div>
  );
}

export function Users({ me, place }: ViewProps): VNode {
  const page = usePage<User>("/users", place);
  const editable = (user: User): boolean => user.uid !== me.uid && (user.role ?? "") in grantable(me);
  const add = async (values: Values): Promise<void> => {
    await api("POST", "/users", {
      displayName: values.text("name"),
      email: values.text("email"),
      password: values.text("password"),
      role: values.text("role") || null,
    });
    tell("User added.");
    values.clear();
    page.reload();
  };
  return (
    <>
      <h1>Users</h1>
      <section class="card">
        <Paged from={page} place={place} empty="There are no more accounts.">
          {(users) => (
            <Table
              rows={users}
              keyOf={({ uid }) => uid}
              columns={{
                Account: (user) => (
                  <>
                    {userName(user)} {user.disabled && <span class="badge bad">disabled</span>}
                  </>
                ),
                Name: ({ displayName }) => displayName ?? "–",
                Role: (user) =>
                  editable(user) ? (
                    <RoleMenu me={me} user={user} reload={page.reload} />
                  ) : (
                    <span class="badge">{user.role}</span>
                  ),
                "Last sign-in": ({ lastSignInTime }) => when(lastSignInTime),
                Actions: (user) => (editable(user) ? <UserActions user={user} reload={page.reload} /> : "–"),
              }}
            />
          )}
        </Paged>
      </section>
      <section class="card">
        <h2>Add a user</h2>
        <Form verb="Add user" submit={add}>
          <Field label="Name">
            <input name="name" required autocomplete="off" />
          </Field>
          <Field label="Email">
            <input name="email" type="email" required autocomplete="off" />
          </Field>
          <Field label="Password">
            <input name="password" type="password" required minLength={6} autocomplete="new-password" />
          </Field>
          <Field label="Role">
            <select name="role">
              <Options of={grantable(me)} />
            </select>
          </Field>
        </Form>
      </section>
    </>
  );
}
