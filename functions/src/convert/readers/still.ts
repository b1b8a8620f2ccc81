import sharp from "sharp";
import { checkPixels, NotConvertible, type Reader } from "../job.ts";

// The sender chose the type, and sharp would as gladly parse an SVG that claims to be WebP.
sharp.block({ operation: ["VipsForeignLoad"] });
sharp.unblock({
  operation: ["Jpeg", "Png", "Webp", "Nsgif", "Heif", "Tiff"].map((name) => `VipsForeignLoad${name}Buffer`),
});

export const read: Reader = async (input) => {
  const picture = sharp(input, { limitInputPixels: false, failOn: "error", autoOrient: true });
  const { width, height, pages = 1, format } = await picture.metadata();
  if (pages > 1 && format !== "tiff") throw new NotConvertible("it is animated");
  checkPixels(width, height);
  return { picture };
};
