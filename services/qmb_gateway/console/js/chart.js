// The time and distance chart. Each PTCEA is a band, and each train's reported head a line in it.

import { list } from "./api.js";
import { colourOf } from "./colours.js";
import { byId, show, svg } from "./dom.js";
import { frontOf, rearOf } from "./extents.js";
import { replay } from "./replay.js";
import { changed, picture, state } from "./state.js";
import { timeWords } from "./words.js";

const WINDOW_MS = 3_600_000;
const OVERLAP_MS = 60_000; // Entries are asked for twice over, so that none committed late is missed.
const EDGE = { left: 64, right: 14, top: 12, bottom: 20 };

/** The last hour's revisions. */
const recent = { here: "", to_ms: 0, entries: /** @type {Map<number, Entry>} */ (new Map()) };

export async function refreshChart() {
  const [here, now_ms] = [state.here, state.live.now_ms];
  if (!state.showsChart || state.past) return;
  if (recent.here !== here) Object.assign(recent, { here, to_ms: 0, entries: new Map() });
  const from_ms = Math.max(recent.to_ms - OVERLAP_MS, now_ms - WINDOW_MS, 0);
  for (const entry of await list(`${here}/journal`, { kind: "authority_revised", from_ms }))
    recent.entries.set(entry.seq, entry);
  for (const [seq, entry] of recent.entries)
    if (entry.at_ms < now_ms - 2 * WINDOW_MS) recent.entries.delete(seq);
  recent.to_ms = now_ms;
  changed();
}

/** What was last drawn. */
let drawn = "";

export function drawChart() {
  const chart = byId("chart");
  chart.classList.toggle("closed", !state.showsChart);
  const { width, height } = state.showsChart
    ? chart.getBoundingClientRect()
    : { width: 0, height: 0 };
  const [before, now_ms] = [drawn, picture().now_ms];
  drawn = `${width} ${height} ${now_ms} ${recent.to_ms}`;
  if (!width || drawn === before) return;
  const entries = state.past
    ? replay.entries.filter((each) => each.kind === "authority_revised")
    : [...recent.entries.values()];
  const first_ms = Math.max(
    now_ms - WINDOW_MS,
    Math.min(entries[0]?.at_ms ?? now_ms, now_ms - 600_000),
  );
  const [from_ms, to_ms] = state.past ? [replay.from_ms, replay.to_ms] : [first_ms, now_ms];
  const scale = distanceScale();
  const x = (/** @type {number} */ at_ms) =>
    EDGE.left +
    (Math.max(at_ms - from_ms, 0) / (to_ms - from_ms)) * (width - EDGE.left - EDGE.right);
  const y = (/** @type {number} */ at) =>
    EDGE.top +
    ((at - scale.low) / (scale.high - scale.low || 1)) * (height - EDGE.top - EDGE.bottom);
  const rule = (/** @type {string} */ d) => svg("path", { class: "rule", d });
  const known = entries.filter((each) =>
    each.detail.extent.every((/** @type {Span} */ span) => state.plan.tracks.has(span.track)),
  );
  const trains = [...Map.groupBy(known, (each) => each.subject)].map(([id, revisions]) =>
    band(id, revisions, to_ms, x, (place) => y(scale.of(place))),
  );
  const named = /** @type {number[][]} */ ([]);
  show(
    chart,
    steps(
      from_ms,
      to_ms,
      [1, 2, 5, 10, 30, 60, 180, 720, 1440].map((each) => each * 60_000),
      width / 80,
    ).map((at_ms) => [
      rule(`M${x(at_ms)} ${EDGE.top}V${height - EDGE.bottom}`),
      svg("text", { x: x(at_ms), y: height - 5 }, timeWords(at_ms).slice(0, 5)),
    ]),
    scale
      .ticks(height / 26)
      .map(({ at, name }) => [
        rule(`M${EDGE.left} ${y(at)}H${width - EDGE.right}`),
        svg("text", { class: "scale", x: EDGE.left - 5, y: y(at) + 4 }, name),
      ]),
    trains.map((each) => each.shapes),
    trains.map(({ id, end }) => {
      const isFree =
        end &&
        end[0] > EDGE.left + 70 &&
        !named.some(([a, b]) => Math.abs(a - end[0]) < 100 && Math.abs(b - end[1]) < 11);
      return (
        isFree &&
        named.push(end) &&
        svg("text", { class: "name", x: end[0] - 4, y: end[1] + 4, color: colourOf(id) }, id)
      );
    }),
    state.past && svg("path", { class: "trace", d: `M${x(now_ms)} 0V${height - EDGE.bottom}` }),
  );
}

/**
 * @param {string} id @param {Entry[]} revisions @param {number} to_ms
 * @param {(at_ms: number) => number} x @param {(place: Place) => number} y
 */
function band(id, revisions, to_ms, x, y) {
  let [boxes, trace, last] = ["", "", ""];
  /** @type {number[] | null} */
  let end = null;
  for (const [index, { at_ms, detail }] of revisions.entries()) {
    const [left, right] = [x(at_ms), x(revisions[index + 1]?.at_ms ?? to_ms)];
    if (!detail.extent.length) last = "";
    if (!detail.extent.length || (right === left && left === EDGE.left)) continue;
    const [rear, front] = [y(rearOf(detail.extent)), y(frontOf(detail.extent))];
    boxes += `M${left} ${rear}H${right}V${front}H${left}z`;
    // A revision for some other cause repeats the last report, which is no news of where it was.
    const report = JSON.stringify([detail.head, detail.speed_mph || at_ms]);
    if (detail.head && report !== last)
      trace += `${last ? "L" : "M"}${left} ${y(state.plan.placeOf(detail.head))}`;
    [last, end] = [
      detail.head ? report : "",
      [right, detail.head ? y(state.plan.placeOf(detail.head)) : rear],
    ];
  }
  const shapes = svg(
    "g",
    { color: colourOf(id), "data-band": id },
    svg("path", { class: "band", d: boxes }),
    svg("path", { class: "trace", d: trace }),
  );
  return { id, shapes, end };
}

/** By milepost where most track has one, and otherwise by the place along the schematic. */
function distanceScale() {
  const { plan } = state;
  const posted = plan.layout.tracks.filter((each) => each.milepost !== undefined);
  const hasPosts = posted.length === plan.layout.tracks.length;
  const of = (/** @type {Place} */ place) =>
    hasPosts ? (plan.milepost(place) ?? 0) : plan.point(place).along;
  const ends = [...plan.nodes.values()].map(of);
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  const ticks = (/** @type {number} */ most) => {
    if (hasPosts)
      return steps(low, high, [1, 2, 5, 10, 20, 50, 100], most).map((at) => ({
        at,
        name: `MP ${at}`,
      }));
    const names = [
      ...plan.layout.boundaries.map((id) => [id, id]),
      ...[...plan.controlPoints].map(([name, [{ id }]]) => [name, id]),
    ];
    const slots = new Map(
      names
        .reverse()
        .map(([name, id]) => [
          Math.round(((of(plan.placeOf(id)) - low) / (high - low)) * most),
          { at: of(plan.placeOf(id)), name: name.slice(0, 8) },
        ]),
    );
    return [...slots.values()]
      .sort((a, b) => a.at - b.at)
      .filter(
        (each, index, all) => !index || each.at - all[index - 1].at > (high - low) / most / 2,
      );
  };
  return { low, high, of, ticks };
}

/** Round numbers in a range, by the least step that gives few enough. @param {number} low @param {number} high @param {number[]} sizes @param {number} most */
function steps(low, high, sizes, most) {
  const size = sizes.find((each) => (high - low) / each <= most) ?? (high - low) / most;
  const first = Math.ceil(low / size);
  return Array.from(
    { length: Math.floor(high / size) - first + 1 },
    (_, index) => (first + index) * size,
  );
}
