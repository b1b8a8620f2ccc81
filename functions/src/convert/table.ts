import { ANIMATED_STICKER } from "../media/file.ts";

export const FORMATS = ["png", "jpeg", "webp", "gif"] as const;
export type Format = (typeof FORMATS)[number];

/** A module in `readers/`. */
export type ReaderName = "still" | "heic" | "sticker";

interface Conversion {
  from: string[];
  to: Format[];
  reader: ReaderName;
  maxInputBytes: number;
}

const MiB = 2 ** 20;

const CONVERSIONS: Conversion[] = [
  { from: [ANIMATED_STICKER], to: ["webp", "gif"], reader: "sticker", maxInputBytes: MiB },
  { from: ["image/heic", "image/heif"], to: ["jpeg", "png"], reader: "heic", maxInputBytes: 20 * MiB },
  {
    from: ["image/jpeg", "image/png", "image/webp", "image/gif", "image/avif", "image/tiff"],
    to: ["jpeg", "png"],
    reader: "still",
    maxInputBytes: 20 * MiB,
  },
];

/** A few hundred bytes can describe a gigabyte of pixels, or a drawing that never ends. */
export const CONVERSION_LIMITS = {
  pixels: 25_000_000,
  outputBytes: 30 * MiB,
  stickerJsonBytes: 4 * MiB,
  frames: 250,
  memoryBytes: 500 * MiB,
  /** Of processor time, so that a busy instance does not make a good file fail. */
  totalMs: 15_000,
  frameMs: 1_500,
};

export function conversionOf(mimeType: string, format: Format): Conversion | undefined {
  return CONVERSIONS.find(({ from, to }) => from.includes(mimeType) && to.includes(format));
}
