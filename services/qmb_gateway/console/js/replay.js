// Replaying a past period on the board.

import { get, list } from "./api.js";
import { sayingWhyNot } from "./commands.js";
import { button, byId, html, show } from "./dom.js";
import { pictureAt } from "./past.js";
import { changed, state } from "./state.js";

const SPEEDS = [1, 10, 60, 300];
const FRAME_MS = 200;
const MINUTE_MS = 60_000;

export const replay = {
  from_ms: 0,
  to_ms: 0,
  entries: /** @type {Entry[]} */ ([]),
  speed: 60,
  timer: 0,
};

/** The last half hour, or as much of it as the journal has. */
export async function startReplay() {
  const { items } = await get(`${state.here}/journal`, { limit: 1 });
  const to_ms = state.live.now_ms;
  await load(Math.max(to_ms - 30 * MINUTE_MS, items[0]?.at_ms ?? 0), to_ms);
}

export function endReplay() {
  pause();
  changed({ past: null });
}

/** @param {number} from_ms @param {number} to_ms */
async function load(from_ms, to_ms) {
  const [before, during] = await Promise.all([
    get(`${state.here}/journal/state`, { at_ms: from_ms }),
    list(`${state.here}/journal`, { from_ms: from_ms + 1, to_ms }),
  ]);
  Object.assign(replay, { from_ms, to_ms, entries: [...before.items, ...during] });
  seek(from_ms);
}

/** @param {number} at_ms */
function seek(at_ms) {
  if (at_ms >= replay.to_ms) pause();
  changed({ past: pictureAt(replay.entries, Math.min(at_ms, replay.to_ms)), picking: null });
}

function play() {
  if (state.past?.now_ms === replay.to_ms) seek(replay.from_ms);
  replay.timer = setInterval(
    () => seek((state.past?.now_ms ?? 0) + FRAME_MS * replay.speed),
    FRAME_MS,
  );
  changed();
}

function pause() {
  clearInterval(replay.timer);
  replay.timer = 0;
  changed();
}

/** @param {string} label @param {"from_ms" | "to_ms"} end */
function timeInput(label, end) {
  const local = new Date(replay[end] - new Date(replay[end]).getTimezoneOffset() * MINUTE_MS);
  const onchange = (/** @type {{target: HTMLInputElement}} */ { target }) => {
    const typed_ms = new Date(target.value).getTime();
    const [from_ms, to_ms] =
      end === "from_ms" ? [typed_ms, replay.to_ms] : [replay.from_ms, typed_ms];
    if (0 <= from_ms && from_ms < to_ms) sayingWhyNot(load(from_ms, to_ms));
  };
  return html("input", {
    type: "datetime-local",
    "aria-label": label,
    value: local.toISOString().slice(0, 16),
    onchange,
  });
}

export function drawReplay() {
  byId("replay").hidden = !state.past;
  if (!state.past) return;
  const faster = () => (
    (replay.speed = SPEEDS[(SPEEDS.indexOf(replay.speed) + 1) % SPEEDS.length]),
    changed()
  );
  const oninput = (/** @type {{target: HTMLInputElement}} */ { target }) =>
    seek(replay.from_ms + target.valueAsNumber * 1000);
  show(
    byId("replay"),
    button(replay.timer ? "Pause" : "Play", replay.timer ? pause : play, { "data-key": "play" }),
    button(`${replay.speed}×`, faster, {
      "data-key": "speed",
      "aria-label": `Speed: ${replay.speed} times`,
    }),
    timeInput("From", "from_ms"),
    html("input", {
      id: "moment",
      type: "range",
      "aria-label": "Moment",
      max: Math.ceil((replay.to_ms - replay.from_ms) / 1000),
      oninput,
    }),
    timeInput("To", "to_ms"),
  );
  byId("moment").value = (state.past.now_ms - replay.from_ms) / 1000;
}
