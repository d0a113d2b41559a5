// Shepard inpainting with oriented kernels: "The picture" in docs/format.md.

/** @import { Size } from "../decode.js" */
import { radiusOf } from "./grids.js";

const f32 = Math.fround;

/**
 * @typedef {object} Kernel
 * @property {number} y of the centre
 * @property {number} x
 * @property {number} sigmaY
 * @property {number} sigmaX
 * @property {number} steerY
 * @property {number} steerX
 */

/** Nearly exp(-t). @param {number} t from 0 to 16 */
function bell(t) {
  let weight = f32(1 + f32(t * f32(t / 512 - 1 / 16)));
  for (let i = 0; i < 4; i++) weight = f32(weight * weight);
  return weight;
}

/**
 * @param {Size} size
 * @param {Float32Array} values of the points
 * @param {(point: number) => Kernel} kernelOf
 * @param {Int32Array} [owners] each pixel's point, for where no window reaches
 */
export function inpaint({ width, height }, values, kernelOf, owners) {
  const sums = new Float32Array(width * height);
  const weights = new Float32Array(width * height);
  values.forEach((value, point) => {
    const { y, x, sigmaY, sigmaX, steerY, steerX } = kernelOf(point);
    const sigma = Math.max(sigmaY, sigmaX);
    const falloff = f32(0.5 / (sigma * sigma));
    const top = Math.max(Math.ceil(y - radiusOf(sigmaY)), 0);
    const bottom = Math.min(Math.floor(y + radiusOf(sigmaY)), height - 1);
    const left = Math.max(Math.ceil(x - radiusOf(sigmaX)), 0);
    const right = Math.min(Math.floor(x + radiusOf(sigmaX)), width - 1);
    const centreX = f32(x);
    for (let row = top, dy = f32(f32(top) - f32(y)); row <= bottom; row++, dy = f32(dy + 1)) {
      const dySquared = f32(dy * dy);
      const changeY = f32(dy * steerY);
      for (let column = left; column <= right; column++) {
        const dx = f32(f32(column) - centreX);
        const change = f32(f32(dx * steerX) + changeY);
        const distance = f32(f32(f32(dx * dx) + dySquared) + f32(change * change));
        const weight = bell(Math.min(f32(distance * falloff), 16));
        sums[row * width + column] += f32(weight * value);
        weights[row * width + column] += weight;
      }
    }
  });
  for (let i = 0; i < sums.length; i++) sums[i] = owners && weights[i] === 0 ? values[owners[i]] : sums[i] / weights[i];
  return sums;
}
