/**
 * Everything that is made from a file has a key that begins with the file's `uniqueId`: the id alone for the whole
 * file, `ID.FORMAT` for a converted form, and `ID/NUMBER` for a segment. That is how a revocation finds all of it.
 */

export const CACHE_PREFIX = "permagram-cache/";

export function formKey(uniqueId: string, format: string): string {
  return `${uniqueId}.${format}`;
}

export function segmentKey(uniqueId: string, index: number): string {
  return `${uniqueId}/${index}`;
}

/** Takes two keys, or two names of objects. */
export function isMadeFrom(key: string, uniqueId: string): boolean {
  return key.startsWith(uniqueId) && /^([./]|$)/.test(key.slice(uniqueId.length));
}

export function objectName(prefix: string, key: string): string {
  return prefix + key.split("/").map(encodeURIComponent).join("/");
}

export function isSegmentObject(name: string): boolean {
  return name.includes("/", CACHE_PREFIX.length);
}
