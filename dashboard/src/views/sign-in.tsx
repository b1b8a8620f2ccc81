import {
  type Auth,
  browserPopupRedirectResolver,
  type ConfirmationResult,
  GoogleAuthProvider,
  RecaptchaVerifier,
  sendPasswordResetEmail,
  signInWithEmailAndPassword,
  signInWithPhoneNumber,
  signInWithPopup,
} from "firebase/auth";
import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import { Action, Field, Form } from "../ui/controls.tsx";

const WRONG = "The email address or the password is wrong.";
const SENTENCES: Record<string, string> = {
  "auth/invalid-credential": WRONG,
  "auth/wrong-password": WRONG,
  "auth/user-not-found": WRONG,
  "auth/user-disabled": "This account is disabled.",
  "auth/too-many-requests": "Too many tries. Wait a few minutes.",
  "auth/invalid-phone-number": "Give the number with its country code, such as +44 7700 900123.",
  "auth/invalid-verification-code": "That code is wrong.",
  "auth/operation-not-allowed":
    "This way of signing in is turned off. The operator can turn it on under Authentication in the Firebase console.",
  "auth/popup-blocked": "The browser blocked the sign-in window. Allow it and try again.",
  "auth/popup-closed-by-user": "The sign-in window was closed.",
  "auth/network-request-failed": "The sign-in service cannot be reached.",
};

function explain(error: { code?: string }): never {
  throw new Error(SENTENCES[error.code ?? ""] ?? `Could not sign in (${error.code ?? "no reason given"}).`);
}

function ByPhone({ auth }: { auth: Auth }): VNode {
  const [sent, setSent] = useState<ConfirmationResult>();
  const verifier = useRef<RecaptchaVerifier>(null);
  const sendCode = async (number: string): Promise<void> => {
    verifier.current ??= new RecaptchaVerifier(auth, "recaptcha", { size: "invisible" });
    setSent(
      await signInWithPhoneNumber(auth, number.replace(/[^\d+]/g, ""), verifier.current).catch(explain),
    );
  };
  return sent ? (
    <Form
      key="code"
      verb="Sign in"
      submit={(values) => sent.confirm(values.text("code").trim()).catch(explain)}
    >
      <Field label="Code from the text message">
        <input name="code" required inputMode="numeric" autocomplete="one-time-code" />
      </Field>
    </Form>
  ) : (
    <Form key="number" verb="Send a code" submit={(values) => sendCode(values.text("number"))}>
      <Field label="Phone number">
        <input name="number" type="tel" required autocomplete="tel" placeholder="+44 7700 900123" />
      </Field>
      <div id="recaptcha" />
    </Form>
  );
}

function ForgotPassword({ auth }: { auth: Auth }): VNode {
  const [sentTo, setSentTo] = useState<string>();
  const send = async (email: string): Promise<void> => {
    // The answer is the same for an unknown address, so that it tells nobody who has an account.
    await sendPasswordResetEmail(auth, email).catch(
      (error: { code?: string }) => error.code === "auth/user-not-found" || explain(error),
    );
    setSentTo(email);
  };
  if (sentTo)
    return (
      <p role="status">
        If {sentTo} has an account, a link to set a new password is on its way there. Look in the spam folder
        too.
      </p>
    );
  return (
    <Form verb="Email me a link" submit={(values) => send(values.text("email"))}>
      <Field label="Email">
        <input name="email" type="email" required autocomplete="username" />
      </Field>
    </Form>
  );
}

export function SignIn({ auth }: { auth: Auth }): VNode {
  const [way, setWay] = useState<"password" | "phone" | "forgot">("password");
  return (
    <main class="card sign-in">
      <h1 class="brand">
        <img src="/icon.svg" alt="" />
        Permagram
      </h1>
      {way === "phone" && <ByPhone auth={auth} />}
      {way === "forgot" && <ForgotPassword auth={auth} />}
      {way === "password" && (
        <Form
          verb="Sign in"
          submit={(values) =>
            signInWithEmailAndPassword(auth, values.text("email"), values.text("password")).catch(explain)
          }
        >
          <Field label="Email">
            <input name="email" type="email" required autocomplete="username" />
          </Field>
          <Field label="Password">
            <input name="password" type="password" required autocomplete="current-password" />
          </Field>
        </Form>
      )}
      {way === "password" && (
        <button class="plain" onClick={() => setWay("forgot")}>
          Forgot password
        </button>
      )}
      <hr />
      <Action
        run={() =>
          signInWithPopup(auth, new GoogleAuthProvider(), browserPopupRedirectResolver).catch(explain)
        }
      >
        Use Google
      </Action>
      <button onClick={() => setWay(way === "password" ? "phone" : "password")}>
        {way === "password" ? "Use a phone number" : "Use email and password"}
      </button>
    </main>
  );
}
