// The palette codec, from cells to samples: "Palette" and "Cells" in docs/format.md.

/** @import { Size } from "../decode.js" */
/** @import { Info } from "../index.js" */
import { Decoder } from "../coding/arithmetic.js";
import { check } from "../errors.js";
import { bitLength } from "../exact.js";
import { TYPES } from "../images/types.js";
import { readCells } from "./cells.js";
import { readPositive } from "./numbers.js";
import { readPixels } from "./pixels.js";

const LITTLE_ENDIAN = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1;

/**
 * Cells whose colours fit 32 bits.
 * @param {Decoder} decoder
 * @param {Size} size in cells
 * @param {number} channels
 * @param {number} depth the bits of a sample
 * @returns {(cell: number, channel: number) => number} a sample, in the low bits
 */
function readDirect(decoder, size, channels, depth) {
  const colours = readPixels(decoder, size, channels, depth);
  return (cell, channel) => colours[cell] >>> (depth * (channels - 1 - channel));
}

/**
 * Cells that name the columns of a table. Samples are copied as words, so that even a NaN keeps its bits.
 * @param {Decoder} decoder
 * @param {Size} size in cells
 * @param {number} channels
 * @param {number} words of 16 bits in a sample
 * @returns {(cell: number, word: number) => number} a word of a pixel, in the order of this machine's memory
 */
function readTabled(decoder, size, channels, words) {
  const count = readPositive(decoder);
  check(count <= size.width * size.height, "it has more colours than cells");
  const table = readPixels(decoder, { width: count, height: channels * words }, 1, 16);
  const places = readPixels(decoder, size, 1, Math.max(bitLength(count - 1), 1));
  const named = places.every((place) => place < count);
  check(named, "it names a colour that it lacks");
  const reversal = LITTLE_ENDIAN ? words - 1 : 0;
  return (cell, word) => table[(word ^ reversal) * count + places[cell]];
}

/**
 * @param {Uint8Array} payload
 * @param {Info} header
 */
export function decodePalette(payload, header) {
  const { width, height, channels, dtype } = header;
  const { Samples, integer } = TYPES[dtype];
  const bytes = Samples.BYTES_PER_ELEMENT;
  const decoder = new Decoder(payload);
  const { rows, columns } = readCells(decoder, header);
  const cells = { width: columns[width - 1] + 1, height: rows[height - 1] + 1 };
  const partOf =
    integer && channels * bytes <= 4
      ? readDirect(decoder, cells, channels, 8 * bytes)
      : readTabled(decoder, cells, channels, bytes / 2);
  decoder.end();

  const data = new Samples(width * height * channels);
  const parts = integer ? data : new Uint16Array(data.buffer);
  const perPixel = parts.length / (width * height);
  for (let y = 0, to = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      for (let part = 0; part < perPixel; part++) parts[to++] = partOf(rows[y] * cells.width + columns[x], part);
    }
  }
  return data;
}
