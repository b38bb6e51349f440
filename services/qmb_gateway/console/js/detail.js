// The panel for whatever is selected.

import * as commands from "./commands.js";
import { button, byId, html, show } from "./dom.js";
import { distanceTo } from "./extents.js";
import { action, facts, section } from "./pieces.js";
import { changed, picture, staleness, state } from "./state.js";
import { trainDetail } from "./train.js";
import { bulletinWords, placeWords, plain } from "./words.js";

export function drawDetail() {
  const thing = state.selected;
  if (!thing) return show(byId("detail"), introduction());
  const [title, body] =
    thing.kind === "train"
      ? [thing.id, trainDetail(thing.id)]
      : thing.kind === "switch"
        ? [`Switch ${thing.id}`, switchDetail(thing.id)]
        : [
            placeWords(thing.place ?? { boundary: thing.id }),
            trackDetail(thing.place ?? state.plan.placeOf(thing.id)),
          ];
  const close = button("Close", () => changed({ selected: null, picking: null }));
  show(byId("detail"), html("div", { class: "row" }, html("h2", {}, title), close), body);
}

function introduction() {
  return html(
    "p",
    { class: "quiet" },
    "Each train holds one stretch of track for itself: its PTCEA, shaded in its colour. It gives back" +
      " what is behind it, and the office passes that to the next train. Point at a train, switch or track.",
  );
}

/** @param {string} id */
function switchDetail(id) {
  const [turnout, now] = [
    state.plan.switches.get(id),
    picture().switches.find((each) => each.id === id),
  ];
  const blocks = picture().blocks.filter((each) => each.switch === id);
  const throws = ["normal", "reverse"].filter(
    (each) => turnout?.kind === "power" && each !== now?.position,
  );
  return html(
    "div",
    { class: staleness("switches") },
    facts({
      Position: now?.position,
      "Locked for": now?.locked_by.join(", ") || "nobody",
      "Reserved for": now?.reserved_by.join(", "),
      Worked: turnout?.kind === "hand" ? "by hand" : "by power",
      At: turnout?.control_point,
    }),
    section("Blocks", blocks.map(blockLine)),
    html(
      "div",
      { class: "buttons" },
      throws.map((position) =>
        action(`Throw ${position}`, () => commands.throwSwitch(id, position)),
      ),
      action("Block", () => commands.blockSwitch(id)),
    ),
  );
}

/** @param {Place} place */
function trackDetail(place) {
  const isHere = (/** @type {Span[]} */ extent) => distanceTo(extent, place) !== null;
  const { circuits, trains, bulletins, blocks, obstructions } = picture();
  const track = state.plan.track(place.track);
  const circuit = circuits.find((each) => isHere(state.plan.circuits.get(each.id)?.spans ?? []));
  const isLatched = circuit?.hazards.some((each) => each === "broken_rail" || each === "rollout");
  return html(
    "div",
    {},
    facts({
      Track: `${track.id}, ${track.speed_mph} mph`,
      "Held by": trains.find((each) => isHere(each.extent))?.id ?? "nobody",
      Circuit: circuit
        ? `${circuit.id}, ${plain(circuit.state)}${staleness("circuits") ? " (stale)" : ""}`
        : "none",
      Hazards: circuit?.hazards.map(plain).join(", "),
    }),
    section(
      "In force here",
      [
        bulletins
          .filter((each) => isHere(each.extent))
          .map((each) => [
            `${bulletinWords(each)} ${each.text}`,
            action("End", () => commands.cancelBulletin(each), each.id),
          ]),
        blocks.filter((each) => isHere(each.extent)).map(blockLine),
        obstructions
          .filter((each) => isHere(each.extents.flat()))
          .map((each) => [each.reason, action("Settle", () => commands.settle(each), each.id)]),
      ].flat(),
    ),
    html(
      "div",
      { class: "buttons" },
      circuit && isLatched && action("Lift latch", () => commands.liftLatch(circuit.id)),
      action("Speed restriction", () => commands.issueBulletin(place, "speed")),
      action("Work limits", () => commands.issueBulletin(place, "work")),
      action("Out of service", () => commands.issueBulletin(place, "out_of_service")),
      action("Track and time", () => commands.grantTrackAndTime(place)),
      state.demo && action("Break a rail", () => commands.breakRail(place)),
    ),
  );
}

/** @param {Block} block */
const blockLine = (block) => [
  `${block.id}: ${block.reason}`,
  action("Lift", () => commands.liftBlock(block), block.id),
];
