// The top of the page, and the notices over the board.

import { useToken } from "./api.js";
import { sayingWhyNot, setDispatcher } from "./commands.js";
import { button, byId, html, show } from "./dom.js";
import { endReplay, startReplay } from "./replay.js";
import { changed, mayDispatch, picture, state } from "./state.js";
import { timeWords } from "./words.js";

/** These hold the whole territory, so they are not left to be found among the alarms. */
const HOLDS = {
  grants_stopped: "New grants are stopped:",
  recovering: "Held:",
  writer_halted: "Halted:",
};

/** @param {string} key @param {string} words @param {boolean} isOn @param {() => unknown} act */
const toggle = (key, words, isOn, act) =>
  button(words, act, { "data-key": key, "aria-pressed": `${isOn}` });

export function drawHeader() {
  const { demo, past, bearer, showsChart, picking, said, lost, live } = state;
  const dispatcher = demo && `Auto-dispatcher: ${demo.automatic ? "on" : "off"}`;
  show(
    byId("tools"),
    toggle("chart", "Chart", showsChart, () => changed({ showsChart: !showsChart })),
    toggle("replay", past ? "Back to live" : "Replay", past !== null, () =>
      past ? endReplay() : sayingWhyNot(startReplay()),
    ),
    demo &&
      (mayDispatch()
        ? toggle("auto", `${dispatcher}`, demo.automatic, () => setDispatcher(!demo.automatic))
        : html("span", { class: "quiet" }, dispatcher)),
  );
  show(
    byId("session"),
    html(
      "span",
      { class: lost ? "danger" : "quiet" },
      lost ? "✕ Lost" : past ? "Replay" : "● Live",
    ),
    html("time", {}, timeWords(picture().now_ms)),
    html(
      "span",
      { class: "quiet" },
      bearer.name === bearer.role ? bearer.role : `${bearer.name} (${bearer.role})`,
    ),
    button("Sign out", () => (useToken(null), location.reload())),
  );
  show(
    byId("banners"),
    past
      ? html(
          "p",
          { class: "past" },
          `Replay of ${new Date(past.now_ms).toLocaleString()}. This is not the present.`,
        )
      : banners(),
  );
  show(
    byId("prompt"),
    picking
      ? html("p", {}, `${picking.words} Or search for it. Esc goes back.`)
      : said && html("p", {}, said),
  );
  document.body.classList.toggle("lost", lost !== "");
  byId("lost").hidden = !lost;
  show(
    byId("lost"),
    lost && [
      html("strong", {}, "CONNECTION LOST"),
      html("p", {}, lost),
      html("p", {}, `Nothing here is newer than ${timeWords(live.now_ms)}.`),
    ],
  );
}

function banners() {
  const held = Object.entries(HOLDS).flatMap(([kind, words]) =>
    state.live.alarms.filter((each) => each.kind === kind).map((each) => `${words} ${each.detail}`),
  );
  const stale = state.stale.length
    ? [`Stale, and shown faded: ${state.stale.join(", ")}. A service is not answering.`]
    : [];
  return [...held, ...stale].map((words) => html("p", {}, words));
}
