/** Readers for the values of settings. Each throws an Error that says what was expected. */

const UNITS: Record<string, number> = { "": 1, k: 2 ** 10, m: 2 ** 20, g: 2 ** 30, t: 2 ** 40 };

/** `5242880`, `5 MiB` and `5mb` are one size: every unit is a power of 1,024. */
export function size(text: string): number {
  // Three digits after a point are a thousands separator in much of the world, so they are refused.
  const [, amount, unit = ""] = /^(\d+(?:\.\d{1,2})?)\s*(?:([kmgt])i?)?(?:b|bytes?)?$/i.exec(text) ?? [];
  const bytes = Number(amount) * (UNITS[unit.toLowerCase()] ?? NaN);
  if (!Number.isSafeInteger(Math.floor(bytes)) || (unit === "" && !Number.isInteger(bytes))) {
    throw new Error("a size such as 5242880, 5 MiB or 5mb");
  }
  return Math.floor(bytes);
}

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new Error(`a whole number from ${least} to ${most}`);
  };
}

export function flag(text: string): boolean {
  if (/^(true|yes|on|1)$/i.test(text)) return true;
  if (/^(false|no|off|0)$/i.test(text)) return false;
  throw new Error("true or false");
}

export function chatId(text: string): number {
  // Word processors and web pages turn the hyphen into a dash or a minus sign.
  const digits = text.replace(/^[\u2010-\u2015\u2212]/, "-");
  if (/^-?[1-9]\d*$/.test(digits) && Number.isSafeInteger(Number(digits))) return Number(digits);
  throw new Error("a numeric chat id such as -1001234567890 (send /status in the chat to see it)");
}

export function baseUrl(text: string): string {
  const url = URL.parse(text);
  if (!url || !/^https?:$/.test(url.protocol) || url.search || url.hash || url.username || url.password) {
    throw new Error("an address such as https://files.example.org, with no query or password");
  }
  return url.origin + url.pathname.replace(/\/+$/, "");
}

export function origin(text: string): string {
  const url = URL.parse(text);
  if (url && /^https?:$/.test(url.protocol) && url.href === `${url.origin}/`) return url.origin;
  throw new Error("origins such as https://example.org, with no path");
}

export interface DataCentre {
  id: number;
  address: string;
  port: number;
  /** Its RSA key as PEM, where the library does not have it. */
  publicKey: string | null;
}

/** `ID@ADDRESS:PORT`, and after a slash the server's public key in base64. */
export function dataCentre(text: string): DataCentre {
  const [, id, address, port, key] = /^(\d+)@([\d.]+):(\d+)(?:\/([\w+/=]+))?$/.exec(text) ?? [];
  if (!address) throw new Error("a data centre as ID@ADDRESS:PORT");
  const publicKey = key ? `-----BEGIN RSA PUBLIC KEY-----\n${key}\n-----END RSA PUBLIC KEY-----` : null;
  return { id: Number(id), address, port: Number(port), publicKey };
}

export function matching(pattern: RegExp, expected: string): (text: string) => string {
  return (text) => {
    if (pattern.test(text)) return text;
    throw new Error(expected);
  };
}

export function listOf<T>(read: (text: string) => T): (text: string) => T[] {
  return (text) =>
    text
      .split(/[\s,;]+/)
      .filter(Boolean)
      .map(read);
}

export function optional<T>(read: (text: string) => T): (text: string) => T | null {
  return (text) => (text === "" ? null : read(text));
}
