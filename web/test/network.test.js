import assert from "node:assert/strict";
import { test } from "node:test";
import { MODELS } from "../src/constants.js";
import { modelOf } from "../src/pyramid/models.js";
import { networkOf } from "../src/pyramid/network.js";

test("the exact odds lie well within the estimate's bounds, which are close", () => {
  let seed = 1;
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  for (let trial = 0; trial < 30000; trial++) {
    const network = networkOf(modelOf(Math.floor(random() * MODELS.length)), trial % 2, trial % 7);
    const [density, scale] = [random(), 4 * random() ** 3];
    network.inputs.set(network.inputs.map(() => (random() < density ? Math.fround(scale * (random() - 0.5)) : 0)));
    network.estimate();
    const { least, most } = network;
    const odds = network.odds(0);
    const spare = least > -11 ? (most - least) / 4 : 0;
    assert.ok(least + spare <= odds && odds <= most - spare, `${odds} is not well within ${least} and ${most}`);
    assert.ok(most - least < 0.1);
  }
});
