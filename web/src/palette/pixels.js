// Colours in row order, each guessed, offered or spelled: "Pictures" in docs/format.md.

/** @import { Decoder } from "../coding/arithmetic.js" */
/** @import { Size } from "../decode.js" */
import { freshCounts } from "../coding/arithmetic.js";
import { check } from "../errors.js";
import { bitLength } from "../exact.js";
import { Colours } from "./colours.js";
import { Jury } from "./jury.js";
import { readPositive } from "./numbers.js";
import { acceptedOffer } from "./offers.js";
import { Finder } from "./repeats.js";
import { spell } from "./spelling.js";

// The manners. Manner 1 guesses and spells, and makes no offers.
const OFFERED = 0;
const TALLIED = 2;
const BARE = 3;

const MOST_COLOURS = 16384;

/** After so many right guesses in a row, a guess is trusted even where the picture is not calm. */
const TRUSTED = 1024;

export class PixelReader {
  /**
   * @param {Decoder} decoder
   * @param {Finder} finder
   * @param {Colours} colours
   * @param {number} manner
   * @param {number} claimed how many colours the picture has
   */
  constructor(decoder, finder, colours, manner, claimed) {
    this.decoder = decoder;
    this.finder = finder;
    this.colours = colours;
    this.jury = new Jury(decoder, finder.pixels.length);
    this.makesOffers = manner === OFFERED;
    this.byTallies = manner === TALLIED;
    this.claimed = claimed;
    this.sure = freshCounts(128);
    this.novel = freshCounts(4);
    /** The pixel in hand. */
    this.i = this.y = this.x = 0;
    /** How many guesses in a row were right, calm ones aside. */
    this.streak = 0;
    /** A bit for each of the last four searches: whether its guess was right. */
    this.record = 0;
    /** A bit for each of the last two colours that might have been new: whether it was known. */
    this.lately = 0;
  }

  /** @param {Size} size */
  readAll({ width, height }) {
    const { pixels } = this.finder;
    pixels[0] = spell(this, 0, 0, 0);
    this.colours.count(pixels[0]);
    for (this.y = 0; this.y < height; this.y++) {
      for (this.x = this.y ? 0 : 1; this.x < width; this.x++) {
        this.i++;
        this.readPixel();
      }
    }
  }

  readPixel() {
    const { finder, i, x } = this;
    const { pixels, leads } = finder;
    const guess = finder.at(i - leads[0]);
    const calm = finder.isCalm(i, x, guess);
    const asked = !this.byTallies && (calm || this.streak >= TRUSTED);
    if (asked && this.decoder.counted(this.sure, 2 * bitLength(this.streak) + (calm ? 1 : 0))) {
      pixels[i] = guess;
    } else {
      this.colours.refused = asked ? [guess] : [];
      pixels[i] = this.readInDoubt();
    }

    // A search may have changed the lead, and so the guess.
    if (pixels[i] !== finder.at(i - leads[0])) {
      this.streak = 0;
    } else if (!calm) {
      this.streak++;
      finder.columns[x] = leads[0];
    }
    if (pixels[i] !== pixels[i - 1]) finder.noteChange(i, x);
  }

  readInDoubt() {
    const { finder, colours } = this;
    const best = this.byTallies ? 0 : finder.search(this.i, this.x); // without searches, lead 0 stays 1 and scores 0
    const distance = finder.leads[best];
    const guess = finder.at(this.i - distance);
    const found = colours.tallies.size;
    const complete = found === this.claimed;

    const accepted = this.makesOffers ? acceptedOffer(this, distance, complete) : undefined;
    const colour = accepted ?? this.readSpelled(guess, finder.scores[best], complete);
    const counts = colours.tally(colour) > 0 ? accepted === undefined : found < Math.min(this.claimed, MOST_COLOURS);
    if (counts) colours.count(colour);
    finder.leads[0] = distance;
    this.record = (2 * this.record + (colour === guess ? 1 : 0)) & 15;
    return colour;
  }

  /** @type {(guess: number, score: number, complete: boolean) => number} */
  readSpelled(guess, score, complete) {
    let known = this.colours.running() > 0 ? 1 : 0;
    if (known && !complete) {
      known = this.decoder.counted(this.novel, this.lately);
      this.lately = (2 * this.lately + known) & 3;
    }
    const trust = this.colours.refused.includes(guess) ? 0 : 1 + 4 * (score >> 3) + (this.record & 3);
    return spell(this, known, guess, trust);
  }
}

/**
 * `picture` in docs/format.md.
 * @param {Decoder} decoder
 * @param {Size} size
 * @param {number} channels
 * @param {number} depth the bits of a sample
 */
export function readPixels(decoder, size, channels, depth) {
  const manner = readPositive(decoder) - 1;
  check(manner <= BARE, "its pixels are coded in no known manner");
  const pixels = new Int32Array(size.width * size.height);
  if (manner === BARE) return pixels.map(() => decoder.digits(channels * depth));
  const claimed = readPositive(decoder);
  check(claimed <= Math.min(pixels.length, MOST_COLOURS + 1), "it claims too many colours");
  new PixelReader(decoder, new Finder(pixels, size.width), new Colours(channels, depth), manner, claimed).readAll(size);
  return pixels;
}
