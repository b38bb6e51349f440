// Panning and zooming the board, by pointer and by keyboard.

import { byId } from "./dom.js";
import { clamp } from "./plan.js";
import { changed, choose, state } from "./state.js";

const MARGIN = { x: 62, y: 52 };
const DRAG_PX = 4;
const REACH_PX = 14;
const MAX_SCALE = 12;

/** @type {SVGSVGElement} */
const board = byId("board");
export const view = { x: 0, y: 0, scale: 1, width: 0, height: 0, isFitted: true };

/** @param {Point} point */
export const onScreen = ({ x, y }) => ({ x: view.x + x * view.scale, y: view.y + y * view.scale });

/** @param {Point} point */
export const isInView = ({ x, y }) =>
  -40 < x && x < view.width + 40 && -40 < y && y < view.height + 40;

function fittingScale() {
  const { width, height } = state.plan.schematic;
  return clamp(
    Math.min((view.width - 2 * MARGIN.x) / width, (view.height - 2 * MARGIN.y) / height),
    0.001,
    2,
  );
}

export function fit() {
  const [{ width, height }, scale] = [state.plan.schematic, fittingScale()];
  move({
    scale,
    x: (view.width - width * scale) / 2,
    y: (view.height - height * scale) / 2,
    isFitted: true,
  });
}

/** Brings a point to the middle, unless the whole territory is legible as it is. @param {Point} point */
export function reveal({ x, y }) {
  if (view.isFitted && view.scale > 0.55) return;
  const scale = Math.max(view.scale, 1.2);
  move({ scale, x: view.width / 2 - x * scale, y: view.height / 2 - y * scale });
}

/** @param {Partial<typeof view>} changes */
function move(changes) {
  Object.assign(view, { isFitted: false }, changes);
  changed();
}

/** @param {number} factor */
function zoom(factor, x = view.width / 2, y = view.height / 2) {
  const scale = clamp(view.scale * factor, fittingScale() / 2, MAX_SCALE);
  move({
    scale,
    x: x - ((x - view.x) * scale) / view.scale,
    y: y - ((y - view.y) * scale) / view.scale,
  });
}

/** @param {number} dx @param {number} dy */
const pan = (dx, dy) => move({ x: view.x + dx, y: view.y + dy });

/** @type {Record<string, () => void>} */
const KEYS = {
  ArrowLeft: () => pan(80, 0),
  ArrowRight: () => pan(-80, 0),
  ArrowUp: () => pan(0, 80),
  ArrowDown: () => pan(0, -80),
  "+": () => zoom(1.4),
  "=": () => zoom(1.4),
  "-": () => zoom(1 / 1.4),
  0: fit,
};

/** @param {MouseEvent} event */
function pointer(event) {
  const box = board.getBoundingClientRect();
  return { x: event.clientX - box.left, y: event.clientY - box.top };
}

/** @param {PointerEvent} event @returns {Thing | null} */
function thingAt(event) {
  const [{ x, y }, { scale }] = [pointer(event), view];
  const place = state.plan.nearest(
    { x: (x - view.x) / scale, y: (y - view.y) / scale },
    REACH_PX / scale,
  );
  const mark = /** @type {SVGElement | null} */ (
    /** @type {Element} */ (event.target).closest("[data-kind]")
  );
  const thing = /** @type {Thing | undefined} */ (
    mark ? { kind: mark.dataset.kind, id: mark.dataset.id } : undefined
  );
  // While a place is wanted, the track under a train or switch counts, and not the thing on it.
  const isWanted = thing && !(state.picking && thing.kind !== "boundary");
  return isWanted ? thing : place && { kind: "track", id: place.track, place };
}

export function startViewport() {
  board.addEventListener("pointerdown", (down) => {
    const [thing, gesture] = [thingAt(down), new AbortController()];
    let [last, isDrag] = [down, false];
    addEventListener(
      "pointermove",
      (event) => {
        isDrag ||= Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > DRAG_PX;
        if (!isDrag) return;
        pan(event.clientX - last.clientX, event.clientY - last.clientY);
        last = event;
      },
      gesture,
    );
    addEventListener(
      "pointerup",
      () => (gesture.abort(), isDrag || down.button || choose(thing)),
      gesture,
    );
    addEventListener("pointercancel", () => gesture.abort(), gesture);
  });
  board.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const { x, y } = pointer(event);
      zoom(Math.exp(-clamp(event.deltaY * (event.deltaMode ? 30 : 1), -150, 150) / 400), x, y);
    },
    { passive: false },
  );
  board.addEventListener("keydown", (event) => {
    if (!Object.hasOwn(KEYS, event.key) || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    KEYS[event.key]();
  });
  Object.assign(byId("zoom-in"), { onclick: KEYS["+"] });
  Object.assign(byId("zoom-out"), { onclick: KEYS["-"] });
  Object.assign(byId("zoom-fit"), { onclick: fit });
  new ResizeObserver(([{ contentRect }]) => {
    Object.assign(view, { width: contentRect.width, height: contentRect.height });
    if (state.plan && view.isFitted) fit();
    else changed();
  }).observe(byId("frame"));
}
