// The lines of the board. They are in the schematic's own units, so panning does not redraw them.

import { colourOf } from "./colours.js";
import { byId, show, svg } from "./dom.js";
import { bodyOf, cut, distanceTo, rearOf } from "./extents.js";
import { clamp } from "./plan.js";
import { picture, staleness, state } from "./state.js";
import { view } from "./viewport.js";

/** What was last drawn. @type {unknown[]} */
let drawn = [];

export function drawBoard() {
  const { plan } = state;
  byId("world").setAttribute("transform", `translate(${view.x} ${view.y}) scale(${view.scale})`);
  byId("world").style.setProperty("--weight", clamp(view.scale * 1.25, 0.45, 1).toFixed(1));
  byId("board").classList.toggle("picking", state.picking !== null);
  const [before, now] = [drawn, (drawn = [plan, picture(), state.selected])];
  if (before[0] !== plan) {
    const whole = (/** @type {Track} */ { id, length_ft }) => [
      { track: id, from_ft: 0, to_ft: length_ft },
    ];
    show(
      byId("tracks"),
      plan.layout.tracks.map((each) => line("track", whole(each), { "data-track": each.id })),
    );
  }
  if (now.some((each, index) => each !== before[index])) {
    show(byId("under"), selection(), notices(), ptceas());
    show(byId("over"), routes(), circuits(), trains());
  }
}

/** @param {string} kind @param {Span[]} extent @param {Attributes} more */
const line = (kind, extent, more = {}) =>
  svg("path", { class: kind, d: state.plan.path(extent), ...more });

/** @param {keyof Lists} list @param {Child[]} children */
const layer = (list, ...children) => svg("g", { class: staleness(list) }, children);

/** @param {string} id */
const spansOf = (id) => state.plan.circuits.get(id)?.spans ?? [];

function selection() {
  const train = picture().trains.find(
    (each) => state.selected?.kind === "train" && each.id === state.selected.id,
  );
  return line("chosen", train?.extent ?? []);
}

function notices() {
  const { bulletins, blocks, obstructions, circuits } = picture();
  const hazardous = circuits.filter((each) =>
    each.hazards.some((hazard) => hazard !== "circuit_unknown"),
  );
  return svg(
    "g",
    {},
    [...bulletins, ...blocks].map((each) =>
      line("notice", each.extent, { "data-notice": each.id }),
    ),
    obstructions.map((each) => line("notice hazard", each.extents.flat())),
    hazardous.map((each) => line("notice hazard", spansOf(each.id), { "data-hazard": each.id })),
  );
}

function ptceas() {
  const band = (/** @type {Train} */ { id, extent }) =>
    line("ptcea", extent, { color: colourOf(id), "data-ptcea": id });
  return layer("trains", picture().trains.map(band));
}

function routes() {
  return layer(
    "routes",
    picture().routes.map((route) => {
      // A route is listed until its train has passed the end of it. What is behind is not drawn.
      const held = picture().trains.find((each) => each.id === route.train)?.extent;
      const done_ft = held?.length ? distanceTo(route.extent, rearOf(held)) : 0;
      return line(`route ${route.state}`, cut(route.extent, done_ft ?? 0));
    }),
  );
}

function circuits() {
  const showing = (/** @type {string[]} */ ...states) =>
    picture()
      .circuits.filter((each) => states.includes(each.state))
      .flatMap((each) => spansOf(each.id));
  return layer(
    "circuits",
    line("circuit occupied", showing("occupied")),
    line("circuit unknown", showing("unknown", "failed")),
  );
}

function trains() {
  return layer(
    "trains",
    picture().trains.map((train) =>
      line("train", bodyOf(train), {
        color: colourOf(train.id),
        "data-kind": "train",
        "data-id": train.id,
      }),
    ),
  );
}
