// The corners of a rectangular subdivision: "Tree points" in docs/format.md.

/** @import { Decoder } from "../coding/arithmetic.js" */
/** @import { Size } from "../decode.js" */
import { readByCounter } from "../coding/counters.js";

/** @typedef {{ ys: Int32Array, xs: Int32Array }} Points in row order */

/** @type {(decoder: Decoder, size: Size) => Points} */
export function readTree(decoder, { width, height }) {
  const marked = new Uint8Array(width * height);
  const counters = new Int32Array(64 * 8);

  /** @type {(top: number, left: number, bottom: number, right: number, depth: number) => void} */
  function block(top, left, bottom, right, depth) {
    marked[top * width + left] = marked[top * width + right] = 1;
    marked[bottom * width + left] = marked[bottom * width + right] = 1;
    if (Math.max(bottom - top, right - left) <= 1) return;
    const row = (top + bottom) >> 1;
    const column = (left + right) >> 1;
    const finer = marked[((top + row) >> 1) * width + left] | marked[top * width + ((left + column) >> 1)];
    const context = 4 * finer + 2 * marked[top * width + column] + marked[row * width + left];
    if (!readByCounter(decoder, counters, 8 * Math.min(depth, 63) + context)) return;
    if (bottom - top > right - left) {
      block(top, left, row, right, depth + 1);
      block(row, left, bottom, right, depth + 1);
    } else {
      block(top, left, bottom, column, depth + 1);
      block(top, column, bottom, right, depth + 1);
    }
  }
  block(0, 0, height - 1, width - 1, 0);

  const places = new Int32Array(marked.reduce((count, mark) => count + mark));
  for (let i = 0, j = 0; i < marked.length; i++) if (marked[i]) places[j++] = i;
  return { ys: places.map((i) => Math.floor(i / width)), xs: places.map((i) => i % width) };
}
