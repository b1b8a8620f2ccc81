import { onAuthStateChanged } from "firebase/auth";
import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { Me } from "./api.ts";
import { usePlace, type ViewProps } from "./location.ts";
import { session, signOut } from "./session.ts";
import { Action } from "./ui/controls.tsx";
import { Empty, Loaded, useApi, useLoad } from "./ui/load.tsx";
import { Prompts } from "./ui/prompts.tsx";
import { Account } from "./views/account.tsx";
import { Audit } from "./views/audit.tsx";
import { ChatDetail } from "./views/chat-detail.tsx";
import { Chats } from "./views/chats.tsx";
import { Keys } from "./views/keys.tsx";
import { LinkDetail } from "./views/link-detail.tsx";
import { Links } from "./views/links.tsx";
import { Overview } from "./views/overview.tsx";
import { SignIn } from "./views/sign-in.tsx";
import { Users } from "./views/users.tsx";

interface View {
  name: string;
  title: string;
  roles: Me["role"][];
  List: (props: ViewProps) => VNode;
  Detail?: (props: ViewProps) => VNode;
}

/** The first that a role may use is its home. The API enforces the same. */
const VIEWS: View[] = [
  { name: "overview", title: "Overview", roles: ["admin", "manager"], List: Overview },
  { name: "links", title: "Links", roles: ["admin", "manager", "user"], List: Links, Detail: LinkDetail },
  { name: "chats", title: "Chats", roles: ["admin", "manager", "user"], List: Chats, Detail: ChatDetail },
  { name: "users", title: "Users", roles: ["admin", "manager"], List: Users },
  { name: "keys", title: "API keys", roles: ["admin"], List: Keys },
  { name: "audit", title: "Audit log", roles: ["admin"], List: Audit },
  { name: "account", title: "Account", roles: ["admin", "manager", "user", null], List: Account },
];

function Shell({ me }: { me: Me }): VNode {
  const place = usePlace();
  const main = useRef<HTMLElement>(null);
  const allowed = VIEWS.filter(({ roles }) => roles.includes(me.role));
  const view = place.view ? allowed.find(({ name }) => name === place.view) : allowed[0];
  const Shown = (place.id && view?.Detail) || view?.List;
  useEffect(() => {
    document.title = `${view?.title ?? "Not available"} · Permagram`;
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [view, place.id, place.query.get("cursor")]);
  return (
    <>
      <header>
        <span class="brand">
          <img src="/icon.svg" alt="" />
          Permagram
        </span>
        <nav aria-label="Main">
          {allowed.map(({ name, title }) => (
            <a key={name} href={`#/${name}`} aria-current={name === view?.name ? "page" : undefined}>
              {title}
            </a>
          ))}
        </nav>
        <Action run={signOut}>Sign out</Action>
      </header>
      <main ref={main} tabIndex={-1}>
        {Shown ? (
          <Shown key={place.id} me={me} place={{ ...place, view: view.name }} />
        ) : (
          <>
            <h1>Not available</h1>
            <Empty>There is no such page for your role.</Empty>
          </>
        )}
      </main>
    </>
  );
}

function SignedIn(): VNode {
  return <Loaded from={useApi<Me>("/me")}>{(me) => <Shell me={me} />}</Loaded>;
}

export function App(): VNode {
  const [uid, setUid] = useState<string>();
  const connection = useLoad("session", async () => {
    const auth = await session;
    await auth.authStateReady();
    setUid(auth.currentUser?.uid);
    return auth;
  });
  useEffect(
    () => connection.value && onAuthStateChanged(connection.value, (user) => setUid(user?.uid)),
    [connection.value],
  );
  return (
    <>
      <Loaded from={{ ...connection, reload: () => location.reload() }}>
        {(auth) => (uid ? <SignedIn key={uid} /> : <SignIn auth={auth} />)}
      </Loaded>
      <Prompts />
    </>
  );
}
