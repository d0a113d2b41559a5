// A colour, bit by bit: `spell` in docs/format.md.

/** @import { PixelReader } from "./pixels.js" */
import { share } from "../coding/arithmetic.js";
import { opinion } from "../coding/mixer.js";
import { bitLength, clip, twoTo } from "../exact.js";
import { ROOT } from "./colours.js";
import { grade, hash } from "./numbers.js";

/** On which side of the cut a sample lies, and whether it is close. @type {(sample: number, cut: number, place: number) => number} */
const side = (sample, cut, place) => clip((sample - cut) >> place, -2, 1) + 2;

/** @type {(sample: number, cut: number) => number} */
const far = (sample, cut) => grade(2 * (sample - cut) + 1);

/**
 * @param {PixelReader} reader
 * @param {number} known 1 if the colour is among those met so far, and else 0
 * @param {number} guess
 * @param {number} trust in the guess; 0 for none
 */
export function spell({ decoder, colours, jury, finder, byTallies }, known, guess, trust) {
  const { channels, depth, children } = colours;
  const { contexts } = jury;
  const { near } = finder;
  let prefix = 0;
  let node = ROOT;
  let previous = 0;
  // By how much three forecasts missed in the channel before.
  let [slopeError, meanError, repeatError] = [0, 0, 0];

  for (let channel = 0; channel < channels; channel++) {
    const [w, n, nw, ne, nn] = [0, 1, 2, 3, 5].map((k) => colours.sample(near[k], channel));
    const guessed = colours.sample(guess, channel);
    const slope = w + n - nw + slopeError;
    const mean = ((2 * w + n + ne + 2) >> 2) + meanError;
    const repeat = guessed + repeatError;
    const unrest = bitLength(Math.abs(w - nw) + Math.abs(n - nw) + Math.abs(n - ne));
    const doubt = channel > 0 ? bitLength(Math.abs(meanError)) + 1 : -unrest;
    const kind = 2 * channel + known;
    let value = 0;

    for (let place = depth - 1; place >= 0; place--) {
      const rest = (channels - 1 - channel) * depth + place;
      const zeros = known ? colours.running(children[2 * node], 2 * prefix, rest) : 1;
      const ones = known ? colours.running(children[2 * node + 1], 2 * prefix + 1, rest) : 1;
      let bit;
      if (zeros === 0 || ones === 0) {
        bit = ones > 0 ? 1 : 0;
      } else if (byTallies) {
        bit = decoder.bit(share(ones, zeros));
      } else {
        const cut = value + (1 << place);
        const marked = twoTo(channels * depth - 1 - rest) + prefix; // a leading 1 tells the prefix's length
        const onGuess = trust > 0 && (guess >>> rest) >>> 1 === prefix;
        const above = (w >= cut ? 1 : 0) + (n >= cut ? 2 : 0) + (nw >= cut ? 4 : 0) + (ne >= cut ? 8 : 0);
        contexts[0] = hash(marked, near[0]);
        contexts[1] = hash(marked, near[1]);
        contexts[2] = hash(far(slope, cut), 32 * unrest + place);
        contexts[3] = hash(far(mean, cut), 32 * doubt + place);
        contexts[4] = hash(far(repeat, cut), 32 * channel + place);
        contexts[5] = hash(above, 32 * channel + place);
        contexts[6] = hash(4 * side(previous, cut, place) + side(2 * n - nn, cut, place), kind);
        contexts[7] = hash(4 * side(slope, cut, place) + side(w, cut, place), kind);
        contexts[8] = hash(cut, kind);
        contexts[9] = hash(onGuess ? 2 * trust + ((guessed >> place) & 1) : 0, known);
        bit = jury.ask(1, 12 + 2 * kind + (onGuess ? 1 : 0), opinion(share(ones, zeros)));
      }
      prefix = 2 * prefix + bit;
      node = children[2 * node + bit];
      value += bit << place;
    }
    slopeError += value - slope;
    meanError += value - mean;
    repeatError += value - repeat;
    previous = value;
  }
  return prefix | 0;
}
