// What the paper's four codecs share: "Grids and quantisers" in docs/format.md.

/** @import { Fields } from "../coding/fields.js" */
/** @import { Size } from "../decode.js" */
import { check } from "../errors.js";

/** @typedef {{ rows: number, columns: number }} Grid */

/** @type {(fields: Fields, size: Size) => Grid} */
export function readGrid(fields, { width, height }) {
  const rows = fields.number(6) + 1;
  const columns = fields.number(6) + 1;
  check(rows <= height && columns <= width, "its grid is finer than its pixels");
  return { rows, columns };
}

/** The value of each index. @param {Fields} fields */
export function readQuantiser(fields) {
  const levels = fields.number(3) + 2;
  const low = fields.fixed(9) - 128;
  const high = fields.fixed(9) - 128;
  check(levels <= 256 && low < high, "its quantiser is not valid");
  return new Float32Array(levels).map((_, index) => low + ((high - low) / (levels - 1)) * index);
}

/** @type {(indices: Uint8Array, levels: Float32Array) => Float32Array} */
export const valuesOf = (indices, levels) => new Float32Array(indices).map((index) => levels[index]);

/** The paper's σ for a point that stands for so many pixels. @param {number} area */
export const sigmaOf = (area) => Math.sqrt(area / Math.PI);

/** @param {number} sigma */
export const radiusOf = (sigma) => Math.floor((Math.ceil(4 * sigma) + 1) / 2);
