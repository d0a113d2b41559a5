// Samples as something to look at. This is no part of the format, and need not be exact.

/** @import { Picture, Rgba } from "../index.js" */
import { tagOf } from "../arguments.js";
import { clip } from "../exact.js";

/** The white of each kind of array. @type {Record<string, number | undefined>} */
const WHITES = { Uint8Array: 255, Uint16Array: 65535, Float32Array: 1, Float64Array: 1 };

/**
 * Call `visit` for each pixel that is not a hole, with its place in the samples and in the RGBA.
 * @param {Picture} picture
 * @param {number} colours
 * @param {(from: number, to: number) => void} visit
 */
function eachValid({ data, channels, nodata }, colours, visit) {
  for (let from = 0, to = 0; from < data.length; from += channels, to += 4) {
    let finite = true;
    let missing = true;
    for (let i = from; i < from + colours; i++) {
      finite &&= Number.isFinite(data[i]);
      missing &&= data[i] === nodata;
    }
    if (finite && !missing) visit(from, to);
  }
}

/**
 * The samples to show as black and as white. Measurements, unlike colours, are stretched over their own range.
 * @param {Picture} picture
 * @param {number} colours
 * @param {number} white
 */
function shownRange(picture, colours, white) {
  const { data, channels } = picture;
  if (white === 255 || (white === 65535 && channels > 1)) return [0, white];
  let low = Infinity;
  let high = -Infinity;
  eachValid(picture, colours, (from) => {
    for (let i = from; i < from + colours; i++) {
      low = Math.min(low, data[i]);
      high = Math.max(high, data[i]);
    }
  });
  return channels > 1 && low >= 0 && high <= 1 ? [0, 1] : [low, high];
}

/**
 * @param {Uint8ClampedArray} rgba
 * @param {Picture} picture
 * @param {number} white
 */
function paintTones(rgba, picture, white) {
  const { data, channels } = picture;
  const colours = channels < 3 ? 1 : 3;
  // As in Python, a fourth channel of floats is alpha only if it lies within 0..1.
  const alpha = channels > colours && (white > 1 || !data.some((value, i) => i % 4 === 3 && (value < 0 || value > 1)));
  const [low, high] = shownRange(picture, colours, white);
  const half = high / 2 - low / 2; // halves keep the largest floats from overflowing
  eachValid(picture, colours, (from, to) => {
    for (let c = 0; c < 3; c++) rgba[to + c] = half ? 255 * ((data[from + (c % colours)] / 2 - low / 2) / half) : 128;
    rgba[to + 3] = alpha ? (255 * data[from + colours]) / white : 255;
  });
}

/**
 * Direction as hue, red for rightwards and then clockwise through yellow, and speed as saturation.
 * @param {Uint8ClampedArray} rgba
 * @param {Picture} picture
 */
function paintFlow(rgba, picture) {
  const { data } = picture;
  /** @param {number} from */
  const speed = (from) => Math.hypot(data[from] / 2, data[from + 1] / 2);
  let fastest = 0;
  eachValid(picture, 2, (from) => (fastest = Math.max(fastest, speed(from))));
  eachValid(picture, 2, (from, to) => {
    const hue = (3 * Math.atan2(data[from + 1], data[from])) / Math.PI; // in sixths of a turn
    const saturation = speed(from) / (fastest || 1);
    for (let c = 0; c < 3; c++) {
      const away = Math.abs(((hue - 2 * c + 9) % 6) - 3); // from this primary's hue
      rgba[to + c] = 255 * (1 - saturation * clip(away - 1, 0, 1));
    }
    rgba[to + 3] = 255;
  });
}

/**
 * @param {Picture} picture
 * @returns {Rgba}
 */
export function toImageData(picture) {
  const white = WHITES[tagOf(picture?.data)];
  if (!white) throw new TypeError(`pass a picture from decode, not ${tagOf(picture)}`);
  const { width, height, channels, data } = picture;
  if (![1, 2, 3, 4].includes(channels) || data.length !== width * height * channels) {
    throw new TypeError(`${data.length} samples do not make ${width}x${height} pixels of ${channels} channels`);
  }
  const rgba = new Uint8ClampedArray(4 * width * height);
  if (white === 1 && channels === 2) paintFlow(rgba, picture);
  else paintTones(rgba, picture, white);
  if (typeof ImageData === "function") return new ImageData(rgba, width, height);
  return /** @type {Rgba} */ ({ width, height, data: rgba });
}
