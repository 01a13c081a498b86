// The editing that both pages offer, by name. An action with a `label` can be a button.
// One that `vouches` for what is on show is refused until the reader has had time to see that.

import { bidiIsolated, byId, fill } from "../../display/page/assets/dom.js";
import { explanationCard } from "../../display/page/assets/explanation.js";
import { joinedIds, takenIds, unusedId } from "./item.js";
import { withPicker } from "./picker.js";
import { FIELDS } from "./values.js";

export function editingActions(editor) {
  const { viewer } = editor;
  const onWord = (task) => () =>
    editor.item && viewer.selected ? task(viewer.selected) : editor.notify("Select a word first.");

  async function confirm(word) {
    await editor.edit("confirm", { word });
    if (word < viewer.sentence.length) viewer.focusWord(word + 1);
  }

  function splitWord() {
    const hint =
      "Put spaces between the parts. Shift+Enter, or parts that do not spell the word, make a multiword token.";
    withPicker(
      editor,
      (picker, row) => picker.ask(["Split ", bidiIsolated(row.form)], hint, row.form, true),
      ({ value, withShift }, word) =>
        editor.edit("splitWord", { word, forms: value.trim().split(/\s+/), multiword: Boolean(withShift) }),
    );
  }

  /** If the sentence opens a paragraph or a document, the next one takes that over. */
  function deleteSentence() {
    const next = editor.items[editor.positionOf(editor.item)];
    const handsOver = next && !next.error && /^#\s*(newdoc|newpar|global\.)/m.test(editor.item.conllu);
    return editor.edit("delete", {}, handsOver ? 2 : 1);
  }

  async function explain(word) {
    const { explanation, strings } = await editor.call("explain", { conllu: viewer.conllu, word });
    fill(byId("explanation"), explanationCard(viewer.sentence, explanation, strings));
    byId("explanation").querySelector("table").scrollIntoView({ block: "nearest" });
  }

  const fieldAction = ({ column, title, key }) => [
    column,
    { keys: [key], title: `Set the word's ${title}`, run: () => editor.pick(column), isImmediate: true },
  ];
  return {
    ...Object.fromEntries(FIELDS.map(fieldAction)),
    makeRoot: {
      keys: ["0"],
      label: "Root",
      title: "Make the word the root",
      run: onWord((word) => editor.edit("set", { word, column: "head", value: "0" })),
    },
    confirm: {
      keys: [" "],
      label: "Pin word",
      title: "Pin all of the word's values, and go to the next word",
      run: onWord(confirm),
    },
    release: {
      keys: ["Backspace", "Delete"],
      label: "Unpin",
      title: "Leave the word's values to the parser",
      run: onWord((word) => editor.edit("release", { word })),
    },
    splitWord: {
      keys: ["s"],
      label: "Split word",
      title: "Split the word",
      run: splitWord,
      isImmediate: true,
    },
    joinWords: {
      keys: ["w"],
      label: "Join words",
      title: "Join the word with the next",
      run: onWord((word) => editor.edit("joinWords", { word })),
    },
    splitSentence: {
      keys: ["S"],
      label: "Split sentence",
      title: "Start a new sentence at the word",
      run: onWord((word) => {
        const { item, items } = editor;
        const taken = joinedIds(item).filter((id) => items.some((other) => other.id === id));
        return editor.edit("splitSentence", { word, new_id: unusedId(takenIds(items), item.id), taken });
      }),
    },
    joinSentences: {
      keys: ["W"],
      label: "Join sentences",
      title: "Join the sentence with the next in the text",
      run: () => editor.edit("joinSentences", {}, 2),
    },
    delete: { keys: ["X"], label: "Delete sentence", title: "Delete the sentence", run: deleteSentence },
    guess: {
      keys: ["p"],
      label: "Parse again",
      title: "Leave all that is not pinned in this sentence to the parser",
      run: () => editor.edit("guess"),
    },
    explain: { keys: ["i"], label: "Explain", title: "Explain the word's head", run: onWord(explain) },
    undo: { keys: ["z", "Ctrl+z"], label: "Undo", title: "Undo", run: () => editor.undo() },
    redo: { keys: ["Z", "Ctrl+Z", "Ctrl+y"], label: "Redo", title: "Redo", run: () => editor.redo() },
  };
}

/** It sees every click before anything else does. */
export function guardClick(event) {
  const { target, detail } = event;
  // After a click, Enter and Space should be the page's keys again, and not the button's.
  if (detail > 0 && !target.closest("dialog")) target.closest("button")?.blur();
  // The second click of a double click falls on whatever the first has brought up.
  if (
    detail > 1 &&
    !target.closest("input, textarea, [data-action=undo], [data-action=redo], [data-action=confirm]")
  ) {
    event.stopPropagation();
    event.preventDefault();
  }
}
