// Asks before a command is sent, and stays open to say why if the office refuses it.

import { Refusal } from "./api.js";
import { button, byId, html } from "./dom.js";

/** @type {HTMLDialogElement} */
const dialog = byId("dialog");

/**
 * `send` gets the fields' values and an idempotency key, which stays the same until it is answered.
 * @param {{title: string, words?: string, fields?: Field[], verb: string, mustAnswer?: boolean}} question
 * @param {(values: Record<string, string>, key: string) => Promise<unknown>} send
 * @returns {Promise<boolean>} Whether it was done.
 */
export function ask({ title, words, fields = [], verb, mustAnswer }, send) {
  const why = html("p", { role: "alert" });
  const confirm = html("button", { type: "submit", class: "main" }, verb);
  let key = newKey();
  const onsubmit = async (/** @type {SubmitEvent} */ event) => {
    event.preventDefault();
    const values = Object.fromEntries(new FormData(/** @type {HTMLFormElement} */ (form)));
    confirm.toggleAttribute("disabled", true);
    try {
      await send(/** @type {Record<string, string>} */ (values), key);
      if (form.isConnected) dialog.close("done");
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const isUnknown = error.status === 0 || error.status === 503;
      why.textContent = `${isUnknown ? "No answer" : "Refused"}: ${error.message}`;
      if (!isUnknown) key = newKey();
    } finally {
      confirm.toggleAttribute("disabled", false);
    }
  };
  const form = html(
    "form",
    { onsubmit },
    html("h2", { id: "dialog-title" }, title),
    words && html("p", {}, words),
    fields.map(input),
    why,
    // Without a field to fill in, the focus starts on going back, so a stray Enter sends nothing.
    html(
      "div",
      { class: "buttons" },
      !mustAnswer && button("Go back", () => dialog.close()),
      confirm,
    ),
  );
  dialog.replaceChildren(form);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => dialog.open || resolve(dialog.returnValue === "done");
  });
}

/** @param {Field} field */
function input({ name, label, type = "text", value, optional }) {
  if (type === "checkbox")
    return html("label", { class: "tick" }, html("input", { name, type }), label);
  const bounds = type === "number" ? { min: 1 } : { maxlength: 500, autocomplete: "off" };
  return html(
    "label",
    {},
    label,
    html("input", { name, type, value, required: !optional, ...bounds }),
  );
}

const newKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");
