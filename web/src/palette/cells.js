// The rectangles of one colour that a picture is made of: "Cells" in docs/format.md.

/** @import { Decoder } from "../coding/arithmetic.js" */
/** @import { Size } from "../decode.js" */
import { freshCounts } from "../coding/arithmetic.js";
import { check } from "../errors.js";
import { bitLength } from "../exact.js";
import { readPositive } from "./numbers.js";

/**
 * Pixel i lies in run `(2i + 1) * count // (2 * length)`. Counting up keeps the numbers small enough to be exact.
 * @param {number} length
 * @param {number} count
 */
function evenRuns(length, count) {
  const runs = new Int32Array(length);
  for (let i = 0, run = 0, rest = count; i < length; i++, rest += 2 * count) {
    for (; rest >= 2 * length; rest -= 2 * length) run++;
    runs[i] = run;
  }
  return runs;
}

/**
 * For each row of pixels its row of cells, and the same for the columns.
 * @param {Decoder} decoder
 * @param {Size} size
 */
export function readCells(decoder, { width, height }) {
  const counts = freshCounts(3);
  let last = 1;
  let other = 2;

  /** @param {number} length */
  function readRuns(length) {
    if (decoder.digits(1)) return evenRuns(length, length);
    if (decoder.digits(1)) {
      const count = decoder.digits(bitLength(length - 1)) + 1;
      check(count <= length, "it has more cells than pixels");
      return evenRuns(length, count);
    }
    const runs = new Int32Array(length);
    for (let start = 0, run = 0, same = 0; start < length; start += last, run++) {
      same = decoder.counted(counts, same);
      if (!same) [last, other] = [decoder.counted(counts, 2) ? other : readPositive(decoder), last];
      runs.fill(run, start, start + last);
    }
    return runs;
  }
  return { rows: readRuns(height), columns: readRuns(width) };
}
