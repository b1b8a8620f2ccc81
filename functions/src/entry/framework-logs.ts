/** The parts of the functions framework that read a request before our code does. */
const REQUEST_READERS = /node_modules[\\/](body-parser|raw-body|qs)[\\/]|Failed to decode param/;

/**
 * The framework answers 400 to a path or a body that it cannot decode, and Express logs the error, which quotes
 * them: a link's id, or a password. It has no hook for that but `console.error`.
 */
export function keepRequestsOutOfLogs(): void {
  const write = console.error;
  console.error = (...args: unknown[]) => {
    const [first] = args;
    const text = first instanceof Error ? first.stack : first;
    if (typeof text === "string" && REQUEST_READERS.test(text))
      write("Refused a request whose path or body cannot be decoded");
    else write(...args);
  };
}
