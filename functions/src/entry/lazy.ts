import { deployedSettings } from "../settings/params.ts";
import { keepRequestsOutOfLogs } from "./framework-logs.ts";

type Run<A extends unknown[]> = (...args: A) => void | Promise<void>;

/**
 * Loads a function's code only where it runs: all five share one bundle, and each pays for what it imports.
 * In its own container the settings are checked at once, so that a bad one fails the deploy, not a reader.
 */
export function lazy<A extends unknown[]>(name: string, load: () => Promise<{ handler: Run<A> }>): Run<A> {
  let loaded: Run<A> | undefined;
  if (process.env.FUNCTION_TARGET === name) {
    deployedSettings();
    keepRequestsOutOfLogs();
  }
  return (...args) => (loaded ? loaded(...args) : load().then(({ handler }) => (loaded = handler)(...args)));
}
