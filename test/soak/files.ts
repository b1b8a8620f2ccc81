import sharp from "sharp";
import { bytesOf, KiB, MiB } from "../support/data.ts";
import { stickerWith } from "../support/media.ts";
import { bytesAt } from "../support/mtproto/data-centres.ts";

/** A file to post, and what a reader must get of it. */
export interface SoakFile {
  kind: keyof ReturnType<typeof fileMakers>;
  fields: object;
  uniqueId: string;
  size: number;
  read(start: number, length: number): Buffer;
  /** The query of its converted form, and the width that this has. */
  form?: { query: string; width: number };
}

export function fileMakers(telegram, centres, pick: <T>(options: readonly T[]) => T) {
  // The simulator holds every file, so all are slices of one buffer, each from a place of its own.
  const pool = bytesOf(16 * MiB);
  let made = 0;
  const slice = (size: number) => pool.subarray(++made, made + size);
  function held(bytes: Buffer, wrap: (ids: object) => object) {
    const ids = telegram.addFile(bytes);
    const read = (start, length) => bytes.subarray(start, start + length);
    return { fields: wrap(ids), uniqueId: ids.file_unique_id as string, size: bytes.length, read };
  }
  const named = (name: string) => (ids: object) => ({ document: { ...ids, file_name: name } });
  return {
    photo: () => held(slice(pick([900, 40 * KiB, 200 * KiB])), (ids) => ({ photo: [ids] })),
    document: () => held(slice(pick([16, 90 * KiB, 600 * KiB])), named("file.bin")),
    segmented: () => held(slice(pick([5 * MiB + 1, 11 * MiB])), named("film.mp4")),
    large() {
      const [size, seed] = [pick([21 * MiB, 36 * MiB + 7]), ++made];
      const { number: _number, ...ids } = centres.addFile(size, seed);
      const read = (start, length) => bytesAt(seed, start, length);
      return { fields: named("film.mp4")(ids), uniqueId: ids.file_unique_id as string, size, read };
    },
    async picture() {
      const raw = { width: pick([64, 96, 128]), height: 64, channels: 3 as const };
      const png = await sharp(slice(raw.width * 64 * 3), { raw })
        .png()
        .toBuffer();
      return { ...held(png, named("picture.png")), form: { query: "format=jpeg", width: raw.width } };
    },
    sticker() {
      const bytes = stickerWith((animation) => Object.assign(animation, { nm: `${++made}`, op: 10 }));
      const file = held(bytes, (ids) => ({ sticker: { ...ids, is_animated: true } }));
      return { ...file, form: { query: "format=webp", width: 256 } };
    },
  };
}
