// From a file to its picture: the container, then the codec that it names.

/** @import { Bytes, DecodeOptions, Info, Picture } from "./index.js" */
import { asBytes, checkOptions } from "./arguments.js";
import { unpack } from "./coding/container.js";
import { Fields } from "./coding/fields.js";
import { MAX_PIXELS } from "./constants.js";
import { FormatError } from "./errors.js";
import { readPreface } from "./images/preface.js";
import { toSamples } from "./images/samples.js";
import { decodePalette } from "./palette/palette.js";
import { decodeRjipA, decodeTreeAniso, decodeTreeIso } from "./paper/oriented.js";
import { decodeRjip } from "./paper/rjip.js";
import { decodePyramid } from "./pyramid/pyramid.js";

/** @typedef {{ width: number, height: number }} Size */
/** @typedef {(fields: Fields, size: Size, count: number) => Float32Array[]} PlanesDecoder */

/** Whatever the caller allows: up to here, every coordinate and every sum of two fits a 32-bit integer. */
const MOST_PIXELS = 1 << 30;

/**
 * A codec for one plane, run on each. Plane 0 comes last in the file, where it needs no length.
 * @param {(fields: Fields, size: Size) => Float32Array} decodePlane
 * @returns {PlanesDecoder}
 */
const planeByPlane = (decodePlane) => (fields, size, count) => {
  const lengths = Array.from({ length: count - 1 }, () => fields.number(5));
  const later = lengths.map((length) => fields.take(length, "a plane"));
  return [fields.rest(), ...later].map((bytes) => decodePlane(new Fields(bytes), size));
};

/** @type {Record<Exclude<Info["codec"], "palette">, PlanesDecoder>} */
const PLANES_DECODERS = {
  pyramid: decodePyramid,
  rjip: planeByPlane(decodeRjip),
  "rjip-a": planeByPlane(decodeRjipA),
  "tree-iso": planeByPlane(decodeTreeIso),
  "tree-aniso": planeByPlane(decodeTreeAniso),
};

/** @type {(bytes: Bytes) => Info} */
export const info = (bytes) => unpack(asBytes(bytes)).header;

/**
 * @param {Bytes} bytes
 * @param {DecodeOptions} options
 * @returns {Picture}
 */
export function decode(bytes, options = {}) {
  checkOptions(options, ["maxPixels"]);
  const { maxPixels = MAX_PIXELS } = options;
  if (typeof maxPixels !== "number" || !(maxPixels >= 0)) throw new TypeError("maxPixels must be a number, at least 0");

  const { header, payload } = unpack(asBytes(bytes));
  const { width, height, channels, codec } = header;
  const claim = `the file claims ${width}x${height} pixels`;
  if (width * height > maxPixels) {
    throw new FormatError(`${claim}, over the limit of ${maxPixels}: raise maxPixels if you trust it`);
  }
  if (width * height > MOST_PIXELS) throw new FormatError(`${claim}, and this decoder holds ${MOST_PIXELS} at most`);

  if (codec === "palette") return { width, height, channels, data: decodePalette(payload, header) };
  const fields = new Fields(payload);
  const preface = readPreface(fields, header);
  const data = toSamples(PLANES_DECODERS[codec](fields, header, preface.planes), header, preface);
  const { nodata } = preface;
  return nodata === undefined ? { width, height, channels, data } : { width, height, channels, data, nodata };
}
