// Which point each pixel belongs to: "Tree points" in docs/format.md.
//
// In a row, only the nearest point of each column can own pixels. Its squared distance is a parabola in x, so the
// row's owners are the lower envelope of those parabolas, which one sweep with a stack finds.

/** @import { Size } from "../decode.js" */
/** @import { Points } from "./tree.js" */

/**
 * Each pixel's nearest point, and each point's number of pixels.
 * @param {Points} points
 * @param {Size} size
 */
export function voronoi({ ys, xs }, { width, height }) {
  const below = new Int32Array(ys.length);
  const tops = new Int32Array(width).fill(-1);
  for (let point = ys.length - 1; point >= 0; point--) {
    below[point] = tops[xs[point]];
    tops[xs[point]] = point;
  }
  const candidates = tops.filter((point) => point >= 0);

  /** The first x in row y that is nearer to `right` than to `left`. @type {(left: number, right: number, y: number) => number} */
  function takeover(left, right, y) {
    const lift = (ys[right] - ys[left]) * (ys[right] + ys[left] - 2 * y);
    return Math.floor((xs[left] + xs[right] + Math.floor(lift / (xs[right] - xs[left]))) / 2) + 1;
  }

  const owners = new Int32Array(width * height);
  const areas = new Int32Array(ys.length);
  const stack = new Int32Array(candidates.length);
  const starts = new Int32Array(candidates.length + 1);
  for (let y = 0; y < height; y++) {
    let count = 0;
    for (let i = 0; i < candidates.length; i++) {
      const upper = candidates[i];
      if (below[upper] >= 0 && ys[below[upper]] - y < y - ys[upper]) candidates[i] = below[upper];
      const point = candidates[i];
      while (count > 0 && takeover(stack[count - 1], point, y) <= starts[count - 1]) count--;
      const start = count > 0 ? takeover(stack[count - 1], point, y) : 0;
      if (start < width) {
        stack[count] = point;
        starts[count++] = start;
      }
    }
    starts[count] = width;
    for (let i = 0; i < count; i++) {
      owners.fill(stack[i], y * width + starts[i], y * width + starts[i + 1]);
      areas[stack[i]] += starts[i + 1] - starts[i];
    }
  }
  return { owners, areas };
}
