/** Joins lines into as few messages as will hold them. `fits` is asked about the lines of one message. */
export function packed(lines: string[], fits: (lines: string[]) => boolean): string[] {
  const messages: string[][] = [];
  for (const line of lines) {
    const last = messages.at(-1);
    if (last && fits([...last, line])) last.push(line);
    else messages.push([line]);
  }
  return messages.map((message) => message.join("\n"));
}

/** Into messages that Telegram takes. */
export function packedForTelegram(lines: string[]): string[] {
  return packed(lines, (some) => some.join("\n").length <= 4096);
}
