// A bit whose chance is mixed from ten hashed contexts: `ask` in docs/format.md.

/** @import { Decoder } from "../coding/arithmetic.js" */
import { Mixer } from "../coding/mixer.js";
import { bitLength } from "../exact.js";
import { hash } from "./numbers.js";

const CONTEXTS = 10;
const TOPICS = 28;

export class Jury {
  /**
   * @param {Decoder} decoder
   * @param {number} pixels how many the picture has
   */
  constructor(decoder, pixels) {
    this.keyBits = Math.min(bitLength(pixels) + 8, 22);
    const weights = [...Array(CONTEXTS).fill(13107), 32768, 0];
    this.mixer = new Mixer(decoder, { counters: 1 << this.keyBits, consulted: CONTEXTS, sets: TOPICS, weights });
    this.mixer.inputs[CONTEXTS + 1] = 256;
    this.tags = new Uint8Array(1 << this.keyBits);
    this.asked = new Float64Array(TOPICS);
    /** The caller fills these before it asks. */
    this.contexts = new Int32Array(CONTEXTS);
  }

  /** @type {(family: number, topic: number, hint: number) => number} */
  ask(family, topic, hint) {
    const { mixer, tags } = this;
    for (let j = 0; j < CONTEXTS; j++) {
      const key = hash(this.contexts[j], CONTEXTS * family + j) >>> 0;
      const slot = key >>> (32 - this.keyBits);
      const tag = (key % 255) + 1;
      if (tags[slot] !== tag) {
        tags[slot] = tag;
        mixer.counters[slot] = 0;
      }
      mixer.consult(j, slot); // at once, since a later context may take the same slot
    }
    mixer.inputs[CONTEXTS] = hint;
    return mixer.read(topic, 1000 + Math.floor(4000000 / (this.asked[topic]++ + 256)));
  }
}
