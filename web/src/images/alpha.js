// Alpha's guided mode: step 3 of "From planes to samples" in docs/format.md.

/** @import { Size } from "../decode.js" */

/**
 * Add to an alpha plane what the masks around each pixel suggest.
 * @param {Float32Array} plane
 * @param {Size} size
 * @param {Uint8Array} [clear]
 * @param {Uint8Array} [opaque]
 */
export function addGuide(plane, { width, height }, clear, opaque) {
  /** @type {(mask: Uint8Array, y: number, x: number) => number} */
  function around(mask, y, x) {
    let sum = 0;
    for (let row = Math.max(y - 1, 0); row <= Math.min(y + 1, height - 1); row++) {
      const i = row * width + x;
      const line = (x > 0 ? mask[i - 1] : 0) + 2 * mask[i] + (x + 1 < width ? mask[i + 1] : 0);
      sum += row === y ? 2 * line : line;
    }
    return sum;
  }

  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const up = opaque ? around(opaque, y, x) : 0;
      const down = clear ? around(clear, y, x) : 0;
      plane[y * width + x] += Math.floor((127 * (up - down)) / Math.max(up + down, 1));
    }
  }
}
