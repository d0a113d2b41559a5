// Counters: chances that learn. "Arithmetic code" in docs/format.md.
//
// A counter is one element of an Int32Array, `(chance - 32768) << 8 | count`. So 0 is a fresh one, and the large
// tables of masks and palettes cost nothing until they are touched.

/** @import { Decoder } from "./arithmetic.js" */

/** @param {number} counter */
export const chanceOf = (counter) => (counter >> 8) + 32768;

/** The counter after it has seen a bit. @type {(counter: number, bit: number) => number} */
export function updated(counter, bit) {
  const count = counter & 255;
  const rate = Math.floor(131072 / (2 * count + 3));
  const change = Math.floor((((bit ? 65472 : 64) - chanceOf(counter)) * rate) / 65536);
  return counter + (change << 8) + (count < 255 ? 1 : 0);
}

/**
 * A bit whose chance comes from one counter, which learns from it.
 * @param {Decoder} decoder
 * @param {Int32Array} counters
 * @param {number} slot
 */
export function readByCounter(decoder, counters, slot) {
  const bit = decoder.bit(chanceOf(counters[slot]));
  counters[slot] = updated(counters[slot], bit);
  return bit;
}
