// gRPC's NOT_FOUND, ALREADY_EXISTS, FAILED_PRECONDITION and ABORTED.
const CONFLICT_CODES: unknown[] = [5, 6, 9, 10];

/** Whether a `create()` or a write with a precondition lost to another writer. */
function isConflict(error: unknown): boolean {
  return error instanceof Error && "code" in error && CONFLICT_CODES.includes(error.code);
}

/** The write's result, or null when another writer was first. */
export async function unlessConflict<T>(write: Promise<T>): Promise<T | null> {
  try {
    return await write;
  } catch (error) {
    if (isConflict(error)) return null;
    throw error;
  }
}

/** True when the write went through, false when another writer was first. */
export async function wins(write: Promise<unknown>): Promise<boolean> {
  return (await unlessConflict(write)) !== null;
}

/** Runs a read and its conditional write again until no other writer comes between them. */
export async function retryConflicts<T>(attempt: () => Promise<T>): Promise<T> {
  for (let triesLeft = 12; ; triesLeft--) {
    try {
      return await attempt();
    } catch (error) {
      if (triesLeft === 0 || !isConflict(error)) throw error;
    }
  }
}
