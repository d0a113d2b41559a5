// Predicted values on a regular grid, under round kernels: "rjip" in docs/format.md.

/** @import { Fields } from "../coding/fields.js" */
/** @import { Size } from "../decode.js" */
/** @import { Grid } from "./grids.js" */
import { readSymbols } from "../coding/fse.js";
import { exp } from "../exact.js";
import { radiusOf, readGrid, readQuantiser, sigmaOf, valuesOf } from "./grids.js";

const f32 = Math.fround;

/**
 * Replace each symbol by its point's index.
 * @param {Uint8Array} symbols
 * @param {Grid} grid
 * @param {number} levels
 */
function undoPrediction(symbols, { rows, columns }, levels) {
  for (let y = 0, i = 0; y < rows; y++) {
    for (let x = 0; x < columns; x++, i++) {
      const up = i - columns;
      const left = x > 0 ? 24 : 0;
      const above = y > 0 ? 24 : 0;
      const aboveLeft = y > 0 && x > 0 ? 5 : 0;
      const aboveRight = y > 0 && x + 1 < columns ? 5 : 0;
      const weight = left + above + aboveLeft + aboveRight;
      const sum =
        (left && left * symbols[i - 1]) +
        (above && above * symbols[up]) +
        (aboveLeft && aboveLeft * symbols[up - 1]) +
        (aboveRight && aboveRight * symbols[up + 1]);
      const residual = symbols[i] % 2 ? levels - 1 - (symbols[i] >> 1) : symbols[i] >> 1;
      symbols[i] = (Math.floor((sum + (weight >> 1)) / Math.max(weight, 1)) - residual + levels) % levels;
    }
  }
}

/**
 * The four taps of each pixel on an axis: which points, and their weights.
 * @param {number} length in pixels
 * @param {number} count of points
 */
function tapsOf(length, count) {
  const spacing = length / count;
  const sigma = sigmaOf(spacing * spacing);
  const reach = count === length ? 0 : 2 * count * radiusOf(sigma);
  const falloff = -1 / (8 * sigma * sigma * count * count);
  const points = new Int32Array(4 * length);
  const weights = new Float32Array(4 * length);
  const bells = new Float64Array(4);

  // `lead` is the pixel's offset from its first tap.
  for (let x = 0, first = 0, lead = count - length; x < length; x++, lead += 2 * count) {
    for (; lead > reach; lead -= 2 * length) first++;
    for (let tap = 0; tap < 4; tap++) {
      const offset = lead - 2 * length * tap;
      bells[tap] = first + tap < count && Math.abs(offset) <= reach ? exp(falloff * offset * offset) : 0;
      points[4 * x + tap] = Math.min(first + tap, count - 1);
    }
    const total = bells[0] + bells[1] + bells[2] + bells[3];
    for (let tap = 0; tap < 4; tap++) weights[4 * x + tap] = bells[tap] / total;
  }
  return { points, weights };
}

/**
 * Stretch one axis of an array of the shape (outer, count, inner) to `length`.
 * @param {Float32Array} values
 * @param {number} count
 * @param {number} inner
 * @param {number} length
 */
function stretch(values, count, inner, length) {
  const { points, weights } = tapsOf(length, count);
  const result = new Float32Array((values.length / count) * length);
  for (let start = 0, to = 0; start < values.length; start += count * inner) {
    for (let tap = 0; tap < points.length; tap += 4) {
      for (let from = start; from < start + inner; from++) {
        let sum = f32(weights[tap] * values[from + points[tap] * inner]);
        for (let k = tap + 1; k < tap + 4; k++) sum = f32(sum + f32(weights[k] * values[from + points[k] * inner]));
        result[to++] = sum;
      }
    }
  }
  return result;
}

/** @type {(fields: Fields, size: Size) => Float32Array} */
export function decodeRjip(fields, size) {
  const grid = readGrid(fields, size);
  const levels = readQuantiser(fields);
  const indices = readSymbols(fields, grid.rows * grid.columns, levels.length);
  undoPrediction(indices, grid, levels.length);
  const rows = stretch(valuesOf(indices, levels), grid.columns, 1, size.width);
  return stretch(rows, grid.rows, size.width, size.height);
}
