// The alarms and the trains, down the side.

import { colourOf } from "./colours.js";
import { acknowledge } from "./commands.js";
import { button, byId, html, show, svg } from "./dom.js";
import { action } from "./pieces.js";
import { go, thingNamed } from "./search.js";
import { picture, staleness } from "./state.js";
import { placeWords, plain, timeWords } from "./words.js";

const MOST_ALARMS = 30;

export function drawLists() {
  const alarms = picture().alarms.toSorted(
    (a, b) => Number(a.acknowledged) - Number(b.acknowledged) || b.raised_at_ms - a.raised_at_ms,
  );
  const { trains } = picture();
  show(
    byId("alarms"),
    html(
      "h2",
      { class: alarms.some((each) => !each.acknowledged) && "danger" },
      `Alarms: ${alarms.length || "none"}`,
    ),
    html("ul", {}, alarms.slice(0, MOST_ALARMS).map(alarmLine)),
    alarms.length > MOST_ALARMS &&
      html("p", { class: "quiet" }, `and ${alarms.length - MOST_ALARMS} more`),
  );
  show(
    byId("trains"),
    html("h2", {}, `Trains: ${trains.length || "none"}`),
    html("ul", { class: staleness("trains") }, trains.map(trainLine)),
  );
}

/** @param {Alarm} alarm */
function alarmLine(alarm) {
  const [title, thing] = [
    `${alarm.acknowledged ? "" : "▲ "}${plain(alarm.kind)}, ${alarm.subject}`,
    thingNamed(alarm.subject),
  ];
  return html(
    "li",
    {},
    html(
      "div",
      { class: "row" },
      thing ? button(title, () => go(thing), { class: "link" }) : html("strong", {}, title),
      !alarm.acknowledged && action("Acknowledge", () => acknowledge(alarm), alarm.id),
    ),
    html("div", { class: "quiet" }, `${timeWords(alarm.raised_at_ms)} ${alarm.detail}`),
  );
}

/** @param {Train} train */
function trainLine({ id, head, speed_mph, extent }) {
  const swatch = svg(
    "svg",
    { class: "swatch" },
    svg("rect", { width: 11, height: 11, rx: 2, fill: colourOf(id) }),
  );
  const where = head ? placeWords(head).replace(/ on .*/, "") : "";
  return html(
    "li",
    { class: "row" },
    html(
      "span",
      {},
      swatch,
      button(id, () => go({ kind: "train", id }), { class: "link" }),
    ),
    html(
      "span",
      { class: "quiet" },
      extent.length ? head && `${where}, ${Math.round(speed_mph)} mph` : `outside ${where}`,
    ),
  );
}
