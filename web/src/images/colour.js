// From three planes back to red, green and blue: step 1 of "From planes to samples" in docs/format.md.

const f32 = Math.fround;

/** Brightness and two opponent colours, before the file's turn. */
const OPPONENTS = [
  [1, 1, 1].map((weight) => weight / Math.sqrt(3)),
  [1, 0, -1].map((weight) => weight / Math.sqrt(2)),
  [1, -2, 1].map((weight) => weight / Math.sqrt(6)),
];

/** The colour that each plane stands for. @param {number[]} turn three parts of a quaternion */
function axesOf([i, y, z]) {
  const w = 32;
  const x = 2 * i;
  const vector = [x, y, z];
  const norm = x * x + y * y + z * z;
  const cross = [
    [0, -z, y],
    [z, 0, -x],
    [-y, x, 0],
  ];
  return cross.map((row, r) => {
    const q = row.map(
      (k, c) => ((r === c ? w * w - norm : 0) + 2 * vector[r] * vector[c] + 2 * w * k) / (w * w + norm),
    );
    return q.map((_, c) => f32(q[0] * OPPONENTS[0][c] + q[1] * OPPONENTS[1][c] + q[2] * OPPONENTS[2][c]));
  });
}

/**
 * Rotate the first three planes in place.
 * @param {Float32Array[]} planes
 * @param {number[]} turn
 */
export function rotate([first, second, third], turn) {
  const [[r0, g0, b0], [r1, g1, b1], [r2, g2, b2]] = axesOf(turn);
  for (let i = 0; i < first.length; i++) {
    const d0 = f32(first[i] - 128);
    const d1 = f32(second[i] - 128);
    const d2 = f32(third[i] - 128);
    first[i] = f32(f32(f32(r0 * d0) + f32(r1 * d1)) + f32(r2 * d2)) + 128;
    second[i] = f32(f32(f32(g0 * d0) + f32(g1 * d1)) + f32(g2 * d2)) + 128;
    third[i] = f32(f32(f32(b0 * d0) + f32(b1 * d1)) + f32(b2 * d2)) + 128;
  }
}
