import Hashids from "hashids";

const LOW_31_BITS = 0x7fff_ffffn;

/** Emulsion writes a row's id as three numbers of 31 bits, in Hashids. Null for what this salt did not make. */
export function rowIdOf(oldId: string, salt: string): bigint | null {
  const numbers = /^[A-Za-z0-9]{3,21}$/.test(oldId) ? new Hashids(salt).decode(oldId).map(BigInt) : [];
  if (numbers.length !== 3 || numbers.some((number) => number > LOW_31_BITS)) return null;
  return numbers.reduce((id, number) => (id << 31n) | number);
}
