// Each train keeps one colour. Red and yellow are left for occupancy, hazards and bulletins.

import { picture } from "./state.js";

const PALETTE = [
  "#4cc9f0",
  "#7ae582",
  "#f78fd3",
  "#ffab5e",
  "#a5a6ff",
  "#43e5c8",
  "#d4e882",
  "#e0c3a4",
];

/** @type {Map<string, string>} */
const given = new Map();

/** @param {string} train */
export function colourOf(train) {
  let colour = given.get(train);
  if (!colour) {
    const inUse = picture().trains.map((each) => given.get(each.id));
    const uses = (/** @type {string} */ each) => inUse.filter((other) => other === each).length;
    const inTurn = PALETTE.map((_, index) => PALETTE[(given.size + index) % PALETTE.length]);
    given.set(
      train,
      (colour = inTurn.reduce((best, each) => (uses(each) < uses(best) ? each : best))),
    );
  }
  return colour;
}
