// Builds elements. Text only ever becomes a text node, so nothing that a user typed is markup.

const HANDLERS = /** @type {const} */ (["onclick", "oninput", "onchange", "onsubmit"]);

/** @param {string} tag @param {Attributes} attributes @param {Child[]} children */
export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/** @param {string} tag @param {Attributes} attributes @param {Child[]} children */
export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @param {string} id @returns {any} */
export function byId(id) {
  return document.getElementById(id);
}

/** @param {string} words @param {() => unknown} onclick @param {Attributes} more */
export function button(words, onclick, more = {}) {
  return html("button", { type: "button", onclick, ...more }, words);
}

/**
 * Makes an element's children like the given ones. Those that it has already are changed in place,
 * so that a redraw takes neither the focus nor a click that is under way.
 * @param {Node} parent @param {Child[]} children
 */
export function show(parent, ...children) {
  const wanted = nodes(children);
  while (parent.childNodes.length > wanted.length) parent.lastChild?.remove();
  wanted.forEach((next, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.appendChild(next);
    else if (identity(old) !== identity(next)) old.replaceWith(next);
    else if (old instanceof Element && next instanceof Element) become(old, next);
    else if (old.nodeValue !== next.nodeValue) old.nodeValue = next.nodeValue;
  });
}

/** A button is never reused for another command, or a click meant for one could give the other. */
function identity(/** @type {Node} */ node) {
  return node instanceof HTMLButtonElement
    ? `button ${node.dataset.key ?? node.textContent}`
    : node.nodeName;
}

/** @param {any} old @param {any} next */
function become(old, next) {
  for (const name of old.getAttributeNames())
    if (!next.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of next.attributes)
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  if (next instanceof HTMLElement) for (const name of HANDLERS) old[name] = next[name];
  show(old, [...next.childNodes]);
}

/** @template {Element} E @param {E} element @param {Attributes} attributes @param {Child[]} children */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") Object.assign(element, { [name]: value });
    else if (value !== undefined && value !== false)
      element.setAttribute(name, value === true ? "" : `${value}`);
  }
  element.append(...nodes(children));
  return element;
}

/** @param {Child[]} children @returns {Node[]} */
function nodes(children) {
  return children.flatMap((child) => {
    if (Array.isArray(child)) return nodes(child);
    if (child === null || child === undefined || child === false || child === "") return [];
    return child instanceof Node ? child : document.createTextNode(`${child}`);
  });
}
