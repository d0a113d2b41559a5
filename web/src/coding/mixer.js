// Logistic mixing of counters' opinions: "Arithmetic code" in docs/format.md.

/** @import { Decoder } from "./arithmetic.js" */
import { clip } from "../exact.js";
import { chanceOf, updated } from "./counters.js";

/** `squash(x)` is at x + 2047. */
const SQUASH = new Uint16Array(4095);
for (let x = 0, odds = 1; x < 2048; x++, odds *= 1.0039138893383475) {
  SQUASH[2047 + x] = (65536 * odds) / (odds + 1);
  SQUASH[2047 - x] = 65536 - SQUASH[2047 + x];
}

/** The inverse of `squash`, by the top twelve bits of a chance. */
const OPINIONS = new Int16Array(4096);
for (let i = 0, place = 0; i < 4096; i++) {
  while (place < 4095 && SQUASH[place] < 16 * i + 8) place++;
  OPINIONS[i] = place - 2047;
}

/** @param {number} chance */
export const opinion = (chance) => OPINIONS[chance >> 4];

/** Before each bit, the caller consults counters for the first `inputs`, and sets any others. */
export class Mixer {
  /**
   * @param {Decoder} decoder
   * @param {object} shape
   * @param {number} shape.counters how many there are
   * @param {number} shape.consulted how many of them have a say in each bit
   * @param {number} shape.sets how many sets of weights there are
   * @param {number[]} shape.weights what each set starts as, with a weight for each input
   */
  constructor(decoder, { counters, consulted, sets, weights }) {
    this.decoder = decoder;
    this.counters = new Int32Array(counters);
    this.slots = new Int32Array(consulted);
    this.inputs = new Int32Array(weights.length);
    this.weights = new Int32Array(sets * weights.length).map((_, i) => weights[i % weights.length]);
  }

  /** Make a counter's present opinion one of the inputs. @type {(input: number, slot: number) => void} */
  consult(input, slot) {
    this.slots[input] = slot;
    this.inputs[input] = opinion(chanceOf(this.counters[slot]));
  }

  /**
   * Read a bit, and let the weights and the counters learn from it.
   * @param {number} set of weights
   * @param {number} rate of learning
   */
  read(set, rate) {
    const { counters, slots, inputs, weights } = this;
    const first = set * inputs.length;
    let sum = 0;
    for (let i = 0; i < inputs.length; i++) sum += weights[first + i] * inputs[i];
    const chance = SQUASH[clip(Math.floor(sum / 65536), -2047, 2047) + 2047];
    const bit = this.decoder.bit(chance);

    const miss = ((65536 * bit - chance) * rate) >> 12;
    if (Math.abs(miss) > 16) {
      for (let i = 0; i < inputs.length; i++) weights[first + i] += (inputs[i] * miss + 8192) >> 14;
    }
    for (let i = 0; i < slots.length; i++) counters[slots[i]] = updated(counters[slots[i]], bit);
    return bit;
  }
}
