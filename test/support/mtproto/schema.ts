import { createRequire } from "node:module";
import { __tlReaderMap, __tlWriterMap, TlBinaryReader, TlBinaryWriter } from "@mtcute/core/utils.js";

const require = createRequire(import.meta.url);
const API = require("@mtcute/core/tl/api-schema.json").e;
const SERVICE = require("@mtcute/core/tl/mtp-schema.json");
const SCALARS = new Set(["int", "int53", "long", "double", "string", "bytes", "int128", "int256"]);

const fieldName = (name: string) => name.replace(/_(\w)/g, (_, letter) => letter.toUpperCase());

function valueReader(type: string) {
  if (type === "#") return (reader) => reader.uint();
  if (type === "true") return () => true;
  if (type === "Bool") return (reader) => reader.boolean();
  return (reader) => reader[SCALARS.has(type) ? type : "object"]();
}

/** A client library reads only answers. A server must read calls, so readers for those are made from the schema. */
function readerOf(entry) {
  return (reader) => {
    const call = { _: entry.name };
    for (const { name, type, typeModifiers } of entry.arguments) {
      const [flagsField, bit] = typeModifiers?.predicate?.split(".") ?? [];
      const isPresent = flagsField === undefined || ((call[flagsField] >>> Number(bit)) & 1) === 1;
      const one = () => valueReader(type)(reader);
      if (isPresent) call[fieldName(name)] = typeModifiers?.isVector ? reader.vector(one) : one();
    }
    return call;
  };
}

const READERS: any = { ...__tlReaderMap };
for (const entry of [...API.filter(({ kind }) => kind === "method"), ...SERVICE])
  READERS[entry.id] ??= readerOf(entry);

export const readerAt = (bytes: Uint8Array, start = 0) =>
  new TlBinaryReader(READERS, Uint8Array.from(bytes), start);
export const decodeTl = (bytes: Uint8Array, start = 0): any => readerAt(bytes, start).object();
export const encodeTl = (object): Uint8Array => TlBinaryWriter.serializeObject(__tlWriterMap, object);

/** An object with each of its required fields at zero. */
export function blankTl(name: string) {
  const required = API.find((entry) => entry.name === name).arguments.filter(
    ({ typeModifiers }) => !typeModifiers?.predicate,
  );
  return {
    _: name,
    ...Object.fromEntries(required.map((field) => [fieldName(field.name), field.type === "string" ? "" : 0])),
  };
}
