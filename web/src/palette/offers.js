// Likely colours, offered one by one: the ranks and `offer` in docs/format.md.

/** @import { PixelReader } from "./pixels.js" */
import { bitLength } from "../exact.js";
import { grade, hash } from "./numbers.js";

/**
 * @param {PixelReader} reader
 * @param {number} rank from 0 to 6
 * @param {number} distance back to the guess
 */
function candidate({ colours, finder, i }, rank, distance) {
  const { near } = finder;
  if (rank === 0) return near[0];
  if (rank === 1) return finder.at(i - distance);
  if (rank === 2) return near[1];
  if (rank === 3) return finder.at(i - finder.leads[3]);
  if (rank === 4) return colours.continued(near[0], near[2], near[1]);
  if (rank === 5) return colours.continued(near[0], finder.at(i - distance - 1), finder.at(i - distance));
  return colours.continued(near[1], near[5], near[1]);
}

/**
 * Read whether the pixel has a colour.
 * @type {(reader: PixelReader, colour: number, rank: number, guess: number) => number}
 */
function offer({ colours, finder, jury, i, y, x, record }, colour, rank, guess) {
  const { near, leads, scores } = finder;
  const { contexts } = jury;
  const turn = Math.min(colours.refused.length, 2);
  let pattern = 0;
  for (let k = 0; k < near.length; k++) if (near[k] === colour) pattern |= 1 << k;
  let [votes, pro, con] = [0, 0, 0];
  for (let k = 0; k < leads.length; k++) {
    if (finder.at(i - leads[k]) === colour) {
      votes |= 1 << k;
      pro = Math.max(pro, scores[k] + 1);
    } else {
      con = Math.max(con, scores[k] + 1);
    }
  }
  const offSlope = colours.apart(colour, colours.continued(near[0], near[2], near[1]));
  const rough = colours.apart(near[0], near[2]) + colours.apart(near[1], near[3]);

  contexts[0] = hash(pattern & 1023, turn);
  contexts[1] = hash(pattern, turn);
  contexts[2] = hash(finder.around(4), colour);
  contexts[3] = hash(finder.around(12), colour);
  contexts[4] = hash(grade(pro - con), 64 * bitLength(93 - pro) + 16 * turn + record);
  contexts[5] = hash(votes, 8 * (pattern & 15) + 2 * turn + (offSlope === 0 ? 1 : 0));
  contexts[6] = hash(64 * bitLength(offSlope) + bitLength(rough), 4 * rank + turn);
  contexts[7] = hash(colour, 32 * (y & 7) + 4 * (x & 7) + (pattern & 3));
  contexts[8] = hash(finder.around(2), colour);
  contexts[9] = hash(colour, turn);
  return jury.ask(0, 4 * turn + 2 * (record & 1) + (colour === guess ? 1 : 0), 0);
}

/**
 * The first candidate that is accepted, if any is. The others are left refused.
 * @param {PixelReader} reader
 * @param {number} distance back to the guess
 * @param {boolean} complete whether every colour of the picture has been met
 */
export function acceptedOffer(reader, distance, complete) {
  const { colours } = reader;
  const guess = reader.finder.at(reader.i - distance);
  for (let rank = 0; rank < 7; rank++) {
    const colour = candidate(reader, rank, distance);
    if (colours.refused.includes(colour) || (complete && colours.tally(colour) === 0)) continue;
    const onlyOneLeft = complete && colours.tally(colour) === colours.running();
    if (onlyOneLeft || offer(reader, colour, rank, guess)) return colour;
    colours.refused.push(colour);
  }
  return undefined;
}
