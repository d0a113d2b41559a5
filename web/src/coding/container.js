// The header and the checksum: "Container" in docs/format.md.

/** @import { Info } from "../index.js" */
import { CODEC_NAMES, MAGIC, SAMPLE_TYPES, VERSION } from "../constants.js";
import { check, FormatError } from "../errors.js";
import { Fields } from "./fields.js";

/** CRC-16. Over bytes that end in their own checksum, it is 0. @param {Uint8Array} bytes */
function checksum(bytes) {
  let sum = 0xffff;
  for (const byte of bytes) {
    sum ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) sum = sum & 0x8000 ? (sum << 1) ^ 0x11021 : sum << 1;
  }
  return sum;
}

/**
 * The header, and the length of the payload that it promises.
 * @param {Fields} fields
 */
function readHeader(fields) {
  if (fields.bytes.length < 2 || fields.fixed(12) !== MAGIC) {
    throw new FormatError(fields.bytes.length ? "not a .shep file" : "not a .shep file: it is empty");
  }
  const version = fields.fixed(4);
  if (version > VERSION) {
    throw new FormatError(`format version ${version} is newer than this release reads: upgrade shepard-nb`);
  }
  check(version > 0, "there is no format version 0");
  const codec = CODEC_NAMES[fields.number()];
  const channels = fields.fixed(3);
  const kind = fields.number();
  const width = fields.number(8) + 1;
  const height = fields.number(8) + 1;
  /** @type {Info} */
  const header = {
    width,
    height,
    channels: channels || 1,
    dtype: SAMPLE_TYPES[Math.floor(kind / 2)],
    codec,
    version,
    ndim: channels ? 3 : 2,
    masked: kind % 2 === 1,
  };
  return { header, length: fields.number(8) };
}

/** The header and the payload of a whole, undamaged file. @param {Uint8Array} bytes */
export function unpack(bytes) {
  const fields = new Fields(bytes);
  const { header, length } = readHeader(fields);
  const rest = fields.rest();
  const expected = bytes.length - rest.length + length + 2;
  check(bytes.length === expected, `it has ${bytes.length} bytes and its header says ${expected}`);
  check(checksum(bytes) === 0, "its checksum is wrong");
  if (!header.codec || !header.dtype || header.channels > 4) {
    throw new FormatError("the file uses a codec or sample type that this release lacks: upgrade shepard-nb");
  }
  return { header, payload: rest.subarray(0, length) };
}
