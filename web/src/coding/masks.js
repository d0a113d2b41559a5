// Which pixels are holes, clear or opaque: "Masks" in docs/format.md.

/** @import { Size } from "../decode.js" */
import { freshCounts } from "./arithmetic.js";
/** @import { Decoder } from "./arithmetic.js" */
import { Mixer } from "./mixer.js";

// The three contexts have 7, 12 and 20 bits. Their counters share a table.
const SECOND = 1 << 7;
const THIRD = SECOND + (1 << 12);
const COUNTERS = THIRD + (1 << 20);

/**
 * One mask, as a 0 or a 1 for each pixel.
 * @param {Decoder} decoder
 * @param {Size} size
 * @param {Uint8Array} [previous] the coded mask before this one
 */
export function readMask(decoder, { width, height }, previous) {
  const mask = new Uint8Array(width * height);
  const counts = freshCounts(4);
  const mixer = new Mixer(decoder, { counters: COUNTERS, consulted: 3, sets: 1, weights: [26214, 26214, 26214] });
  /** @type {(y: number, x: number) => number} */
  const pixel = (y, x) => (y >= 0 && x < width ? mask[y * width + x] : 0);

  for (let y = 0; y < height; y++) {
    // Seven pixels of this row, ending one to the left, and of the three rows above, ending three to the right.
    let [own, up1, up2, up3] = [0, 0, 0, 0];
    for (let x = -3; x < width; x++) {
      up1 = ((up1 << 1) & 127) | pixel(y - 1, x + 3);
      up2 = ((up2 << 1) & 127) | pixel(y - 2, x + 3);
      up3 = ((up3 << 1) & 127) | pixel(y - 3, x + 3);
      if (x < 0) continue;

      const before = previous ? previous[y * width + x] : 0;
      let bit;
      if ((own === 0 || own === 127) && own === up1 && own === up2) {
        bit = decoder.counted(counts, 2 * (own & 1) + before);
      } else {
        mixer.consult(0, ((own & 3) << 5) | (((up1 >> 2) & 7) << 2) | (((up2 >> 3) & 1) << 1) | before);
        mixer.consult(1, SECOND + (((own & 7) << 9) | (((up1 >> 1) & 31) << 4) | (((up2 >> 2) & 7) << 1) | before));
        mixer.consult(
          2,
          THIRD + (((own & 15) << 16) | (up1 << 9) | (((up2 >> 1) & 31) << 4) | (((up3 >> 2) & 7) << 1) | before),
        );
        bit = mixer.read(0, 40);
      }
      mask[y * width + x] = bit;
      own = ((own << 1) & 127) | bit;
    }
  }
  return mask;
}
