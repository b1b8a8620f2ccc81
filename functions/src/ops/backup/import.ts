import type { Firestore } from "firebase-admin/firestore";
import { FORMAT } from "../../store/collections.ts";
import { retryConflicts } from "../../store/conflicts.ts";
import { messageOf } from "../../text.ts";
import { type BackupRecord, headerSchema, toRecord, trailerSchema } from "./format.ts";
import { BadExport, textLinesOf, UNREADABLE } from "./lines.ts";

/** Within Firestore's 10 MiB per commit. */
const BATCH = { records: 300, characters: 2 * 2 ** 20 };

export interface ImportCounts {
  added: number;
  present: number;
  problems: number;
}

export interface ImportListener {
  progress?: (counts: ImportCounts) => void;
  problem: (sentence: string) => void;
}

function parseLine(text: string): unknown {
  if (text.includes(UNREADABLE))
    throw new Error("has bytes that are neither UTF-8 nor UTF-16. Was the file saved in another encoding?");
  try {
    return JSON.parse(text);
  } catch {
    // The parser's own message would quote the line, which may hold a credential.
    throw new Error("is not valid JSON");
  }
}

function checkHeader(text: string | undefined): void {
  if (text === undefined) throw new BadExport("The file is empty.");
  let format: number;
  try {
    ({ format } = headerSchema.parse(parseLine(text)));
  } catch {
    throw new BadExport('This is not a Permagram export: its first line should begin {"permagram":"export".');
  }
  if (format > FORMAT)
    throw new BadExport(
      `The export has format ${format}, and this version reads up to ${FORMAT}. Upgrade Permagram first.`,
    );
}

/** Gives how many it added. What is there already stays as it is: an old export must not undo a later revocation. */
function addMissing(db: Firestore, records: BackupRecord[]): Promise<number> {
  const byPath = new Map(records.map(({ collection, id, data }) => [`${collection}/${id}`, data]));
  return retryConflicts(async () => {
    const missing = (await db.getAll(...[...byPath.keys()].map((path) => db.doc(path)))).filter(
      (doc) => !doc.exists,
    );
    const batch = db.batch();
    for (const { ref } of missing) batch.create(ref, byPath.get(ref.path) ?? {});
    if (missing.length > 0) await batch.commit();
    return missing.length;
  });
}

/** Imports every good line and reports each bad one. Running it again is harmless, and is how it resumes. */
export async function importFrom(
  db: Firestore,
  source: AsyncIterable<Uint8Array>,
  listener: ImportListener,
): Promise<ImportCounts> {
  const counts: ImportCounts = { added: 0, present: 0, problems: 0 };
  let held = { records: [] as BackupRecord[], characters: 0 };
  const problem = (sentence: string): void => {
    counts.problems++;
    listener.problem(sentence);
  };
  const store = async (): Promise<void> => {
    const added = held.records.length > 0 ? await addMissing(db, held.records) : 0;
    counts.added += added;
    counts.present += held.records.length - added;
    held = { records: [], characters: 0 };
    listener.progress?.(counts);
  };

  const lines = textLinesOf(source);
  checkHeader((await lines.next()).value?.text);
  let seen = 0;
  let promised: number | undefined;
  for await (const { number, text } of lines) {
    try {
      const value = parseLine(text);
      const trailer =
        typeof value === "object" && value !== null && "end" in value
          ? trailerSchema.safeParse(value).data
          : undefined;
      if (trailer) {
        promised = trailer.records;
        continue;
      }
      held.records.push(toRecord(value));
      held.characters += text.length;
    } catch (error) {
      problem(`Line ${number}: ${messageOf(error)}`);
    }
    seen++;
    if (held.records.length >= BATCH.records || held.characters >= BATCH.characters) await store();
  }
  await store();
  if (promised === undefined)
    problem("The export is cut off: its closing line is missing, so records may be too.");
  else if (promised !== seen)
    problem(`The export's closing line counts ${promised} records, but the file has ${seen}.`);
  return counts;
}
