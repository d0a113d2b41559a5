// What the network sees around a correction: the sources and features of "Corrections" in docs/format.md.

/** @import { Frame } from "./margins.js" */
import { twoTo } from "../exact.js";

const f32 = Math.fround;

/**
 * Planes of one frame. The margins of `values` and `first` repeat the border, and the others' are zero.
 * @typedef {object} Sources
 * @property {Float32Array} own K: this plane's corrections so far
 * @property {Float32Array} values V: this plane's values
 * @property {Float32Array} first F: plane 0's values
 * @property {Float32Array} earlier E: the sizes of the earlier planes' corrections
 * @property {Float32Array} above A: the sizes of the corrections one level up
 */

/** @type {(a: number, b: number, c: number) => number} */
const sum3 = (a, b, c) => f32(f32(a + b) + c);

/** @type {(start: number, a: number, b: number, c: number, d: number) => number} */
const add4 = (start, a, b, c, d) => f32(f32(f32(f32(start + a) + b) + c) + d);

export class Features {
  /**
   * @param {Sources} sources
   * @param {Frame} frame
   * @param {number} level
   */
  constructor(sources, { stride }, level) {
    this.sources = sources;
    this.stride = stride;
    /** The weight 1, for V and F. Halving or doubling it is exact, and three times it is a power of two. */
    this.unit = f32(twoTo(level) / 3);
    this.three = twoTo(level);
  }

  /**
   * Write the 32 features of a place.
   * @param {number} i
   * @param {Float64Array} out
   */
  at(i, out) {
    this.ofCorrections(i, out);
    this.ofValues(i, out);
    this.ofOthers(i, out);
    for (let n = 0; n < 32; n++) {
      out[n] = f32(out[n] / f32(Math.abs(out[n]) * 0.5 + 1));
    }
  }

  /** Features 0 to 11, from K and S. @type {(i: number, out: Float64Array) => void} */
  ofCorrections(i, out) {
    const { abs } = Math;
    const { own } = this.sources;
    const up1 = i - this.stride;
    const up2 = up1 - this.stride;
    const up3 = up2 - this.stride;
    out[0] = own[i - 1];
    out[1] = own[up1];
    out[2] = own[up1 - 1];
    out[3] = own[up1 + 1];
    out[4] = own[i - 2];
    out[5] = own[up2];
    out[6] = abs(out[0]);
    out[7] = abs(out[1]);
    out[8] = f32(abs(out[2]) + abs(out[3]));
    const knights = add4(0, abs(own[up1 - 2]), abs(own[up1 + 2]), abs(own[up2 - 1]), abs(own[up2 + 1]));
    out[9] = add4(knights, abs(own[up2 - 2]), abs(own[up2 + 2]), abs(own[up1 + 3]), abs(own[up1 - 3]));
    out[10] = sum3(abs(out[4]), abs(own[i - 3]), abs(own[i - 4]));
    out[11] = sum3(abs(out[5]), abs(own[up3]), abs(own[up3 - this.stride]));
  }

  /** Features 12 to 25, from V and F. @type {(i: number, out: Float64Array) => void} */
  ofValues(i, out) {
    const { stride, unit, three } = this;
    const { values, first } = this.sources;
    const half = unit / 2;
    const twice = unit * 2;
    for (let axis = 0; axis < 2; axis++) {
      const step = axis ? stride : 1;
      const before = values[i - step];
      const after = values[i + step];
      out[12 + axis] = f32(f32(after * unit) - f32(before * unit));
      out[14 + axis] = sum3(f32(before * unit), -f32(values[i] * twice), f32(after * unit));
      out[16 + axis] = add4(
        f32(values[i - 2 * step] * half),
        -f32(before * twice),
        values[i] * three,
        -f32(after * twice),
        f32(values[i + 2 * step] * half),
      );
      out[18 + axis] = Math.abs(out[12 + axis]);
      out[20 + axis] = Math.abs(out[14 + axis]);
    }
    const up = i - stride;
    const down = i + stride;
    const falling = f32(f32(values[up - 1] * half) + f32(values[down + 1] * half));
    out[22] = Math.abs(sum3(falling, -f32(values[up + 1] * half), -f32(values[down - 1] * half)));

    const upright = sum3(-f32(first[i] * twice), f32(first[up] * half), f32(first[down] * half));
    out[23] = sum3(upright, f32(first[i - 1] * half), f32(first[i + 1] * half));
    out[24] = Math.abs(f32(f32(first[down + 1] * unit) - f32(first[up - 1] * unit)));
    out[25] = Math.abs(f32(f32(first[down - 1] * unit) - f32(first[up + 1] * unit)));
  }

  /** Features 26 to 31, from E and A. @type {(i: number, out: Float64Array) => void} */
  ofOthers(i, out) {
    const { stride } = this;
    const { values, first, earlier: e, above: a } = this.sources;
    // Plane 0 has no earlier ones, and its three features stay 0.
    if (values !== first) {
      const up = i - stride;
      const down = i + stride;
      const corners = add4(0, e[up - 1], e[up + 1], e[down - 1], e[down + 1]);
      out[26] = e[i];
      out[27] = add4(0, e[up], e[down], e[i - 1], e[i + 1]);
      out[28] = add4(corners, e[up - stride], e[down + stride], e[i - 2], e[i + 2]);
    }
    out[29] = a[i];
    for (let n = 30, far = 2; n < 32; n++, far *= 2) {
      const up = i - far * stride;
      const down = i + far * stride;
      const cross = add4(0, a[up], a[down], a[i - far], a[i + far]);
      out[n] = add4(cross, a[up - far], a[up + far], a[down - far], a[down + far]) * 0.5;
    }
  }
}
