// Planes with a margin, so that looking at a neighbour needs no test for the border.

/** @import { Size } from "../decode.js" */

export const MARGIN = 4;

/** Where things lie in a plane with a margin. @param {Size} size */
export function frameOf({ width, height }) {
  const stride = width + 2 * MARGIN;
  return { width, height, stride, origin: MARGIN * stride + MARGIN, length: (height + 2 * MARGIN) * stride };
}

/** @typedef {ReturnType<typeof frameOf>} Frame */

/**
 * Fill a plane's margin by repeating its border.
 * @param {Float32Array} plane
 * @param {Frame} frame
 */
export function repeatBorder(plane, { width, height, stride, origin }) {
  for (let y = 0, first = origin; y < height; y++, first += stride) {
    const last = first + width - 1;
    for (let out = 1; out <= MARGIN; out++) {
      plane[first - out] = plane[first];
      plane[last + out] = plane[last];
    }
  }
  const top = MARGIN * stride;
  const bottom = top + (height - 1) * stride;
  for (let out = 1; out <= MARGIN; out++) {
    plane.copyWithin(top - out * stride, top, top + stride);
    plane.copyWithin(bottom + out * stride, bottom, bottom + stride);
  }
}
