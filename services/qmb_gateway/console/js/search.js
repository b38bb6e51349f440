// Finding things by name. It is also how the keyboard points at a place.

import { byId, html, show } from "./dom.js";
import { cut, lengthOf, rearOf } from "./extents.js";
import { pointOfTrain } from "./marks.js";
import { choose, picture, state } from "./state.js";
import { reveal } from "./viewport.js";
import { placeWords } from "./words.js";

const MOST = 10;

/** @typedef {{name: string, words: string, thing: Thing}} Match */

/** @param {Place} place @returns {Thing} */
const onTrack = (place) => ({ kind: "track", id: place.track, place });

/** @param {Span[]} spans */
const middle = (spans) => onTrack(rearOf(cut(spans, Math.floor(lengthOf(spans) / 2))));

/** @returns {Match[]} */
function everything() {
  const { layout, controlPoints } = state.plan;
  /** @param {string} name @param {string} words @param {Thing} thing */
  const match = (name, words, thing) => ({ name, words, thing });
  return [
    picture().trains.map(({ id, name }) => match(id, `train ${name ?? ""}`, { kind: "train", id })),
    layout.boundaries.map((id) => match(id, "boundary", { kind: "boundary", id })),
    [...controlPoints].map(([name, [{ id }]]) =>
      match(name, "control point", { kind: "switch", id }),
    ),
    layout.switches.map(({ id }) => match(id, "switch", { kind: "switch", id })),
    layout.circuits.map(({ id, spans }) => match(id, "circuit", middle(spans))),
    layout.tracks.map(({ id, name, length_ft }) =>
      match(id, `track ${name}`, middle([{ track: id, from_ft: 0, to_ft: length_ft }])),
    ),
  ].flat();
}

/** @param {string} name */
export const thingNamed = (name) => everything().find((each) => each.name === name)?.thing;

/** @param {string} typed */
function matches(typed) {
  const text = typed.trim().toLowerCase();
  const [, milepost] = /^(?:mp\s*)?(-?\d+\.?\d*)$/.exec(text) ?? [];
  const [, track, feet] = /^(\S+) (\d+)$/.exec(typed.trim()) ?? [];
  const places = milepost ? state.plan.placesAt(Number(milepost)) : [];
  if (Number(feet) <= (state.plan.tracks.get(track)?.length_ft ?? -1))
    places.push({ track, offset_ft: Number(feet) });
  const rank = (/** @type {Match} */ { name }) =>
    name.toLowerCase() === text ? 0 : name.toLowerCase().startsWith(text) ? 1 : 2;
  const named = everything().filter(
    ({ name, words }) => text && `${name} ${words}`.toLowerCase().includes(text),
  );
  const posts = places.map((place) => ({
    name: placeWords(place),
    words: place.track,
    thing: onTrack(place),
  }));
  return [...posts, ...named.sort((a, b) => rank(a) - rank(b))].slice(0, MOST);
}

/** Selects a thing, or gives it to the command that waits for a place, and brings it into view. @param {Thing} thing */
export function go(thing) {
  const train = picture().trains.find((each) => each.id === thing.id);
  const point =
    thing.kind === "train"
      ? train && pointOfTrain(train)
      : state.plan.point(thing.place ?? thing.id);
  if (point) reveal(point);
  byId("detail").focus();
  choose(thing);
}

export function startSearch() {
  /** @type {HTMLInputElement} */
  const input = byId("search");
  let [found, active] = [/** @type {Match[]} */ ([]), 0];
  const take = (/** @type {Match} */ { thing }) => ((input.value = ""), go(thing));
  const draw = () => {
    const isOpen = document.activeElement === input && input.value.trim() !== "";
    byId("found").hidden = !isOpen;
    input.setAttribute("aria-expanded", `${isOpen}`);
    input.setAttribute("aria-activedescendant", `found-${active}`);
    const option = (/** @type {Match} */ each, /** @type {number} */ index) =>
      html(
        "li",
        {
          id: `found-${index}`,
          role: "option",
          "aria-selected": `${index === active}`,
          onclick: () => take(each),
        },
        `${each.name} `,
        html("span", { class: "quiet" }, each.words),
      );
    show(
      byId("found"),
      found.length ? found.map(option) : html("li", { class: "quiet" }, "Nothing has that name."),
    );
  };
  input.oninput = () => (([found, active] = [matches(input.value), 0]), draw());
  input.onfocus = input.onblur = draw;
  byId("found").onmousedown = (/** @type {Event} */ event) => event.preventDefault();
  input.onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: found.length - 1 }[event.key];
    if (!input.value || !found.length || !(step || event.key === "Enter")) return;
    event.preventDefault();
    if (step) active = (active + step) % found.length;
    else take(found[active]);
    draw();
  };
}
