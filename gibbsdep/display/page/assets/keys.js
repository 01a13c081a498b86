// The keyboard. An action has `keys`, a `title` for the help, and a function to `run`.

import { byId, fill, html } from "./dom.js";

const KEY_NAMES = {
  ArrowDown: "↓",
  ArrowUp: "↑",
  ArrowLeft: "←",
  ArrowRight: "→",
  Escape: "Esc",
  " ": "Space",
};

export const keyCap = (key) => html("kbd", {}, KEY_NAMES[key] ?? key.replace(/^[A-Z]$/, "⇧$&"));

/** Under an Arabic or a Cyrillic layout, a letter's key counts as the Latin letter in its place. */
export function keyOf(event) {
  const isOtherScript = /^Key/.test(event.code) && /[^ -~]/.test(event.key);
  const letter = event.shiftKey ? event.code.slice(3) : event.code.slice(3).toLowerCase();
  return (event.ctrlKey || event.metaKey ? "Ctrl+" : "") + (isOtherScript ? letter : event.key);
}

/** `perform` is given the action of each key that is pressed, and the event. */
export function listenToKeys(actions, perform = (action) => action.run()) {
  const row = ({ keys, title }) =>
    html(
      "tr",
      {},
      html(
        "td",
        {},
        keys.map((key) => [keyCap(key), " "]),
      ),
      html("td", {}, title),
    );
  fill(byId("keys"), actions.map(row));
  document.addEventListener("keydown", (event) => {
    if (event.altKey || event.isComposing || event.defaultPrevented || document.querySelector("dialog[open]"))
      return;
    const isForControl = event.target.matches("button") && ["Enter", " "].includes(event.key);
    if (isForControl || event.target.matches("input, select, textarea")) return;
    const action = actions.find(({ keys }) => keys.includes(keyOf(event)));
    if (!action) return;
    event.preventDefault();
    perform(action, event);
  });
}
