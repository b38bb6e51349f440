// The symbols and labels of the board, in the order in which they matter.

import { colourOf } from "./colours.js";
import { byId, show, svg } from "./dom.js";
import { bodyOf, cut, lengthOf } from "./extents.js";
import { Labels } from "./labels.js";
import { clamp } from "./plan.js";
import { boundaries, controlPoints, details, folds, joints, mileposts, switches } from "./plant.js";
import { picture, staleness, state } from "./state.js";
import { isInView, onScreen, view } from "./viewport.js";
import { bulletinWords, plain } from "./words.js";

export function drawMarks() {
  const labels = new Labels();
  const ends = [boundaries(labels), folds(labels)];
  const first = [
    svg("g", {}, warnings(labels)),
    svg(
      "g",
      { class: staleness("trains") },
      picture().trains.map((train) => trainLabel(labels, train)),
    ),
  ];
  const rest = [ends, controlPoints(labels), mileposts(labels), details(labels)];
  show(
    byId("marks"),
    svg("g", {}, joints()),
    svg("g", {}, rest),
    svg("g", { class: staleness("switches") }, switches()),
    svg("g", { class: staleness("trains") }, picture().trains.map(trainMarks)),
    first.reverse(),
    ring(),
  );
}

/** A symbol at the end of a line, turned to point along it. @param {Point[]} line @param {string} kind @param {string} d */
function symbol([from, to], kind, d) {
  const [at, size] = [onScreen(to), clamp(view.scale * 1.25, 0.6, 1)];
  const angle = (Math.atan2(to.y - from.y, to.x - from.x) * 180) / Math.PI;
  return (
    isInView(at) &&
    svg("path", {
      class: kind,
      d,
      transform: `translate(${at.x} ${at.y}) rotate(${angle}) scale(${size})`,
    })
  );
}

/** Its head, and a bar across the track at each limit. @param {Train} train */
function trainMarks(train) {
  const [held, head] = [state.plan.lines(train.extent), state.plan.lines(bodyOf(train)).at(-1)];
  const ends = held.length ? [held[0].toReversed(), held[held.length - 1]] : [];
  return svg(
    "g",
    { color: colourOf(train.id), "data-kind": "train", "data-id": train.id },
    ends.map((line) => symbol(line, "limit", "M-1 -9V9")),
    head && symbol(head, "head", "M-7 -7 4 0 -7 7z"),
  );
}

/** @param {Labels} labels @param {Train} train */
function trainLabel(labels, train) {
  const point = pointOfTrain(train);
  if (!point) return null;
  const [from, to] = state.plan.lines(bodyOf(train)).at(-1) ?? [point, point];
  const isSilent = train.communicating === false;
  const name = !train.extent.length
    ? `${train.id} waits`
    : isSilent
      ? `${train.id} silent`
      : train.id;
  const text = to.x > from.x ? `${name}▸` : to.x < from.x ? `◂${name}` : name;
  const isSelected = state.selected?.kind === "train" && state.selected.id === train.id;
  const attributes = { color: colourOf(train.id), "data-kind": "train", "data-id": train.id };
  const [top, bottom] = state.plan.bundle(point);
  const side = point.y - top <= bottom - point.y ? -1 : 1;
  return labels.beside(isSelected ? "chip selected" : "chip", text, point, {
    side,
    tries: 6,
    must: true,
    attributes,
  });
}

/** @param {Train} train */
export function pointOfTrain(train) {
  const where = train.head;
  const isKnown =
    where &&
    ("boundary" in where
      ? state.plan.nodes.has(where.boundary)
      : state.plan.tracks.has(where.track));
  return isKnown ? state.plan.point(where) : middleOf(train.extent);
}

/** @param {Span[]} extent */
export function middleOf(extent) {
  return state.plan.lines(cut(extent, lengthOf(extent) / 2))[0]?.[0] ?? null;
}

/** @param {Labels} labels */
function warnings(labels) {
  const { plan } = state;
  const { circuits, bulletins, blocks, obstructions } = picture();
  /** @param {string} kind @param {string} text @param {Point | null} point */
  const warn = (kind, text, point) =>
    point && labels.beside(`chip ${kind}`, text, point, { side: 1, tries: 6, must: true });
  return [
    circuits.map(({ id, hazards, break_near }) => {
      const names = hazards
        .filter((each) => each !== "circuit_unknown")
        .map(plain)
        .join(", ");
      return (
        names &&
        warn(
          "danger",
          `✕ ${names}`,
          break_near ? plan.point(break_near) : middleOf(plan.circuits.get(id)?.spans ?? []),
        )
      );
    }),
    obstructions.map((each) =>
      warn("danger", `✕ ${each.id} reported here`, middleOf(each.extents[0])),
    ),
    bulletins.map((each) => warn("caution", bulletinWords(each), middleOf(each.extent))),
    blocks.map((each) =>
      warn(
        "caution",
        `${each.id} blocked`,
        plan.switches.has(`${each.switch}`) ? plan.point(`${each.switch}`) : middleOf(each.extent),
      ),
    ),
  ];
}

function ring() {
  const thing = state.selected;
  const at = thing && thing.kind !== "train" && onScreen(state.plan.point(thing.place ?? thing.id));
  return at && svg("circle", { class: "ring", cx: at.x, cy: at.y, r: 9 });
}
