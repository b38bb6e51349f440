// Signs in, and keeps the picture current.

import { call, get, list, Refusal, useToken } from "./api.js";
import { drawBoard } from "./board.js";
import { drawChart, refreshChart } from "./chart.js";
import { drawDetail } from "./detail.js";
import { ask } from "./dialog.js";
import { byId, html, show } from "./dom.js";
import { drawHeader } from "./header.js";
import { drawLists } from "./lists.js";
import { drawMarks } from "./marks.js";
import { Plan } from "./plan.js";
import { drawReplay, endReplay } from "./replay.js";
import { startSearch } from "./search.js";
import { changed, emptyPicture, onChange, state } from "./state.js";
import { fit, startViewport } from "./viewport.js";

const POLL_MS = 400;

async function signIn() {
  const given = new URLSearchParams(location.hash.slice(1)).get("token");
  if (given) useToken(given);
  history.replaceState(null, "", location.pathname + location.search); // The token leaves the address bar.
  const check = async () => changed({ bearer: await get("/me") });
  let isIn = await check().then(
    () => true,
    () => false,
  );
  const words =
    "The tokens are in connection.json, in the office's data folder. A viewer's can change nothing.";
  const question = {
    title: "Sign in",
    words,
    fields: [{ name: "token", label: "Token", type: "password" }],
    verb: "Sign in",
    mustAnswer: true,
  };
  while (!isIn) isIn = await ask(question, ({ token }) => (useToken(token.trim()), check()));
}

async function listTerritories() {
  const territories = await list("/territories");
  const wanted = new URLSearchParams(location.search).get("territory");
  show(
    byId("territory"),
    territories.map(({ id, name }) =>
      html("option", { value: id, selected: id === wanted }, name || id),
    ),
  );
  byId("territory").onchange = () =>
    history.replaceState(null, "", `?territory=${byId("territory").value}`);
}

async function refresh() {
  const here = `/territories/${byId("territory").value}`;
  const { version, ...answer } = await call("GET", `${here}/picture`);
  if (here !== state.here || version !== state.version) {
    const [layout, schematic] = await Promise.all([get(here), get(`${here}/schematic`)]);
    /** @type {HTMLElement} */ (document.getElementById("attribution")).textContent =
      layout.attribution;
    endReplay();
    changed({
      here,
      version,
      plan: new Plan(layout, schematic),
      live: emptyPicture(0),
      selected: null,
      picking: null,
    });
    fit();
  }
  const stale = Object.keys(answer).filter((name) => answer[name] === null);
  for (const name of stale) delete answer[name];
  changed({ live: { ...state.live, ...answer }, stale, lost: "" });
}

/** @param {() => Promise<unknown>} work @param {(refusal: Refusal) => unknown} otherwise */
async function forever(work, otherwise, pause_ms = POLL_MS) {
  for (;;) {
    try {
      await work();
    } catch (error) {
      await otherwise(
        error instanceof Refusal ? error : new Refusal(0, `The console has a fault: ${error}`),
      );
    }
    await new Promise((resolve) => setTimeout(resolve, pause_ms));
  }
}

addEventListener("keydown", (event) => {
  if (byId("dialog").open) return;
  if (event.key === "Escape") changed(state.picking ? { picking: null } : { selected: null });
  if (event.key === "/" && !(event.target instanceof HTMLInputElement)) {
    event.preventDefault();
    byId("search").focus();
  }
});

onChange(drawHeader, drawBoard, drawMarks, drawDetail, drawLists, drawReplay, drawChart);
startViewport();
await signIn();
await listTerritories();
startSearch();
const askDemo = async () => changed({ demo: await get("/demo") });
askDemo().then(
  () => forever(askDemo, () => null, 2000),
  () => null,
);
forever(refreshChart, () => null, 1000);
forever(
  refresh,
  (refusal) => (
    changed({ lost: refusal.message, picking: null }),
    refusal.status === 401 && signIn()
  ),
);
