// From one level to the next finer one: "Doubling" in docs/format.md.
//
// The format has each fine value gather from 4 × 4 coarse points. Here each coarse point, in row order, spreads over
// 8 × 8 fine values. Every sum gets the same terms in the same order, and what belongs to a point is computed once.

/** @import { Frame } from "./margins.js" */
/** @import { Model } from "./models.js" */
import { twoTo } from "../exact.js";
import { repeatBorder } from "./margins.js";
import { part } from "./models.js";

const f32 = Math.fround;

const LEAST_BASE = f32(0.01);
const LEAST_WEIGHT = f32(1e-5);

/**
 * The sums over the planes of the gradient's products, as Pyy, Pxy and Pxx for each place.
 * @param {Float32Array[]} planes
 * @param {Frame} frame
 */
function gradientProducts(planes, { stride, length }) {
  const products = new Float32Array(3 * length);
  for (const plane of planes) {
    for (let i = stride; i < length - stride; i++) {
      const dy = f32(f32(plane[i + stride] - plane[i - stride]) * 0.5);
      const dx = f32(f32(plane[i + 1] - plane[i - 1]) * 0.5);
      products[3 * i] += f32(dy * dy);
      products[3 * i + 1] += f32(dy * dx);
      products[3 * i + 2] += f32(dx * dx);
    }
  }
  return products;
}

/**
 * Blur the products in place, into the structure tensor J. That of a place ends up one row up and one to the left.
 * @param {Float32Array} products
 * @param {Frame} frame
 */
function blur(products, { stride }) {
  const row = 3 * stride;
  for (let i = 0; i < products.length - 6; i++) products[i] = f32(products[i] + 2 * products[i + 3]) + products[i + 6];
  for (let i = 0; i < products.length - 2 * row; i++) {
    products[i] = f32(f32(products[i] / 16) + f32(products[i + row] / 8)) + f32(products[i + 2 * row] / 16);
  }
}

/** The weight at a squared distance, as the point's metric measures it. @param {number} distance */
function weightAt(distance) {
  const base = f32(1 - distance);
  if (base <= LEAST_BASE) return LEAST_WEIGHT; // its eighth power is lost in the rounding
  const square = f32(base * base);
  const fourth = f32(square * square);
  return f32(f32(fourth * fourth) + LEAST_WEIGHT);
}

/** The 8 × 8 weights of the point in hand. */
const kernel = new Float64Array(64);

/**
 * Fill in the kernel of a metric M. Opposite places have the same weight.
 * @type {(myy: number, mxy: number, mxx: number) => void}
 */
function shapeKernel(myy, mxy, mxx) {
  for (let row = 0; row < 4; row++) {
    const uy = 1.75 - row / 2;
    const down = f32(myy * (uy * uy));
    for (let column = 0; column < 4; column++) {
      const ux = 1.75 - column / 2;
      const straight = f32(down + f32(mxx * (ux * ux)));
      const skew = f32(mxy * (uy * ux));
      kernel[8 * row + column] = kernel[63 - 8 * row - column] = weightAt(f32(straight + skew));
      kernel[8 * row + 7 - column] = kernel[56 - 8 * row + column] = weightAt(f32(straight - skew));
    }
  }
}

/**
 * The part of a kernel that meets the fine level, in blocks of 2 × 2 values.
 * @typedef {object} Reach
 * @property {number} corner where the kernel's first weight falls in a fine plane
 * @property {number} stride of that plane
 * @property {number} top
 * @property {number} bottom exclusive
 * @property {number} left
 * @property {number} right exclusive
 */

/** @type {(weights: Float32Array, reach: Reach) => void} */
function spreadWeights(weights, { corner, stride, top, bottom, left, right }) {
  for (let row = top; row < bottom; row++) {
    for (let column = left; column < right; column++) {
      const i = corner + 2 * (row * stride + column);
      const k = 16 * row + 2 * column;
      weights[i] += kernel[k];
      weights[i + 1] += kernel[k + 1];
      weights[i + stride] += kernel[k + 8];
      weights[i + stride + 1] += kernel[k + 9];
    }
  }
}

/**
 * Add a point's tilted plane, of height h and slopes sy and sx, under its kernel.
 * @type {(sums: Float32Array, reach: Reach, h: number, sy: number, sx: number) => void}
 */
function spreadValues(sums, { corner, stride, top, bottom, left, right }, h, sy, sx) {
  const halfDown = f32(sy * 0.5);
  const halfAcross = f32(sx * 0.5);
  for (let row = top; row < bottom; row++) {
    const middle = f32(h + f32(sy * (row - 1.75)));
    for (let column = left; column < right; column++) {
      const i = corner + 2 * (row * stride + column);
      const k = 16 * row + 2 * column;
      const upper = f32(middle + f32(sx * (column - 1.75)));
      const lower = f32(upper + halfDown);
      sums[i] += f32(kernel[k] * upper);
      sums[i + 1] += f32(kernel[k + 1] * f32(upper + halfAcross));
      sums[i + stride] += f32(kernel[k + 8] * lower);
      sums[i + stride + 1] += f32(kernel[k + 9] * f32(lower + halfAcross));
    }
  }
}

/**
 * The planes of the next finer level. Margins are ignored in the planes given, and hold nothing of use in the result.
 * @param {Float32Array[]} planes
 * @param {Frame} coarse their frame
 * @param {Frame} fine the result's
 * @param {Model} model
 * @param {number} level of the planes given
 */
export function double(planes, coarse, fine, model, level) {
  const constants = part(model.doubling, Math.min(level, 6), 14);
  const [a, kappa, rho] = constants;
  const contrast = constants[3] / twoTo(level);
  const { stride } = coarse;

  for (const plane of planes) repeatBorder(plane, coarse);
  const tensors = gradientProducts(planes, coarse);
  blur(tensors, coarse);

  const weights = new Float32Array(fine.length);
  const sums = planes.map(() => new Float32Array(fine.length));
  const reach = { corner: 0, stride: fine.stride, top: 0, bottom: 0, left: 0, right: 0 };
  for (let y = -2; y < (fine.height >> 1) + 2; y++) {
    reach.top = Math.max(1 - y, 0);
    reach.bottom = Math.min((fine.height >> 1) + 2 - y, 4);
    for (let x = -2; x < (fine.width >> 1) + 2; x++) {
      reach.left = Math.max(1 - x, 0);
      reach.right = Math.min((fine.width >> 1) + 2 - x, 4);
      reach.corner = fine.origin + (2 * y - 3) * fine.stride + 2 * x - 3;

      const i = coarse.origin + y * stride + x;
      const j = 3 * (i - stride - 1);
      const scale = f32(1 / f32(f32(tensors[j] + tensors[j + 2]) + f32(contrast * contrast)));
      const tyy = f32(tensors[j] * scale);
      const txy = f32(tensors[j + 1] * scale);
      const txx = f32(tensors[j + 2] * scale);
      const edge = f32(tyy + txx);
      shapeKernel(
        f32(f32(f32(f32(tyy * kappa) - f32(txx * rho)) + a) * 0.125),
        f32(f32(f32(txy * kappa) + f32(txy * rho)) * 0.25),
        f32(f32(f32(f32(txx * kappa) - f32(tyy * rho)) + a) * 0.125),
      );
      spreadWeights(weights, reach);

      for (let number = 0; number < planes.length; number++) {
        const plane = planes[number];
        const own = number ? 9 : 4; // where this plane's α, α′, β, β′ and γ start
        const slope = f32(f32(edge * constants[own + 1]) + constants[own]);
        const sharpening = f32(f32(edge * constants[own + 3]) + constants[own + 2]);

        const value = plane[i];
        const north = plane[i - stride];
        const south = plane[i + stride];
        const west = plane[i - 1];
        const east = plane[i + 1];
        const falling = f32(plane[i - stride - 1] + plane[i + stride + 1]);
        const rising = f32(plane[i - stride + 1] + plane[i + stride - 1]);
        const dyy = f32(f32(north + south) - 2 * value);
        const dxx = f32(f32(west + east) - 2 * value);
        const dxy = f32(f32(falling - rising) * 0.25);
        const acrossEdge = f32(f32(f32(tyy * dyy) + f32(txy * dxy) * 2) + f32(txx * dxx));

        const h = f32(f32(value - f32(sharpening * f32(dyy + dxx))) - f32(acrossEdge * constants[own + 4]));
        const sy = f32(slope * f32(f32(south - north) * 0.5));
        const sx = f32(slope * f32(f32(east - west) * 0.5));
        spreadValues(sums[number], reach, h, sy, sx);
      }
    }
  }

  for (let i = 0; i < weights.length; i++) weights[i] = 1 / weights[i];
  for (const sum of sums) for (let i = 0; i < sum.length; i++) sum[i] *= weights[i];
  return sums;
}
