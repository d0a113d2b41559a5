// "rjip-a, tree-iso and tree-aniso" in docs/format.md.

/** @import { Fields } from "../coding/fields.js" */
/** @import { Size } from "../decode.js" */
import { Decoder } from "../coding/arithmetic.js";
import { exp, log } from "../exact.js";
import { readGrid, readQuantiser, sigmaOf, valuesOf } from "./grids.js";
import { readIndices } from "./indices.js";
import { inpaint } from "./kernels.js";
import { gridNeighbours, treeNeighbours } from "./neighbours.js";
import { readTree } from "./tree.js";
import { voronoi } from "./voronoi.js";

const f32 = Math.fround;

/** @param {number} value */
const square = (value) => value * value;

// The numbers of the style.
/** @param {Fields} fields */
const readWidth = (fields) => square(fields.fixed(6) + 16) / 2500;
/** @param {Fields} fields */
const readPower = (fields) => fields.fixed(6) / 21;
/** @param {Fields} fields */
const readContrast = (fields) => f32(square(square(fields.fixed(6) + 10)) / 110000);

/**
 * The next value less the previous one, down and across, with the border repeated.
 * @param {Float32Array} values
 * @param {number} columns
 * @param {number} i
 */
function differences(values, columns, i) {
  const x = i % columns;
  const down = values[i + columns < values.length ? i + columns : i] - values[i >= columns ? i - columns : i];
  const across = values[x + 1 < columns ? i + 1 : i] - values[x > 0 ? i - 1 : i];
  return [f32(down), f32(across)];
}

/** @type {(fields: Fields, size: Size) => Float32Array} */
export function decodeRjipA(fields, size) {
  const grid = readGrid(fields, size);
  const levels = readQuantiser(fields);
  const width = Math.max(readWidth(fields), 0.5);
  const contrast = readContrast(fields);
  const decoder = new Decoder(fields.rest());
  const values = valuesOf(readIndices(decoder, gridNeighbours(grid), levels.length), levels);
  decoder.end();

  const spacingY = size.height / grid.rows;
  const spacingX = size.width / grid.columns;
  return inpaint(size, values, (point) => {
    const [down, across] = differences(values, grid.columns, point);
    return {
      y: (Math.floor(point / grid.columns) + 0.5) * spacingY - 0.5,
      x: ((point % grid.columns) + 0.5) * spacingX - 0.5,
      sigmaY: width * sigmaOf(square(spacingY)),
      sigmaX: width * sigmaOf(square(spacingX)),
      steerY: f32(f32(down / f32(2 * spacingY)) / contrast),
      steerX: f32(f32(across / f32(2 * spacingX)) / contrast),
    };
  });
}

/** @type {(fields: Fields, size: Size, steered: boolean) => Float32Array} */
function decodeTree(fields, size, steered) {
  const levels = readQuantiser(fields);
  const width = readWidth(fields);
  const power = readPower(fields);
  const contrast = steered ? readContrast(fields) : 1;
  const decoder = new Decoder(fields.rest());
  const points = readTree(decoder, size);
  const values = valuesOf(readIndices(decoder, treeNeighbours(points, size.width), levels.length), levels);
  decoder.end();

  const { owners, areas } = voronoi(points, size);
  /**
   * @param {(area: number) => number} sigmaFor
   * @param {Float32Array} [guide] a picture whose gradients steer the kernels
   */
  function picture(sigmaFor, guide) {
    /** @param {number} point */
    function kernelOf(point) {
      const y = points.ys[point];
      const x = points.xs[point];
      const sigma = sigmaFor(areas[point]);
      const [down, across] = guide ? differences(guide, size.width, y * size.width + x) : [0, 0];
      const steerY = f32(f32(down / 2) / contrast);
      const steerX = f32(f32(across / 2) / contrast);
      return { y, x, sigmaY: sigma, sigmaX: sigma, steerY, steerX };
    }
    return inpaint(size, values, kernelOf, owners);
  }
  /** @param {number} area */
  const styled = (area) => Math.min(width * exp(power * log(log(1 + area))), 2 * Math.sqrt(area));
  return picture(styled, steered ? picture(sigmaOf) : undefined);
}

/** @type {(fields: Fields, size: Size) => Float32Array} */
export const decodeTreeIso = (fields, size) => decodeTree(fields, size, false);

/** @type {(fields: Fields, size: Size) => Float32Array} */
export const decodeTreeAniso = (fields, size) => decodeTree(fields, size, true);
