// "From planes to samples" in docs/format.md.

/** @import { Info, Samples } from "../index.js" */
/** @import { Preface } from "./preface.js" */
import { clip } from "../exact.js";
import { addGuide } from "./alpha.js";
import { rotate } from "./colour.js";
import { applyMasks } from "./holes.js";
import { CLEAR, GUIDED, LOOSE, OPAQUE } from "./preface.js";
import { TYPES } from "./types.js";

/** From 2⁵² up a number has no fraction, so adding that rounds, with ties to even. @param {number} value at least 0 */
const rounded = (value) => value + 0x10000000000000 - 0x10000000000000;

/**
 * @param {Samples} data
 * @param {Float32Array[]} planes
 * @param {Info} header
 * @param {Preface} preface
 */
function writeColours(data, planes, { channels, dtype }, { colours, turn, low, high, masks }) {
  if (colours === 3) rotate(planes, turn);
  const { integer } = TYPES[dtype];
  const plainGrey = planes.length === 1 && !masks.slice(0, OPAQUE).some(Boolean);
  const bytes = new Uint8ClampedArray(data.buffer); // which clips, and rounds with ties to even

  for (let channel = 0; channel < colours; channel++) {
    const plane = planes[channel];
    if (dtype !== "uint8") {
      for (let i = 0; i < plane.length; i++) {
        const share = clip(plane[i], 0, 255) / 255;
        const value = clip(low * (1 - share) + high * share, low, high);
        data[i * channels + channel] = integer ? rounded(value) : value;
      }
    } else if (plainGrey) {
      for (let i = 0; i < plane.length; i++) bytes[i * channels] = Math.trunc(Math.fround(plane[i] + 0.5));
    } else {
      for (let i = 0; i < plane.length; i++) bytes[i * channels + channel] = plane[i];
    }
  }
}

/**
 * @param {Samples} data
 * @param {Float32Array} plane
 * @param {Info} header
 * @param {Preface} preface
 */
function writeAlpha(data, plane, header, { colours, mode, masks }) {
  if (mode === GUIDED) addGuide(plane, header, masks[CLEAR], masks[OPAQUE]);
  const { integer, opaque } = TYPES[header.dtype];
  const least = mode === LOOSE ? 0 : integer ? 1 : 1e-6; // the ends belong to the masks, if there are any
  for (let i = 0; i < plane.length; i++) {
    const value = clip(plane[i] * (opaque / 255), least, opaque - least);
    data[i * header.channels + colours] = integer ? rounded(value) : value;
  }
}

/**
 * The samples that decoded planes stand for. The planes are used up.
 * @param {Float32Array[]} planes
 * @param {Info} header
 * @param {Preface} preface
 */
export function toSamples(planes, header, preface) {
  const data = new TYPES[header.dtype].Samples(header.width * header.height * header.channels);
  writeColours(data, planes, header, preface);
  if (planes.length > preface.colours) writeAlpha(data, planes[preface.colours], header, preface);
  applyMasks(data, header, preface);
  return data;
}
