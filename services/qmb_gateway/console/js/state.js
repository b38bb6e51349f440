// All that the page knows. Whoever changes it calls `changed`, and everything is drawn again.

/** @param {number} now_ms @returns {Picture} */
export function emptyPicture(now_ms) {
  const lists = { trains: [], authorities: [], bulletins: [], obstructions: [], routes: [] };
  return { now_ms, ...lists, switches: [], blocks: [], circuits: [], alarms: [] };
}

export const state = {
  bearer: { name: "", role: "viewer" },
  /** The territory's path. */
  here: "",
  version: 0,
  /** @type {import("./plan.js").Plan} */
  plan: /** @type {any} */ (null),
  live: emptyPicture(0),
  /** The lists that are left over from before their service stopped answering. @type {string[]} */
  stale: [],
  /** Why the office cannot be heard. */
  lost: "",
  /** What is shown in place of the present, during a replay. @type {Picture | null} */
  past: null,
  /** @type {Thing | null} */
  selected: null,
  /** A command that waits for a place. @type {{words: string, take: (thing: Thing) => unknown} | null} */
  picking: null,
  /** The outcome of the last command. */
  said: "",
  /** @type {{automatic: boolean} | null} */
  demo: null,
  showsChart: false,
};

export const picture = () => state.past ?? state.live;
export const mayDispatch = () => state.bearer.role !== "viewer" && !state.past && !state.lost;

/** @param {keyof Lists} list */
export const staleness = (list) =>
  !state.past && state.stale.includes(list) ? "stale" : undefined;

/** @type {(() => void)[]} */
const drawers = [];
let isDue = false;

/** @param {(() => void)[]} more */
export function onChange(...more) {
  drawers.push(...more);
}

/** @param {Partial<typeof state>} changes */
export function changed(changes = {}) {
  Object.assign(state, changes);
  if (isDue) return;
  isDue = true;
  requestAnimationFrame(() => {
    isDue = false;
    if (state.plan) for (const draw of drawers) draw();
  });
}

/** A click and a search result mean the same. @param {Thing | null} thing */
export function choose(thing) {
  const picking = state.picking;
  if (picking && thing) picking.take(thing);
  else if (!picking) changed({ selected: thing });
}
