// Finite state entropy, the code of RJIP's symbols: "rjip" in docs/format.md.

/** @import { Fields } from "./fields.js" */
import { check } from "../errors.js";
import { bitLength } from "../exact.js";

/** @param {number[]} values */
const total = (values) => values.reduce((sum, value) => sum + value);

/**
 * Each symbol's root: roughly the square root of how often it occurs.
 * @param {Fields} fields
 * @param {number} alphabet
 */
function readRoots(fields, alphabet) {
  const kinds = fields.number(2) + 1;
  check(kinds <= alphabet, "its symbol table is too long");
  const roots = [];
  for (let root = 0; roots.length < kinds; roots.push(root)) {
    root = roots.length ? root + fields.signed(Math.max(bitLength(root) - 2, 0)) : fields.number(4);
    check(root >= 0 && root < 65536, "its symbol table is not valid");
  }
  check(total(roots) > 0, "its symbol table is not valid");
  return roots;
}

/**
 * How many of the states each symbol owns.
 * @param {number[]} roots
 * @param {number} states
 */
function shareOut(roots, states) {
  const sum = total(roots.map((root) => root * root));
  const shares = roots.map((root) => Math.max(Math.floor((states * root * root) / sum), root > 0 ? 1 : 0));
  for (let excess = total(shares) - states; excess !== 0; excess = total(shares) - states) {
    const largest = Math.max(...shares);
    shares[shares.indexOf(largest)] -= Math.min(excess, (largest >> 2) + 1);
  }
  return shares;
}

/**
 * For each state: its symbol, and the next state as a base and a number of bits to add to it.
 * @param {number[]} shares
 * @param {number} bits in a state
 */
function stateTable(shares, bits) {
  const states = shares.flatMap((share, symbol) =>
    Array.from({ length: share }, (_, i) => {
      const width = bits + 1 - bitLength(share + i);
      const order = Math.floor(((2 * i + 1) * 32768) / share);
      return { symbol, width, base: ((share + i) << width) - (1 << bits), order };
    }),
  );
  return states.sort((a, b) => a.order - b.order);
}

/**
 * The `count` symbols, each below `alphabet`, that fill the rest of the fields.
 * @param {Fields} fields
 * @param {number} count
 * @param {number} alphabet
 */
export function readSymbols(fields, count, alphabet) {
  const roots = readRoots(fields, alphabet);
  const used = roots.filter((root) => root > 0).length;
  const bits = used === 1 ? 0 : Math.min(Math.max(bitLength(count) - 4, bitLength(used) + 2), 15);
  const table = stateTable(shareOut(roots, 1 << bits), bits);

  let state = fields.fixed(bits);
  const [first] = fields.take(1, "its symbols");
  check(first > 0, "its symbols are missing");
  fields.position -= bitLength(first) - 1; // back to just after the byte's first 1

  const symbols = new Uint8Array(count);
  const end = 8 * fields.bytes.length;
  for (let i = 0; i < count; i++) {
    const { symbol, width, base } = table[state];
    check(fields.position + width <= end, "it ends inside its symbols");
    symbols[i] = symbol;
    state = base + fields.fixed(width);
  }
  check(state === 0 && fields.position === end, "its symbols do not end where they should");
  return symbols;
}
