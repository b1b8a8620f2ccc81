import decode from "heic-decode";
import sharp from "sharp";
import { checkPixels, NotConvertible, type Reader } from "../job.ts";

/** Exif's orientations 2 to 8: whether to mirror, and then how far to turn clockwise. */
const ORIENTATIONS: Record<number, [mirror: boolean, degrees: number]> = {
  2: [true, 0],
  3: [false, 180],
  4: [true, 180],
  5: [true, 270],
  6: [false, 90],
  7: [true, 90],
  8: [false, 270],
};
/** The Exif entry for the orientation, big-endian or little-endian: its tag, "one short number", and the number. */
const ORIENTATION_ENTRY = /01120003000000010{3}([1-8])|12010300010000000([1-8])/;

/** Phones state the turn in HEIF's own boxes, and libheif applies those. Some encoders leave it in the Exif alone. */
async function exifOnlyOrientation(buffer: Buffer): Promise<number> {
  const boxes = buffer.subarray(0, buffer.indexOf("mdat"));
  if (boxes.includes("irot") || boxes.includes("imir")) return 1;
  const { exif } = await sharp(buffer)
    .metadata()
    .catch(() => ({ exif: undefined }));
  const [, big, little] = ORIENTATION_ENTRY.exec(exif?.toString("hex", 0, 512) ?? "") ?? [];
  return Number(big ?? little ?? 1);
}

/** sharp's own build has no HEVC decoder. Only the pixels are passed on. */
export const read: Reader = async (buffer) => {
  const [image] = await decode.all({ buffer });
  if (!image) throw new NotConvertible("it holds no picture");
  // The size is known before decoding, though the typings leave it out.
  const stated = image as typeof image & { width: number; height: number };
  checkPixels(stated.width, stated.height);
  const { data, width, height } = await image.decode();
  const [mirror, degrees] = ORIENTATIONS[await exifOnlyOrientation(buffer)] ?? [false, 0];
  return {
    picture: sharp(data, { raw: { width, height, channels: 4 } })
      .flop(mirror)
      .rotate(degrees),
  };
};
