// What corrections add to a level's values: "Bumps" in docs/format.md.

/** @import { Frame } from "./margins.js" */
/** @import { Model } from "./models.js" */
import { twoTo } from "../exact.js";
import { part } from "./models.js";

const f32 = Math.fround;

/** The rings of the outer, inner and centre coefficient, for each of a bump's five rows. */
const RINGS = [5, 4, 3, 4, 2, 1, 3, 1, 0, 4, 2, 1, 5, 4, 3];

/**
 * @param {Float32Array} values
 * @param {Float32Array} corrections with a margin of zeros
 * @param {Frame} frame of both
 * @param {Model} model
 * @param {number} kind of plane
 * @param {number} level
 */
export function addBumps(values, corrections, { width, height, stride, origin, length }, model, kind, level) {
  const rings = part(model.bumps, 5 * kind + Math.min(level, 4), 6);
  const bump = RINGS.map((ring) => rings[ring] / twoTo(level));
  const totals = new Float32Array(length);
  // Most corrections are zero, so those that are not go to the values, from the top row down as the sums require.
  for (let y = 0; y < height; y++) {
    for (let i = origin + y * stride, end = i + width; i < end; i++) {
      const outer = f32(corrections[i - 2] + corrections[i + 2]);
      const inner = f32(corrections[i - 1] + corrections[i + 1]);
      const centre = corrections[i];
      if (outer === 0 && inner === 0 && centre === 0) continue;
      for (let k = 0, target = i - 2 * stride; k < 15; k += 3, target += stride) {
        totals[target] += f32(f32(f32(outer * bump[k]) + f32(inner * bump[k + 1])) + f32(centre * bump[k + 2]));
      }
    }
  }
  for (let i = 0; i < length; i++) values[i] += totals[i];
}
