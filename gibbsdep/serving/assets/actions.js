// The editing that both pages offer, by name. An action with a `label` can be a button.

import { bidiIsolated, byId, fill } from "../../display/page/assets/dom.js";
import { explanationCard } from "../../display/page/assets/explanation.js";
import { FIELDS } from "./values.js";

/** One that none of the items has. */
function unusedId(items, base) {
  const ids = new Set(items.map((item) => item.id));
  let number = 2;
  while (ids.has(`${base}-${number}`)) number++;
  return `${base}-${number}`;
}

export function editingActions(editor) {
  const { viewer } = editor;
  const onWord = (task) => () =>
    editor.item && viewer.selected ? task(viewer.selected) : editor.notify("Select a word first.");

  async function confirm(word) {
    await editor.edit("confirm", { word });
    if (word < viewer.sentence.length) viewer.focusWord(word + 1);
  }

  async function splitWord(picker, row) {
    const hint =
      "Put spaces between the parts. Shift+Enter, or parts that do not spell the word, make a multiword token.";
    const choice = await picker.ask(["Split ", bidiIsolated(row.form)], hint, row.form, false);
    const forms = choice?.value.trim().split(/\s+/);
    if (choice)
      await editor.edit("splitWord", { word: +row.id, forms, multiword: Boolean(choice.withShift) });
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
      run: () => editor.withPicker(splitWord),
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
      run: onWord((word) =>
        editor.edit("splitSentence", { word, new_id: unusedId(editor.items, editor.item.id) }),
      ),
    },
    joinSentences: {
      keys: ["W"],
      label: "Join sentences",
      title: "Join the sentence with the next in the text",
      run: () => editor.edit("joinSentences", {}, 2),
    },
    explain: { keys: ["i"], label: "Explain", title: "Explain the word's head", run: onWord(explain) },
    undo: { keys: ["z", "Ctrl+z"], label: "Undo", title: "Undo", run: () => editor.undo() },
    redo: { keys: ["Z", "Ctrl+Z", "Ctrl+y"], label: "Redo", title: "Redo", run: () => editor.redo() },
  };
}
