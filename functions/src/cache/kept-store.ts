import type { Runtime } from "../runtime.ts";
import {
  type Bucket,
  type BucketFile,
  deleteObjects,
  download,
  listObjects,
  upload,
} from "../store/objects.ts";
import type { ByteRange, Download } from "../telegram/files.ts";
import { within } from "../time.ts";
import { objectName, segmentKey } from "./keys.ts";
import { partWithin, type Segment, segmentsOf } from "./segments.ts";

/** Outside the cache's prefix, so that neither trimming nor the lifecycle rule touches it. */
const KEPT_PREFIX = "permagram-kept/";

/** Kept copies in the bucket. Each is stored in segments, so that a large one can be made over several runs. */
export class KeptStore {
  readonly #bucket: Bucket;
  readonly #waitMs: number;

  constructor({ bucket, limits }: Pick<Runtime, "bucket" | "limits">) {
    this.#bucket = bucket;
    this.#waitMs = 3 * limits.storageMs;
  }

  /** Rejects, before any byte, when the copy is not there. */
  async open(uniqueId: string, size: number, wanted: ByteRange | null): Promise<Download> {
    const range = wanted ?? { start: 0, end: size - 1 };
    const read = async (segment: Segment): Promise<Buffer> => {
      const buffer = await within(this.#waitMs, "Cloud Storage", download(this.#object(uniqueId, segment)));
      if (buffer.length !== segment.end - segment.start + 1) throw new Error("A kept copy is damaged.");
      const { start, end } = partWithin(segment, range);
      return buffer.subarray(start, end + 1);
    };
    const [first, ...rest] = segmentsOf(size, range);
    const head = first && (await read(first));
    async function* chunks(): AsyncGenerator<Buffer> {
      if (head) yield head;
      for (const segment of rest) yield await read(segment);
    }
    return { size, chunks: chunks(), cancel: () => {} };
  }

  /** The segments of a file that the bucket does not have yet. */
  async missingSegments(uniqueId: string, size: number): Promise<Segment[]> {
    const present = new Set((await this.#list(uniqueId)).map(({ name }) => name));
    return segmentsOf(size).filter((segment) => !present.has(this.#object(uniqueId, segment).name));
  }

  write(uniqueId: string, segment: Segment, buffer: Buffer): Promise<void> {
    return within(this.#waitMs, "Cloud Storage", upload(this.#object(uniqueId, segment), buffer));
  }

  async remove(uniqueId: string): Promise<void> {
    await deleteObjects(await this.#list(uniqueId), this.#waitMs);
  }

  #list(uniqueId: string): Promise<BucketFile[]> {
    return listObjects(this.#bucket, `${objectName(KEPT_PREFIX, uniqueId)}/`, this.#waitMs);
  }

  #object(uniqueId: string, { index }: Segment): BucketFile {
    return this.#bucket.file(objectName(KEPT_PREFIX, segmentKey(uniqueId, index)));
  }
}
