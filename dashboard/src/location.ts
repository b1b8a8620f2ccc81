import { useEffect, useState } from "preact/hooks";
import type { Me } from "./api.ts";

/** The part of the address after `#/`, which never reaches a server or its logs. */
export interface Place {
  view: string;
  id: string | undefined;
  query: URLSearchParams;
}

export interface ViewProps {
  me: Me;
  place: Place;
}

function currentPlace(): Place {
  const [path = "", query] = location.hash.replace(/^#\/?/, "").split("?");
  const [view = "", id] = path.split("/");
  return { view, id: id && encodeURIComponent(id), query: new URLSearchParams(query) };
}

export function usePlace(): Place {
  const [place, setPlace] = useState(currentPlace);
  useEffect(() => {
    const follow = (): void => setPlace(currentPlace());
    addEventListener("hashchange", follow);
    follow();
    return () => removeEventListener("hashchange", follow);
  }, []);
  return place;
}

/** The address of a view with some parameters changed. An empty value removes one. */
export function hrefWith({ view, query }: Place, changes: Record<string, string>): string {
  const kept = Object.entries({ ...Object.fromEntries(query), ...changes }).filter(
    ([, value]) => value !== "",
  );
  return `#/${view}${kept.length > 0 ? `?${new URLSearchParams(kept).toString()}` : ""}`;
}
