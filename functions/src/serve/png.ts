import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import sharp from "sharp";
import type { Bytes, RequestContext } from "../cache/bytes.ts";
import { Slots } from "../http/slots.ts";
import { Refusal } from "../http/refusal.ts";

/** A few hundred bytes of WebP can describe a gigabyte of pixels. */
const MAX_PIXELS = 2560 * 2560;

const conversions = new Slots({ active: 1, queued: 32, waitMs: 20_000 });
sharp.cache(false);

function notConvertible(reason: string): Refusal {
  return new Refusal(422, "not_convertible", `This picture cannot be served as PNG: ${reason}.`);
}

async function convert(webp: Buffer): Promise<Buffer> {
  // The sender chose the type, and sharp would as gladly parse an SVG that claims to be WebP.
  if (!/^RIFF.{4}WEBP$/s.test(webp.toString("latin1", 0, 12))) throw notConvertible("it is not WebP");
  try {
    const picture = sharp(webp, { limitInputPixels: false }).timeout({ seconds: 10 });
    const { width, height, pages = 1 } = await picture.metadata();
    if (pages > 1) throw notConvertible("it is animated");
    if (width * height > MAX_PIXELS)
      throw notConvertible(`it has ${width} × ${height} pixels, and the limit is ${MAX_PIXELS} in all`);
    return await picture.png().toBuffer();
  } catch (error) {
    throw error instanceof Refusal ? error : notConvertible("it is damaged");
  }
}

export async function toPng(source: Bytes, context: RequestContext): Promise<Buffer> {
  const release = await conversions.take();
  try {
    return await convert(
      await buffer(Readable.from(source.read({ start: 0, end: source.size - 1 }, context))),
    );
  } finally {
    release();
  }
}
