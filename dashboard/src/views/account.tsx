import type { VNode } from "preact";
import { api } from "../api.ts";
import type { ViewProps } from "../location.ts";
import { signOut } from "../session.ts";
import { Field, Form, type Values } from "../ui/controls.tsx";
import { tell } from "../ui/prompts.tsx";
import { Facts } from "../ui/table.tsx";

export function Account({ me }: ViewProps): VNode {
  const save = async (values: Values): Promise<void> => {
    const password = values.text("password") || undefined;
    await api("PATCH", `/users/${me.uid}`, { displayName: values.text("name") || undefined, password });
    tell(password ? "Saved. Sign in with your new password." : "Saved.");
    if (password) await signOut();
  };
  return (
    <>
      <h1>Account</h1>
      <section class="card">
        {me.role === null && <p>Your account has no role yet. Ask an admin to give you one.</p>}
        <Facts of={{ Email: me.email, Role: me.role ?? "None", Id: <code>{me.uid}</code> }} />
        <Form verb="Save" submit={save}>
          <Field label="Name">
            <input name="name" defaultValue={me.displayName ?? ""} autocomplete="name" />
          </Field>
          <Field label="New password">
            <input
              name="password"
              type="password"
              minLength={6}
              placeholder="Unchanged"
              autocomplete="new-password"
            />
          </Field>
        </Form>
      </section>
    </>
  );
}
