// The small functions at the head of "Palette" in docs/format.md.

/** @import { Decoder } from "../coding/arithmetic.js" */
import { bitLength, twoTo } from "../exact.js";

/** @param {Decoder} decoder */
export function readPositive(decoder) {
  let width = 0;
  while (width < 31 && decoder.digits(1)) width++;
  return twoTo(width) + decoder.digits(width);
}

/** 32 bits, as a signed integer. @type {(a: number, b: number) => number} */
export function hash(a, b) {
  const x = (Math.imul(a, 0x2c9277b5) + b) | 0;
  return Math.imul(x ^ (x >>> 15), 0x2c9277b5);
}

/** @param {number} difference */
export const grade = (difference) => (difference < 0 ? -bitLength(-difference) : bitLength(difference));
