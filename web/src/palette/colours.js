// The colours met so far, and those ruled out for the pixel in hand: `tally` and `running` in docs/format.md.
//
// A colour is a signed 32-bit integer, with channel 0 at the top.

import { twoTo } from "../exact.js";

/** The node of the empty prefix. Node 0 stands for every prefix that no colour has. */
export const ROOT = 1;

export class Colours {
  /**
   * @param {number} channels
   * @param {number} depth the bits of a sample
   */
  constructor(channels, depth) {
    this.channels = channels;
    this.depth = depth;
    this.mask = twoTo(depth) - 1;
    /** @type {Map<number, number>} */
    this.tallies = new Map();
    /** @type {number[]} */
    this.refused = [];
    // A binary tree of prefixes: two children for each node, and the sum of the tallies under it.
    this.children = [0, 0, 0, 0];
    this.totals = [0, 0];
  }

  /** @param {number} colour */
  tally(colour) {
    return this.tallies.get(colour) ?? 0;
  }

  /** Add one to a colour's tally. @param {number} colour */
  count(colour) {
    const { children, totals } = this;
    this.tallies.set(colour, this.tally(colour) + 1);
    totals[ROOT]++;
    for (let place = this.channels * this.depth - 1, node = ROOT; place >= 0; place--) {
      const branch = 2 * node + ((colour >>> place) & 1);
      if (!children[branch]) {
        children[branch] = totals.push(0) - 1;
        children.push(0, 0);
      }
      node = children[branch];
      totals[node]++;
    }
  }

  /**
   * The sum of the tallies of the colours that have a prefix and are not refused.
   * @param {number} node the prefix's
   * @param {number} prefix its bits
   * @param {number} rest how many bits of a colour follow them
   */
  running(node = ROOT, prefix = 0, rest = 0) {
    let total = this.totals[node];
    for (const colour of this.refused) if (node === ROOT || colour >>> rest === prefix) total -= this.tally(colour);
    return total;
  }

  /** @type {(colour: number, channel: number) => number} */
  sample(colour, channel) {
    return (colour >>> (this.depth * (this.channels - 1 - channel))) & this.mask;
  }

  /** `go`: the colour that is to `start` as `after` is to `before`. @type {(start: number, before: number, after: number) => number} */
  continued(start, before, after) {
    let colour = 0;
    for (let c = 0; c < this.channels; c++) {
      const sample = this.sample(start, c) + this.sample(after, c) - this.sample(before, c);
      colour = (colour << this.depth) | (sample & this.mask);
    }
    return colour;
  }

  /** @type {(first: number, second: number) => number} */
  apart(first, second) {
    let total = 0;
    for (let c = 0; c < this.channels; c++) total += Math.abs(this.sample(first, c) - this.sample(second, c));
    return total;
  }
}
