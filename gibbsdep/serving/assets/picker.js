// The dialogs: one in which a value is typed or chosen from a list that narrows, and one for a question.

import { bidiIsolated, fill, html, quiet } from "../../display/page/assets/dom.js";
import { keyCap, keyOf } from "../../display/page/assets/keys.js";
import { foldedForSearch } from "../../display/page/assets/list.js";
import { gauge } from "../../display/page/assets/word.js";
import { ServerError, asSentence } from "./api.js";

const MOST_OPTIONS = 60;

/** Exact matches come first, then those at the start, and otherwise the order stays. */
function narrowed(options, typed, allowsNew) {
  const query = foldedForSearch(typed);
  const rank = ({ terms }) => {
    const folded = terms.map(foldedForSearch);
    if (query && folded.includes(query)) return terms.includes(typed) ? 0 : 1;
    return folded.some((term) => term.startsWith(query))
      ? 2
      : folded.some((term) => term.includes(query))
        ? 3
        : 4;
  };
  const found = options.filter((option) => rank(option) < 4).sort((one, other) => rank(one) - rank(other));
  const isNew = allowsNew && typed && !options.some(({ value }) => value === typed);
  return [
    ...found.slice(0, MOST_OPTIONS),
    ...(isNew ? [{ value: typed, content: [bidiIsolated(typed), " ", quiet("new")] }] : []),
  ];
}

/**
 * It opens at once and takes keys before it knows its options, so that quick typing is never lost.
 * `result` gives {value, typed, withShift}, or null if it was cancelled.
 */
class ValuePicker {
  #options = null;
  #isOffered = Promise.withResolvers();
  #isTouched = false;
  #index = 0;
  #input = html("input", {
    id: "picker-input",
    dir: "auto",
    autocomplete: "off",
    spellcheck: false,
    role: "combobox",
    "aria-controls": "picker-options",
    "aria-labelledby": "picker-title",
  });
  #title = html("h2", { id: "picker-title" });
  #hint = html("p", { class: "quiet" });
  #list = html("div", { id: "picker-options", role: "listbox" });
  #dialog = html("dialog", { id: "picker" }, this.#title, this.#input, this.#list, this.#hint);

  /** `refusal` has the `typed` text that was refused, and the `reason`. */
  constructor(refusal) {
    this.isRetry = Boolean(refusal);
    this.#input.value = refusal?.typed ?? "";
    this.#dialog.append(html("p", { class: "alarm", role: "alert" }, refusal?.reason));
    const closed = Promise.withResolvers();
    const close = (choice) => {
      this.#dialog.close();
      this.#dialog.remove();
      closed.resolve(choice);
    };
    this.#input.addEventListener("input", () => {
      [this.#index, this.#isTouched] = [0, true];
      this.#draw();
    });
    this.#input.addEventListener("keydown", (event) => {
      const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
      if (event.isComposing || !(step || ["Enter", "Escape"].includes(event.key))) return;
      event.preventDefault();
      if (!step) return close(event.key === "Enter" ? { withShift: event.shiftKey } : null);
      this.#index = Math.max(0, this.#index + step);
      this.#draw();
    });
    this.#dialog.addEventListener("close", () => close(null));
    this.#dialog.addEventListener("click", ({ target }) => {
      const option = target.closest("[role=option]");
      if (option) this.#index = Number(option.dataset.index);
      if (option || target === this.#dialog) close(option && {});
    });
    this.result = closed.promise.then(async (choice) => {
      await this.#isOffered.promise;
      const value = this.#options
        ? (this.#shown()[this.#index] ?? this.#shown().at(-1))?.value
        : this.#input.value;
      return choice && value !== undefined ? { ...choice, value, typed: this.#input.value } : null;
    });
    this.cancel = () => (close(null), this.#isOffered.resolve());
    document.body.append(this.#dialog);
    this.#dialog.showModal();
  }

  /** Each option has a `value`, the `terms` that find it, its `content` and perhaps a `probability`. */
  offer(title, hint, options, allowsNew) {
    [this.#options, this.allowsNew] = [options, allowsNew];
    this.#describe(title, hint);
    this.#draw();
    return this.result;
  }

  /** Ask for free text, which starts as `initial`. What was typed before then counts as if typed after. */
  ask(title, hint, initial, isSelected) {
    if (!this.isRetry && !(this.#isTouched && isSelected)) this.#input.value = initial + this.#input.value;
    if (!this.isRetry && !this.#isTouched && isSelected) this.#input.select();
    this.#describe(title, hint);
    return this.result;
  }

  #describe(title, hint) {
    fill(this.#title, title);
    fill(this.#hint, hint);
    this.#isOffered.resolve();
  }

  #shown() {
    return narrowed(this.#options, this.#input.value.trim(), this.allowsNew);
  }

  #draw() {
    if (!this.#options) return;
    const shown = this.#shown();
    this.#index = Math.max(0, Math.min(this.#index, shown.length - 1));
    const row = ({ content, probability }, index) =>
      html(
        "div",
        {
          role: "option",
          id: `option-${index}`,
          "data-index": index,
          "aria-selected": index === this.#index,
        },
        html("span", {}, content),
        probability >= 0.005 && gauge(probability, "model"),
      );
    fill(this.#list, shown.map(row)).children[this.#index]?.scrollIntoView({ block: "nearest" });
    this.#input.setAttribute("aria-activedescendant", `option-${this.#index}`);
  }
}

/**
 * Ask a question, whose further lines are details. The result is the index of the chosen answer, or null.
 * Cancel has the focus, so that an Enter that was meant for the page agrees to nothing; `y` gives the first answer.
 */
export function askPerson(question, answers = ["Yes"]) {
  const [first, ...details] = question.split("\n");
  const buttons = answers.map((text, value) =>
    html("button", { value }, text, value === 0 && [" ", keyCap("y")]),
  );
  const dialog = html(
    "dialog",
    { id: "question" },
    html("h2", {}, first),
    details.map((line) => html("p", {}, line)),
    html(
      "form",
      { method: "dialog", class: "tools" },
      html("button", { value: "", autofocus: "" }, "Cancel"),
      buttons,
    ),
  );
  dialog.addEventListener("keydown", (event) => keyOf(event) === "y" && dialog.close("0"));
  return shownDialog(dialog).then((value) => (value ? Number(value) : null));
}

/** Show a dialog, and give its `returnValue` once it closes. */
export async function shownDialog(dialog) {
  document.body.append(dialog);
  dialog.showModal();
  await new Promise((resolve) => dialog.addEventListener("close", resolve));
  dialog.remove();
  return dialog.returnValue;
}

/**
 * Open a picker now. In its turn, `ask` is given it and the selected word's row, and `apply` the choice.
 * If the edit is refused, the picker comes back with what was typed.
 */
export function withPicker(editor, ask, apply) {
  let picker = new ValuePicker();
  editor
    .later(async () => {
      const row = editor.item && editor.viewer.rows[editor.viewer.selected - 1];
      if (!row) return editor.notify("Select a word first.");
      for (let choice; (choice = await ask(picker, row));) {
        try {
          return await apply(choice, Number(row.id));
        } catch (error) {
          if (!(error instanceof ServerError) || error.isOfSaving) throw error;
          picker = new ValuePicker({ typed: choice.typed, reason: asSentence(error.message) });
        }
      }
    })
    .then(() => picker.cancel());
}
