export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** Milliseconds since 1970, as `Date.now` gives them. */
export type Clock = () => number;

export function isoTime(time: number): string {
  return new Date(time).toISOString();
}

/** The UTC day, such as 2026-12-18. */
export function dayOf(time: number): string {
  return isoTime(time).slice(0, 10);
}

export class TimedOut extends Error {
  constructor(what: string, ms: number) {
    super(`${what} did not answer within ${ms / SECOND} s.`);
  }
}

const TICK_MS = 250;

/**
 * Stops waiting after `ms`. The work itself goes on: the caller cancels it where that matters.
 * Time is counted in ticks. A frozen instance misses its ticks, so a pause of any length uses up only one.
 */
export async function within<T>(ms: number, what: string, work: Promise<T>): Promise<T> {
  let ticksLeft = Math.max(Math.ceil(ms / TICK_MS), 1);
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_resolve, reject) => {
    timer = setInterval(() => {
      if (--ticksLeft === 0) reject(new TimedOut(what, ms));
    }, ms / ticksLeft);
  });
  try {
    return await Promise.race([work, late]);
  } finally {
    clearInterval(timer);
  }
}

/** Waits for work that never rejects, but for no longer than `ms`. */
export async function waitAtMost(ms: number, work: Promise<unknown>): Promise<void> {
  await within(ms, "The work", work).catch(() => {});
}
