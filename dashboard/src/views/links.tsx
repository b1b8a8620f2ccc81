import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { api, type BulkResult, type Chat, getAll, isStaff, type Link } from "../api.ts";
import { chatName, plural, size, stateOf, when } from "../format.ts";
import { hrefWith, type Place, type ViewProps } from "../location.ts";
import { Action, Copy, Field, Options } from "../ui/controls.tsx";
import { useLoad } from "../ui/load.tsx";
import { Paged, usePage } from "../ui/paging.tsx";
import { tell } from "../ui/prompts.tsx";

const FILTERS = ["chatId", "kind", "status", "from", "to"];
const KINDS: Record<Exclude<Link["kind"], "avatar">, string> = {
  photo: "Photo",
  video: "Video",
  animation: "Animation",
  audio: "Audio",
  voice: "Voice note",
  video_note: "Video note",
  document: "Document",
  sticker: "Sticker",
  live_photo: "Live photo",
};

function Filters({ place }: { place: Place }): VNode {
  const chats = useLoad("chats", () => getAll<Chat>("/chats")).value ?? [];
  const bind = (name: string): { value: string; onChange: (event: Event) => void } => ({
    value: place.query.get(name) ?? "",
    onChange: (event) =>
      location.assign(
        hrefWith(place, { [name]: (event.currentTarget as HTMLInputElement).value, cursor: "" }),
      ),
  });
  return (
    <div class="fields filters" role="search">
      <Field label="Chat">
        <select {...bind("chatId")}>
          <option value="">All</option>
          <Options of={Object.fromEntries(chats.map((chat) => [chat.chatId, chatName(chat)]))} />
        </select>
      </Field>
      <Field label="Kind">
        <select {...bind("kind")}>
          <Options of={{ "": "All", ...KINDS }} />
        </select>
      </Field>
      <Field label="Status">
        <select {...bind("status")}>
          <Options of={{ "": "All", active: "Active", revoked: "Revoked" }} />
        </select>
      </Field>
      <Field label="From">
        <input type="date" {...bind("from")} />
      </Field>
      <Field label="To">
        <input type="date" {...bind("to")} />
      </Field>
    </div>
  );
}

function Thumbnail({ link }: { link: Link }): VNode {
  const [broken, setBroken] = useState(false);
  const served = ["active", "too large"].includes(stateOf(link));
  // Through this origin's own rewrite, so that the page's policy need name no other.
  if (link.thumbUrl && served && !broken)
    return (
      <img
        class={link.kind}
        src={`/content/${link.id}?thumb`}
        alt=""
        loading="lazy"
        onError={() => setBroken(true)}
      />
    );
  return (
    <span class="placeholder" aria-hidden="true">
      {/\.(\w{1,5})$/.exec(link.fileName)?.[1] ?? "file"}
    </span>
  );
}

function Tile({
  link,
  selected,
  toggle,
}: {
  link: Link;
  selected: boolean;
  toggle: (() => void) | undefined;
}): VNode {
  const state = stateOf(link);
  return (
    <li class={selected ? "card tile selected" : "card tile"}>
      <a href={`#/links/${link.id}`}>
        <Thumbnail link={link} />
        <strong class="clip">{link.fileName}</strong>
      </a>
      {state !== "active" && <span class="badge bad">{state}</span>}
      <p class="clip">{link.caption ?? link.author}</p>
      <p class="quiet clip">
        {link.size !== null && `${size(link.size)} · `}
        {when(link.createdAt)}
      </p>
      <div class="row apart">
        {toggle && (
          <label class="check">
            <input
              type="checkbox"
              checked={selected}
              onChange={toggle}
              aria-label={`Select ${link.fileName}`}
            />
            Select
          </label>
        )}
        <Copy text={link.url} label="Copy link" on={link.fileName} />
      </div>
    </li>
  );
}

function Grid({ links, editable, reload }: { links: Link[]; editable: boolean; reload: () => void }): VNode {
  const [picked, setPicked] = useState<string[]>([]);
  const ids = links.map(({ id }) => id).filter((id) => picked.includes(id));
  const setStatus = async (status: Link["status"]): Promise<void> => {
    const { items } = await api<BulkResult>("POST", "/content/bulk", { ids, status });
    const failed = items.filter(({ ok }) => !ok).map(({ id }) => id);
    const done = `${status === "active" ? "Restored" : "Revoked"} ${plural(items.length - failed.length, "link")}.`;
    tell(failed.length > 0 ? `${done} ${plural(failed.length, "link")} could not be changed.` : done, {
      problem: failed.length > 0,
    });
    setPicked(failed);
    reload();
  };
  return (
    <>
      {editable && (
        <div class="row toolbar">
          <label class="check">
            <input
              type="checkbox"
              checked={ids.length === links.length}
              onChange={({ currentTarget }) =>
                setPicked(currentTarget.checked ? links.map(({ id }) => id) : [])
              }
            />
            Select all
          </label>
          {ids.length > 0 && (
            <>
              <span class="quiet">{ids.length} selected</span>
              <Action
                confirm={`Revoke ${plural(ids.length, "link")}? Nobody can open a revoked link until you restore it.`}
                run={() => setStatus("revoked")}
              >
                Revoke
              </Action>
              <Action run={() => setStatus("active")}>Restore</Action>
            </>
          )}
        </div>
      )}
      <ul class="tiles">
        {links.map((link) => {
          const selected = ids.includes(link.id);
          const toggle = (): void =>
            setPicked(selected ? ids.filter((id) => id !== link.id) : [...ids, link.id]);
          return (
            <Tile key={link.id} link={link} selected={selected} toggle={editable ? toggle : undefined} />
          );
        })}
      </ul>
    </>
  );
}

export function Links({ me, place }: ViewProps): VNode {
  const filters = [...place.query].filter(([name]) => FILTERS.includes(name));
  const page = usePage<Link>(
    `/content?${new URLSearchParams([["limit", "24"], ...filters]).toString()}`,
    place,
  );
  return (
    <>
      <h1>Links</h1>
      <Filters place={place} />
      <Paged
        from={page}
        place={place}
        empty={
          filters.length > 0
            ? "No link matches these filters."
            : "No links yet. Post a file in a chat that is on."
        }
      >
        {(links) => <Grid links={links} editable={isStaff(me)} reload={page.reload} />}
      </Paged>
    </>
  );
}
