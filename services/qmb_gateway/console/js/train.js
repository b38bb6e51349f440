// A train's panel: its limits, what holds it, its restrictions, routes and history.

import { get } from "./api.js";
import * as commands from "./commands.js";
import { html } from "./dom.js";
import { frontOf, rearOf } from "./extents.js";
import { action, facts, section } from "./pieces.js";
import { changed, picture, staleness, state } from "./state.js";
import { extentWords, placeWords, plain, speedWords, timeWords } from "./words.js";

const HISTORY = 8;
const ROUTINE = [
  "authority_acknowledged",
  "zone_reserved",
  "zone_released",
  "switch_locked",
  "track_claimed",
  "route_ended",
];

/** @type {{key: string, train: string, entries: Entry[], isLoading: boolean}} */
const history = { key: "", train: "", entries: [], isLoading: false };

/** @param {string} id */
export function trainDetail(id) {
  const { trains, authorities, routes, bulletins } = picture();
  const [train, ptcea] = [
    trains.find((each) => each.id === id),
    authorities.find((each) => each.train === id),
  ];
  const mine = routes.filter((each) => each.train === id);
  const past = section(
    "History",
    historyOf(id, `${ptcea?.revision} ${mine.map((each) => each.state)}`)
      .map(historyLine)
      .slice(0, HISTORY),
  );
  if (!train || !ptcea) return html("div", {}, html("p", {}, "It holds no track."), past);
  const isInside = ptcea.extent.length > 0;
  const workLimits = (/** @type {Restriction} */ { id, speed_mph }) =>
    bulletins.find((each) => each.id === id && each.kind === "work" && !speed_mph);
  return html(
    "div",
    { class: staleness("trains") },
    html(
      "p",
      { class: "quiet" },
      [
        train.name,
        train.kind === "train" ? train.class : train.kind,
        train.length_ft && `${train.length_ft.toLocaleString()} ft`,
      ]
        .filter(Boolean)
        .join(" · "),
    ),
    facts({
      From: isInside ? placeWords(rearOf(ptcea.extent)) : "It waits outside.",
      To:
        isInside &&
        (ptcea.exits_at ? `out at ${ptcea.exits_at}` : placeWords(frontOf(ptcea.extent))),
      "Held by": ptcea.why_held,
      Head: train.head && `${placeWords(train.head)}, ${Math.round(train.speed_mph)} mph`,
      "Bound for": train.destination && placeWords(train.destination),
      "Rolls up": `every ${ptcea.rollup_period_s} s`,
      Revision: `${ptcea.revision}, ${ptcea.acknowledged ? "acknowledged" : "not yet acknowledged"}`,
      Radio: train.communicating === false && "silent: work it by voice",
    }),
    html(
      "div",
      { class: "buttons" },
      train.kind === "train" && action("Set route", () => commands.setRoute(id)),
      action("Remove", () => commands.removeTrain(id)),
    ),
    section(
      "Restrictions",
      ptcea.restrictions.map((each) => {
        const bulletin = workLimits(each);
        const words = `${speedWords(each.speed_mph)} for ${plain(each.reason)} ${each.id ?? ""}, ${extentWords(each.extent)}`;
        return [
          words,
          bulletin && action("Permit", () => commands.permit(bulletin, id), bulletin.id),
        ];
      }),
    ),
    section(
      "Routes",
      mine.map((route) => [
        `${route.id} to ${route.exits_at ?? placeWords(frontOf(route.extent))}: ${route.state}`,
        route.state !== "cancelling" &&
          action("Cancel", () => commands.cancelRoute(route), route.id),
      ]),
    ),
    past,
  );
}

/** It is asked for again whenever the train changes. @param {string} train @param {string} version */
function historyOf(train, version) {
  const key = `${state.here} ${train} ${version}`;
  if (history.key !== key && !history.isLoading) {
    Object.assign(history, { key, isLoading: true });
    const until = state.past ? { to_ms: state.past.now_ms } : {};
    get(`${state.here}/journal`, { train, newest_first: true, limit: 8 * HISTORY, ...until })
      .then(
        ({ items }) => Object.assign(history, { train, entries: items }),
        () => null,
      )
      .finally(() => ((history.isLoading = false), changed()));
  }
  return history.train === train
    ? history.entries.filter((each) => !ROUTINE.includes(each.kind))
    : [];
}

/** @param {Entry} entry @param {number} index @param {Entry[]} all Newest first. */
function historyLine({ at_ms, kind, subject, why, detail }, index, all) {
  let words = `${plain(kind).replace(/^./, (first) => first.toUpperCase())}: ${why}`;
  if (kind === "route_set")
    words = `Route ${subject} set to ${detail.exits_at ?? placeWords(frontOf(detail.extent))}`;
  if (kind === "authority_revised") {
    const before = all.slice(index + 1).find((each) => each.kind === kind)?.detail.extent;
    words = (detail.extent.length && before && movedLimits(before, detail.extent)) || why;
  }
  return [words, html("span", { class: "quiet" }, timeWords(at_ms))];
}

/** @param {Span[]} before @param {Span[]} after */
function movedLimits(before, after) {
  const limits = /** @type {const} */ ([
    ["From", rearOf],
    ["To", frontOf],
  ]);
  const moved = limits.filter(
    ([, end]) => !before.length || placeWords(end(before)) !== placeWords(end(after)),
  );
  return moved.map(([name, end]) => `${name} limit at ${placeWords(end(after))}`).join("; ");
}
