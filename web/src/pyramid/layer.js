// A layer of the network, computed in two ways: exactly as the format says, or quickly and within a known error.

const f32 = Math.fround;

/** The most that one rounding to f32 changes a number, relative to its size. */
export const ROUNDING = 1 / (1 << 24);

/** `max(sum, 0)`, with no branch to guess wrongly. @param {number} sum */
const rectified = (sum) => (sum + Math.abs(sum)) * 0.5;

export class Layer {
  /**
   * @param {Float64Array} weights by input, then by unit
   * @param {Float64Array} biases
   * @param {Float64Array} gains for each unit, the most that the odds move if it moves by 1
   */
  constructor(weights, biases, gains) {
    this.weights = weights;
    this.biases = biases;
    this.inputs = new Float64Array(weights.length / biases.length);
    /** @type {(terms: Float64Array, first: number) => number} */
    const gainOf = (terms, first) => gains.reduce((sum, gain, unit) => sum + gain * Math.abs(terms[first + unit]), 0);
    /** The same for each input. */
    this.gains = this.inputs.map((_, i) => gainOf(weights, i * biases.length));
    this.biasGain = gainOf(biases, 0);
    /** The first `count` of these name the inputs that are not zero. The others, about half, add nothing. */
    this.used = new Uint8Array(this.inputs.length);
    this.count = 0;
    /** The most that this layer's roundings can move the odds. */
    this.error = 0;
  }

  /** Take note of new inputs. */
  survey() {
    const { inputs, gains, used } = this;
    let count = 0;
    let size = this.biasGain;
    for (let i = 0; i < inputs.length; i++) {
      used[count] = i;
      count += Number(inputs[i] !== 0);
      size += Math.abs(inputs[i]) * gains[i];
    }
    this.count = count;
    // No term is rounded more than count + 1 times. One more is ample for errors of errors, and for those of f64.
    this.error = (count + 2) * ROUNDING * size;
  }

  /** The units as the format computes them. @type {(out: Float64Array, floor: number) => void} */
  exact(out, floor) {
    const { inputs, weights, biases } = this;
    out.set(biases);
    for (let i = 0, k = 0; i < inputs.length; i++, k += biases.length) {
      const input = inputs[i];
      if (input === 0) continue;
      for (let unit = 0; unit < out.length; unit++) out[unit] = f32(out[unit] + f32(input * weights[k + unit]));
    }
    for (let unit = 0; unit < out.length; unit++) if (out[unit] < floor) out[unit] = floor;
  }

  /** The 16 units of a hidden layer, without rounding. @param {Float64Array} out */
  estimate(out) {
    this.survey();
    const { inputs, weights, biases, used, count } = this;
    // Eight sums at a time stay in registers, and do not wait for each other. `|` adds with no test for overflow.
    for (let unit = 0; unit < 16; unit += 8) {
      let a = biases[unit];
      let b = biases[unit | 1];
      let c = biases[unit | 2];
      let d = biases[unit | 3];
      let e = biases[unit | 4];
      let f = biases[unit | 5];
      let g = biases[unit | 6];
      let h = biases[unit | 7];
      for (let n = 0; n < count; n++) {
        const input = inputs[used[n]];
        const k = (used[n] << 4) | unit;
        a += input * weights[k];
        b += input * weights[k | 1];
        c += input * weights[k | 2];
        d += input * weights[k | 3];
        e += input * weights[k | 4];
        f += input * weights[k | 5];
        g += input * weights[k | 6];
        h += input * weights[k | 7];
      }
      out[unit] = rectified(a);
      out[unit | 1] = rectified(b);
      out[unit | 2] = rectified(c);
      out[unit | 3] = rectified(d);
      out[unit | 4] = rectified(e);
      out[unit | 5] = rectified(f);
      out[unit | 6] = rectified(g);
      out[unit | 7] = rectified(h);
    }
  }
}
