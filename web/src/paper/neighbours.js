// The six earlier points that predict each point: "Grid points" and "Tree points" in docs/format.md.

/** @import { Grid } from "./grids.js" */
/** @import { Points } from "./tree.js" */
import { NEIGHBOURS } from "./indices.js";

/** @param {Grid} grid */
export function gridNeighbours({ rows, columns }) {
  const neighbours = new Int32Array(NEIGHBOURS * rows * columns);
  for (let y = 0, j = 0, to = 0; y < rows; y++) {
    for (let x = 0; x < columns; x++, j++) {
      const left = x > 0 ? j - 1 : Math.max(j - columns, 0);
      const above = y > 0 ? j - columns : left;
      neighbours[to++] = left;
      neighbours[to++] = above;
      neighbours[to++] = y > 0 && x > 0 ? above - 1 : above;
      neighbours[to++] = y > 0 && x + 1 < columns ? above + 1 : above;
      neighbours[to++] = x > 1 ? j - 2 : left;
      neighbours[to++] = y > 1 ? j - 2 * columns : above;
    }
  }
  return neighbours;
}

/**
 * @param {Points} points
 * @param {number} width
 */
export function treeNeighbours({ ys, xs }, width) {
  const neighbours = new Int32Array(NEIGHBOURS * ys.length);
  const latest = new Int32Array(width).fill(-1);
  const distances = new Float64Array(NEIGHBOURS);
  const last = NEIGHBOURS - 1;

  for (let j = 0; j < ys.length; j++) {
    const x = xs[j];
    const first = NEIGHBOURS * j;
    distances.fill(Infinity);
    // Columns are visited in the order that breaks ties, until none can hold a nearer point.
    for (let reach = 0; reach * reach < distances[last] && reach <= Math.max(x, width - 1 - x); reach++) {
      for (let column = x - reach; column <= x + reach; column += Math.max(2 * reach, 1)) {
        if (column < 0 || column >= width || latest[column] < 0) continue;
        const rise = ys[j] - ys[latest[column]];
        const distance = reach * reach + rise * rise;
        if (distance >= distances[last]) continue;
        let place = last;
        for (; place > 0 && distance < distances[place - 1]; place--) {
          distances[place] = distances[place - 1];
          neighbours[first + place] = neighbours[first + place - 1];
        }
        distances[place] = distance;
        neighbours[first + place] = latest[column];
      }
    }
    for (let i = 1; i < NEIGHBOURS; i++) if (distances[i] === Infinity) neighbours[first + i] = neighbours[first];
    latest[x] = j;
  }
  return neighbours;
}
