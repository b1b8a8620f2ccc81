import { z } from "zod";
import { badField } from "../http/refusal.ts";
import { cut } from "../text.ts";
import { DAY } from "../time.ts";

const MAX_PAGE = 200;

/** A whole number in a path or query. Unlike coercion, it does not take "" for 0 or "1e3" for 1000. */
export const integer = z
  .string()
  .regex(/^-?\d+$/, "must be a whole number")
  .transform(Number)
  .pipe(z.int());

export function limitUpTo(most: number, usual: number): z.ZodType<number, string | undefined> {
  return integer.pipe(z.int().min(1).max(most)).default(usual);
}

export const paging = { limit: limitUpTo(MAX_PAGE, 50), cursor: z.string().max(1000).optional() };

export const idParam = z.object({ id: z.string() });
export const chatParam = z.object({ chatId: integer });

const moment = z.union(
  [z.iso.date(), z.iso.datetime({ offset: true })],
  "must be a day such as 2026-12-18, or a time such as 2026-12-18T09:30:00Z",
);

/** The first and the last millisecond of a range. A day stands for all of it. */
export const rangeStart = moment.transform((text) => Date.parse(text)).optional();
export const rangeEnd = moment
  .transform((text) => Date.parse(text) + (text.includes("T") ? 0 : DAY - 1))
  .optional();

/** Throws a 400 that names the field at fault, or else `whole`. */
export function parseInput<T>(schema: z.ZodType<T>, value: unknown, whole: string): T {
  const { data, error } = schema.safeParse(value);
  if (!error) return data;
  const [issue] = error.issues;
  if (issue?.code === "unrecognized_keys") throw badField(cut(issue.keys.join(", "), 200), "no such field");
  throw badField(issue?.path.join(".") || whole, issue?.message ?? "not valid");
}
