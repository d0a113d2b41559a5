/** The bytes are not a whole, valid .shep file. */
export class FormatError extends Error {
  name = "FormatError";
}

/**
 * Refuse a file in which `condition` does not hold.
 * @param {boolean} condition
 * @param {string} problem
 */
export function check(condition, problem) {
  if (!condition) throw new FormatError(`damaged file: ${problem}`);
}
