// Finding an earlier place that looks like this one: the leads, `look` and `search` in docs/format.md.

import { bitLength } from "../exact.js";
import { hash } from "./numbers.js";

/** The 28 neighbours as (up, left), nearest first. The first six are W, N, NW, NE, WW and NN. */
const OFFSETS = Array.from({ length: 45 }, (_, i) => [Math.floor(i / 9), 4 - (i % 9)])
  .filter(([up, left]) => up * up + left * left <= 17 && (up > 0 || left > 0))
  .sort(([a, b], [c, d]) => a * a + b * b - (c * c + d * d));

export class Finder {
  /**
   * @param {Int32Array} pixels which the caller fills in row order
   * @param {number} width
   */
  constructor(pixels, width) {
    this.pixels = pixels;
    this.steps = Int32Array.from(OFFSETS, ([up, left]) => Math.min(Math.max(up * width + left, 1), pixels.length));
    /** The neighbours' colours, as of the last search. */
    this.near = new Int32Array(OFFSETS.length);
    /** Distances back to places that may repeat here, and their scores in the last search. */
    this.leads = new Int32Array(7).fill(1);
    this.scores = new Int32Array(7);
    /** The lead that last served each column. */
    this.columns = new Int32Array(width).fill(width);
    this.changes = new Int32Array(12);
    this.changed = 0;
    this.keyBits = Math.min(bitLength(pixels.length) + 4, 22);
    this.latest = new Int32Array(1 << this.keyBits);
  }

  /** Before the picture, its first pixel repeats. @param {number} i */
  at(i) {
    return this.pixels[Math.max(i, 0)];
  }

  /** A hash of so many of the neighbours. @param {number} count */
  around(count) {
    let key = 0;
    for (let k = 0; k < count; k++) key = hash(key, this.near[k]);
    return key;
  }

  /** How far back a key was last seen. @type {(key: number, i: number) => number} */
  look(key, i) {
    const slot = key >>> (32 - this.keyBits);
    const distance = Math.max(i - this.latest[slot], 1);
    this.latest[slot] = i;
    return distance;
  }

  /** Whether all around pixel i agrees with a guess. @type {(i: number, x: number, guess: number) => boolean} */
  isCalm(i, x, guess) {
    for (let k = 0; k < 10; k++) if (this.at(i - this.steps[k]) !== guess) return false;
    return this.at(i - this.columns[x]) === guess;
  }

  /** Score the leads of pixel i, and return the best one's number. @type {(i: number, x: number) => number} */
  search(i, x) {
    const { steps, near, leads, scores } = this;
    for (let k = 0; k < near.length; k++) near[k] = this.at(i - steps[k]);
    leads[1] = this.columns[x];
    leads[2] = this.look(this.around(12), i);
    let best = 0;
    for (let lead = 0; lead < leads.length; lead++) {
      const there = i - leads[lead];
      let run = 0;
      while (run < 32 && this.at(i - run - 1) === this.at(there - run - 1)) run++;
      let score = 2 * run;
      for (let k = 0; k < near.length; k++) if (this.at(there - steps[k]) === near[k]) score++;
      scores[lead] = score;
      if (score > scores[best]) best = lead;
    }
    return best;
  }

  /** Take new leads from the latest changes of colour, of which pixel i is one. @type {(i: number, x: number) => void} */
  noteChange(i, x) {
    const { changes, leads } = this;
    changes.copyWithin(1, 0);
    changes[0] = hash(this.pixels[i], i - this.changed);
    this.changed = i;
    for (let n = 1, key = 1; n <= 12; n++) {
      key = hash(key, changes[n - 1]);
      if (n === 2) leads[6] = this.look(hash(key, x), i);
      if (n === 3) leads[3] = this.look(key, i);
      if (n === 6) leads[4] = this.look(key, i);
      if (n === 12) leads[5] = this.look(key, i);
    }
  }
}
