// The fixed plant's symbols and names. More of them show as the board is zoomed in.

import { svg } from "./dom.js";
import { frontOf, rearOf } from "./extents.js";
import { widthOf } from "./labels.js";
import { clamp } from "./plan.js";
import { picture, state } from "./state.js";
import { isInView, onScreen, view } from "./viewport.js";

/** @typedef {import("./labels.js").Labels} Labels */

const SHOWS_SWITCHES = 0.2;
const SHOWS_JOINTS = 0.8;
const SHOWS_NAMES = 0.9;
const SHOWS_IDS = 1.7;

/** As on a panel, the leg that is not set is cut off short of the points. */
export function switches() {
  const { plan } = state;
  const size = clamp(view.scale * 4, 2.2, 4);
  return (view.scale < SHOWS_SWITCHES ? [] : picture().switches).map(
    ({ id, position, locked_by }) => {
      const turnout = plan.switches.get(id);
      const at = turnout && onScreen(plan.point(id));
      if (!at || !isInView(at)) return null;
      const unset = /** @type {const} */ (["normal", "reverse"]).filter((leg) => leg !== position);
      return svg(
        "g",
        {
          "data-kind": "switch",
          "data-id": id,
          "data-position": position,
          transform: `translate(${at.x} ${at.y})`,
        },
        unset.map((leg) => gap(turnout, leg)),
        svg("circle", { class: "reach", r: 2 * size }),
        locked_by.length
          ? svg("rect", { class: "lock", x: -size, y: -size, width: 2 * size, height: 2 * size })
          : svg("circle", { class: "points", r: size - 0.8 }),
        position === "unknown" && svg("text", { y: -size - 2 }, "?"),
      );
    },
  );
}

/** @param {Turnout} turnout @param {"normal" | "reverse"} leg */
function gap(turnout, leg) {
  const track = state.plan.track(turnout[leg]);
  const leaves = track.from === turnout.id && !(track.to === turnout.id && leg === "reverse");
  const [from_ft, to_ft] = leaves ? [0, track.length_ft] : [track.length_ft, 0];
  const [from, to] = state.plan.lines([{ track: track.id, from_ft, to_ft }])[0];
  const length = Math.hypot(to.x - from.x, to.y - from.y);
  const out = (/** @type {number} */ px) =>
    `${((to.x - from.x) * px) / length} ${((to.y - from.y) * px) / length}`;
  const reach = clamp(view.scale * 12, 7, 16);
  return svg("path", { class: "gap", d: `M${out(reach * 0.45)}L${out(reach)}` });
}

export function joints() {
  const { plan } = state;
  const circuits =
    view.scale < SHOWS_JOINTS
      ? []
      : plan.layout.circuits.filter((each) => each.kind !== "conventional");
  const points = circuits
    .flatMap((each) => [rearOf(each.spans), frontOf(each.spans)])
    .map((each) => onScreen(plan.point(each)));
  return svg("path", {
    class: "joint",
    d: points
      .filter(isInView)
      .map(({ x, y }) => `M${x} ${y - 4}v8`)
      .join(""),
  });
}

/** Each name stands just beyond the end of its track. @param {Labels} labels */
export function boundaries(labels) {
  const { plan } = state;
  return plan.layout.boundaries.map((id) => {
    const [end, track] = [plan.placeOf(id), plan.track(plan.placeOf(id).track)];
    const [from, to] = plan.lines([
      { track: track.id, from_ft: end.offset_ft, to_ft: track.length_ft - end.offset_ft },
    ])[0];
    const at = onScreen(from);
    const spot = { x: at.x + (to.x > from.x ? -1 : 1) * (widthOf(id) / 2 + 4), y: at.y };
    const attributes = { "data-kind": "boundary", "data-id": id };
    return (
      view.scale >= SHOWS_SWITCHES &&
      (labels.at("boundary", id, spot, attributes) ||
        labels.beside("boundary", id, from, { side: 1, tries: 2, attributes }))
    );
  });
}

/** @param {Labels} labels */
export function folds(labels) {
  return state.plan.schematic.folds.map((fold) => {
    const { x, y } = onScreen(fold);
    return labels.at("fold", fold.is_end ? `→${fold.name}` : `${fold.name}→`, {
      x: x + (fold.is_end ? 16 : -16),
      y,
    });
  });
}

/** @param {Labels} labels */
export function controlPoints(labels) {
  const { plan } = state;
  return [...(view.scale < 0.3 ? [] : plan.controlPoints)].map(([name, turnouts]) =>
    labels.beside("plant", name, plan.point(turnouts[Math.floor((turnouts.length - 1) / 2)].id), {
      side: -1,
      tries: 2,
    }),
  );
}

/** Every so many miles, as there is room. @param {Labels} labels */
export function mileposts(labels) {
  const { plan } = state;
  const every = [1, 2, 5, 10, 20, 50].find((miles) => miles * view.scale > 2.4) ?? 100;
  const posts = new Map();
  for (const track of plan.layout.tracks.filter((each) => each.milepost !== undefined)) {
    const start = track.milepost ?? 0;
    for (
      let mile = Math.ceil(start / every) * every;
      (mile - start) * 5280 <= track.length_ft;
      mile += every
    ) {
      const point = plan.point({ track: track.id, offset_ft: (mile - start) * 5280 });
      const key = `${mile} ${plan.bundle(point)[0]}`;
      if (!posts.has(key)) posts.set(key, labels.beside("post", `MP ${mile}`, point, { side: 1 }));
    }
  }
  return [...posts.values()];
}

/** @param {Labels} labels */
export function details(labels) {
  const { plan } = state;
  if (view.scale < SHOWS_NAMES) return [];
  const ids =
    view.scale < SHOWS_IDS
      ? []
      : plan.layout.switches.map(({ id }) => {
          const { x, y } = onScreen(plan.point(id));
          return labels.at("id", id, { x, y: y - 17 }) || labels.at("id", id, { x, y: y + 17 });
        });
  const names = plan.layout.tracks.map(({ id, name, length_ft }) => {
    const longest = plan.schematic.tracks[id].reduce((a, b) =>
      b.to_ft - b.from_ft > a.to_ft - a.from_ft ? b : a,
    );
    const text = view.scale < SHOWS_IDS ? name || id : `${name} ${id}`.trim();
    const fits =
      Math.abs(longest.x[1] - longest.x[0]) * view.scale > widthOf(text) + 30 &&
      longest.y[0] === longest.y[1];
    const point = plan.point({
      track: id,
      offset_ft: Math.min((longest.from_ft + longest.to_ft) / 2, length_ft),
    });
    const [at, [top, bottom]] = [onScreen(point), plan.bundle(point)];
    const side = point.y <= top ? -1 : point.y >= bottom || view.scale >= SHOWS_IDS ? 1 : 0;
    return fits && side !== 0 && labels.at("id", text, { x: at.x, y: at.y + side * 18 });
  });
  return [ids, names];
}
