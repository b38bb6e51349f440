// Labels keep their size at any zoom. The first to ask for a spot gets it, and none overlap.

import { svg } from "./dom.js";
import { state } from "./state.js";
import { isInView, onScreen, view } from "./viewport.js";

const LETTER_PX = 6.7;
const HEIGHT_PX = 15;
const CLEAR_PX = 18;

/** @typedef {{side: -1 | 1, tries?: number, must?: boolean, attributes?: Attributes}} How */

export class Labels {
  /** @type {{x: number, y: number, width: number}[]} */
  #taken = [];

  /**
   * Above or below the tracks at a point, or further out if that is taken.
   * @param {string} kind @param {string} text @param {Point} point @param {How} how
   */
  beside(kind, text, point, { side, tries = 1, must = false, attributes }) {
    const anchor = onScreen(point);
    if (!isInView(anchor)) return null;
    const [top, bottom] = state.plan.bundle(point).map((y) => onScreen({ x: 0, y }).y);
    const [width, spots] = [widthOf(text), /** @type {Point[]} */ ([])];
    for (let turn = 0; turn < tries; turn++) {
      const out = CLEAR_PX + Math.floor(turn / 2) * (HEIGHT_PX + 1);
      const y = (turn % 2 ? -side : side) < 0 ? top - out : bottom + out;
      for (const shift of must ? [0, -0.45, 0.45] : [0])
        spots.push({ x: anchor.x + shift * width, y });
    }
    const spot = spots.find((each) => this.#isFree(each, width)) ?? (must ? spots[0] : null);
    const leader =
      spot && must && svg("path", { class: "leader", d: `M${anchor.x} ${anchor.y}V${spot.y}` });
    return spot && this.#put(kind, text, spot, leader, attributes);
  }

  /** At a point on the screen, if that is free. @param {string} kind @param {string} text @param {Point} spot @param {Attributes} [attributes] */
  at(kind, text, spot, attributes) {
    return (
      isInView(spot) &&
      this.#isFree(spot, widthOf(text)) &&
      this.#put(kind, text, spot, null, attributes)
    );
  }

  /** @param {Point} spot @param {number} width */
  #isFree({ x, y }, width) {
    const isWhole = width / 2 < x && x < view.width - width / 2;
    const meets = (/** @type {Point & {width: number}} */ other) =>
      Math.abs(other.y - y) < HEIGHT_PX && Math.abs(other.x - x) < (other.width + width) / 2 + 2;
    return isWhole && !this.#taken.some(meets);
  }

  /** @param {string} kind @param {string} text @param {Point} spot @param {Child} leader @param {Attributes} [attributes] */
  #put(kind, text, { x, y }, leader, attributes) {
    const width = widthOf(text);
    this.#taken.push({ x, y, width });
    return svg(
      "g",
      { class: `label ${kind}`, ...attributes },
      leader,
      svg("rect", { x: x - width / 2, y: y - HEIGHT_PX / 2, width, height: HEIGHT_PX }),
      svg("text", { x, y: y + 4 }, text),
    );
  }
}

/** @param {string} text */
export const widthOf = (text) => text.length * LETTER_PX + 6;
