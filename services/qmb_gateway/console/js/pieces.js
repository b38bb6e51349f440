// Parts that the side panels share.

import { button, html } from "./dom.js";
import { mayDispatch } from "./state.js";

/** A command. It is not there for a viewer, in a replay, or with the office lost. @param {string} words @param {() => unknown} act */
export const action = (words, act, about = "") =>
  mayDispatch() && button(words, act, { "data-key": `${words} ${about}` });

/** Those with no value are left out. @param {Record<string, string | undefined | null | false>} pairs */
export function facts(pairs) {
  return html(
    "dl",
    {},
    Object.entries(pairs).map(
      ([name, value]) => value && [html("dt", {}, name), html("dd", {}, value)],
    ),
  );
}

/** @param {string} title @param {Child[][]} lines Each is some words, and what goes to their right. */
export function section(title, lines) {
  const items = lines.map(([words, ...rest]) =>
    html("li", { class: "row" }, html("span", {}, words), rest),
  );
  return html("div", {}, lines.length > 0 && [html("h3", {}, title), html("ul", {}, items)]);
}
