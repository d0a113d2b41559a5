// From 32 features to the odds of eight questions: the layers of "Corrections" in docs/format.md.
//
// Rounding to f32 after every step is slow, and the odds only choose one of 1409 chances. So the odds of question 0,
// the only one at most places, are first estimated without rounding, between two bounds that hold whatever rounding
// would do. The exact odds are needed only where the bounds choose different chances, and for the other questions.

/** @import { Model } from "./models.js" */
import { Layer, ROUNDING } from "./layer.js";
import { part } from "./models.js";

const FEATURES = 32;
const UNITS = 16;
const QUESTIONS = 8;
const LEAST_ODDS = -11;

export class Network {
  /**
   * @param {Model} model
   * @param {number} kind of plane
   * @param {number} row of the first layer's biases
   */
  constructor(model, kind, row) {
    /** @type {(weights: Float64Array, inputs: number, biases: Float64Array, gains: Float64Array) => Layer} */
    const layer = (weights, inputs, biases, gains) =>
      new Layer(part(weights, kind, inputs * biases.length), biases, gains);
    this.third = layer(model.third, UNITS, part(model.thirdBias, kind, QUESTIONS), Float64Array.of(1));
    this.second = layer(model.second, UNITS, part(model.secondBias, kind, UNITS), this.third.gains);
    this.first = layer(model.first, FEATURES, part(model.firstBias, row, UNITS), this.second.gains);
    this.inputs = this.first.inputs;
    this.outputs = new Float64Array(QUESTIONS);
    /** Whether `outputs` belong to the inputs that were last estimated. */
    this.computed = false;
    /** The bounds on the odds of question 0. */
    this.least = this.most = NaN;
  }

  /** Take new `inputs`, and set the bounds. */
  estimate() {
    const { first, second, third } = this;
    first.estimate(second.inputs);
    second.estimate(third.inputs);
    let odds = third.biases[0];
    let size = third.biasGain;
    for (let i = 0; i < UNITS; i++) {
      const term = third.inputs[i] * third.weights[QUESTIONS * i];
      odds += term;
      size += Math.abs(term);
    }
    const error = first.error + second.error + (UNITS + 2) * ROUNDING * size;
    this.least = Math.max(odds - error, LEAST_ODDS);
    this.most = Math.max(odds + error, LEAST_ODDS);
    this.computed = false;
  }

  /** The exact odds for the inputs that were last estimated. @param {number} question */
  odds(question) {
    if (!this.computed) {
      this.first.exact(this.second.inputs, 0);
      this.second.exact(this.third.inputs, 0);
      this.third.exact(this.outputs, LEAST_ODDS);
      this.computed = true;
    }
    return this.outputs[question];
  }
}

/** Setting a network up would cost a placeholder a tenth of its time. @type {Map<Model, Network[]>} */
const networks = new Map();

/** @type {(model: Model, kind: number, level: number) => Network} */
export function networkOf(model, kind, level) {
  const row = 7 * kind + Math.min(level, 6);
  const made = networks.get(model) ?? [];
  networks.set(model, made);
  return (made[row] ??= new Network(model, kind, row));
}
