// The points' quantised values, each found by a walk from its neighbours' mean: "Indices" in docs/format.md.

/** @import { Decoder } from "../coding/arithmetic.js" */
import { readByCounter } from "../coding/counters.js";
import { Mixer } from "../coding/mixer.js";
import { clip } from "../exact.js";

export const NEIGHBOURS = 6;

const UNREST_LIMITS = [1, 2, 4, 6, 10, 18, 34];
const GAINS = [256, 256, 200, 160, 128, 96, 64, 32];
const WEIGHTS = [19660, 19660, 9830, 32768, 32768, -6553, 13107, 0];

/** Each of the three contexts has ten bits. */
const CONTEXTS = 1024;

/** How much the neighbours disagree, from 0 to 7. @param {number[]} near */
function unrestOf([n0, n1, n2, n3, n4, n5]) {
  const { abs } = Math;
  const spread = abs(n0 - n2) + abs(n1 - n2) + abs(n1 - n3) + abs(n0 - n1) + abs(n0 - n4) + abs(n1 - n5);
  let unrest = 0;
  while (unrest < 7 && UNREST_LIMITS[unrest] <= spread) unrest++;
  return unrest;
}

/**
 * @param {Mixer} mixer
 * @param {number[]} near the neighbours' indices
 * @param {number} unrest
 * @param {number} levels
 * @param {number} rate
 */
function walk(mixer, near, unrest, levels, rate) {
  const { inputs } = mixer;
  const mean = 5 * (near[0] + near[1]) + 2 * near[3]; // in twelfths
  let index = Math.floor((mean + 6) / 12);
  let way = index === 0 || (mean >= 12 * index && index < levels - 1) ? 1 : -1;
  for (let step = 0; index + way >= 0 && index + way < levels;) {
    const edge = 2 * index + way; // in halves
    let signs = 0;
    for (let i = 0; i < NEIGHBOURS; i++) {
      const beyond = way * (2 * near[i] - edge);
      signs = 2 * signs + (beyond > 0 ? 1 : 0);
      if (i < 4) inputs[3 + i] = clip(beyond * GAINS[unrest], -1024, 1024);
    }
    const distance = Math.min(Math.abs(6 * edge - mean), 95);
    const gap = distance < 24 ? distance : 23 + Math.floor(distance / 12);
    const place = (edge - (way > 0 ? 0 : 1)) & 63;
    mixer.consult(0, (Math.min(step, 3) << 8) | (signs << 2) | (unrest >> 1));
    mixer.consult(1, CONTEXTS + ((Math.min(step, 3) << 8) | (gap << 3) | unrest));
    mixer.consult(2, 2 * CONTEXTS + ((Math.min(step, 1) << 9) | (place << 3) | (signs >> 3)));

    if (mixer.read(4 * Math.min(step, 2) + (unrest >> 1), rate)) {
      index += way;
      step += step > 1 ? 1 : 2;
    } else if (step === 0) {
      way = -way;
      step = 1;
    } else {
      break;
    }
  }
  return index;
}

/**
 * @param {Decoder} decoder
 * @param {Int32Array} neighbours six earlier points for each point
 * @param {number} levels
 */
export function readIndices(decoder, neighbours, levels) {
  const mixer = new Mixer(decoder, { counters: 3 * CONTEXTS, consulted: 3, sets: 12, weights: WEIGHTS });
  mixer.inputs[7] = 256;
  const indices = new Uint8Array(neighbours.length / NEIGHBOURS);
  const repeats = new Int32Array(4);
  const near = Array(NEIGHBOURS).fill(levels >> 1);
  let same = 1;
  for (let j = 0; j < indices.length; j++) {
    for (let i = 0; j > 0 && i < NEIGHBOURS; i++) near[i] = indices[neighbours[NEIGHBOURS * j + i]];
    const unrest = unrestOf(near);
    if (unrest === 0) {
      const further = neighbours[NEIGHBOURS * neighbours[NEIGHBOURS * j + 3] + 3];
      same = readByCounter(decoder, repeats, (j > 0 && indices[further] === near[0] ? 2 : 0) + same);
    }
    indices[j] = unrest === 0 && same ? near[0] : walk(mixer, near, unrest, levels, 24 + Math.floor(60000 / (j + 300)));
  }
  return indices;
}
