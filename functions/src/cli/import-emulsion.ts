import { audit } from "../audit/audit.ts";
import { EmulsionDatabase } from "../ops/emulsion/database.ts";
import { checkOldLink, importEmulsion } from "../ops/emulsion/import.ts";
import { counted } from "../text.ts";
import { OPERATOR } from "./commands.ts";
import { everySecond } from "./output.ts";
import type { Project } from "./project.ts";
import { UsageError } from "./usage.ts";

export interface EmulsionFlags {
  salt?: string | undefined;
  check?: string | undefined;
  "dry-run": boolean;
}

export async function importFromEmulsion(
  path: string,
  flags: EmulsionFlags,
  open: () => Promise<Project>,
): Promise<boolean> {
  // Emulsion trims its salt too.
  const salt = flags.salt?.trim();
  if (salt === undefined)
    throw new UsageError("Give --salt, with hosting.hashIdSalt from Emulsion's settings.");
  const database = new EmulsionDatabase(path);
  const { runtime } = await open();
  if (!runtime.settings.botToken)
    throw new UsageError("The project has no TELEGRAM_BOT_TOKEN yet. Run first: npx permagram setup");
  if (flags.check !== undefined) console.log(await checkOldLink(runtime, database, salt, flags.check));

  const tell = everySecond();
  const dryRun = flags["dry-run"];
  const { added, present, problems } = await importEmulsion(runtime, database, {
    salt,
    dryRun,
    progress: (counts) =>
      tell(`${counts.added + counts.present + counts.problems} of ${database.rowCount} rows`),
    problem: (sentence) => console.error(sentence),
  });
  database.close();
  if (added > 0 && !dryRun)
    await audit(runtime, runtime.db.batch(), OPERATOR, "emulsion.import", "service", { added }).commit();
  const left = problems > 0 ? ` ${counted(problems, "row")} could not be taken.` : "";
  console.log(
    `${dryRun ? "Nothing was written. It would add" : "Added"} ${counted(added, "link")}; ${present} were there already.${left}`,
  );
  if (!dryRun && !runtime.settings.emulsionLinks)
    console.log("The old addresses work once EMULSION_LINKS=true is deployed. Read docs/emulsion.md first.");
  return problems === 0;
}
