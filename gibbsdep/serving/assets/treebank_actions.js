// What `annotate` offers beyond the editing of one sentence.

import { byId, counted, html, quiet, sum } from "../../display/page/assets/dom.js";
import { keyCap } from "../../display/page/assets/keys.js";
import { asSentence } from "./api.js";
import { FINDING_COLUMNS } from "./item.js";

/** A key that is pressed so soon after a change was meant for what was there before. */
const REACTION_MS = 1000;

/** Resolves to the text, or to null if the dialog was cancelled. */
function askForText(text = "", problem = "") {
  const box = html("textarea", { id: "input", dir: "auto", rows: 10, "aria-label": "Text to add" });
  const buttons = [
    html("button", { value: "" }, "Cancel"),
    html("button", { value: "add" }, "Add ", keyCap("Ctrl+Enter")),
  ];
  const hint = "It goes at the end of the file. With no model, put a sentence on each line.";
  const dialog = html(
    "dialog",
    { id: "add-text" },
    html("h2", {}, "Add text"),
    html("p", { class: "alarm" }, problem),
    box,
    html("form", { method: "dialog", class: "tools" }, quiet(hint), buttons),
  );
  box.addEventListener(
    "keydown",
    (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && dialog.close("add"),
  );
  box.value = text;
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) =>
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue ? box.value : null);
    }),
  );
}

export function treebankActions(editor) {
  const { viewer } = editor;

  async function approve() {
    if (performance.now() - editor.reparsedAt < REACTION_MS)
      return editor.notify("This tree has just changed. Look again, and then approve it.");
    if (editor.item?.state !== "checked") await editor.edit("approve");
    editor.goOn();
  }

  async function answerFinding(accepts) {
    const [finding] = viewer.sentence?.words[viewer.selected - 1]?.findings ?? [];
    if (!finding) return editor.notify("The selected word has no open finding.");
    const [word, column] = [finding.word, FINDING_COLUMNS[finding.kind]];
    const before = viewer.rows;
    if (accepts) await editor.edit("set", { word, column, value: String(finding.suggestion) });
    else await editor.edit("confirm", { word, column });
    const moved = viewer.rows.find((row, at) => at + 1 !== word && row.head !== before[at].head);
    if (moved) return editor.notify(`“${moved.form}” had to move too. Check it, or undo with z; ↓ goes on.`);
    if (editor.list.current?.finding) editor.goOn();
  }

  function train() {
    const { model } = editor.status;
    const isByPerson = ({ state }) => state === "checked" || state === "imported";
    const words = sum(editor.items.filter(isByPerson).map((item) => item.rows.length));
    const question = () =>
      `${model.name} has learned from ${counted(model.words, "word")}. Go on with a new model that learns only from the ${counted(words, "checked word")} here?`;
    if (!model?.isGiven || model.words <= words || words === 0 || confirm(question()))
      return editor.ask("train");
  }

  async function addText(answer) {
    const text = await answer;
    if (!text?.trim()) return;
    const index = editor.items.length;
    const lastId = editor.items.reduce(
      (last, { id }) => (/^\d{1,12}$/.test(id) ? Math.max(last, +id) : last),
      index,
    );
    try {
      const { sentences } = await editor.call("read_text", { text, first_id: lastId + 1 });
      await editor.commit({ index, old: [], added: sentences });
    } catch (error) {
      if (error.isOfSaving && editor.unsaved) throw error;
      return addText(askForText(text, asSentence(error.message)));
    }
    editor.goTo(index, {});
  }

  async function markAllAsGuessed() {
    if (
      !confirm(
        "Mark these trees in the file as a parser's guesses? It will then replace whatever you have not checked. This cannot be undone here.",
      )
    )
      return;
    await editor.ask("mark_imported_as_guessed");
    editor.inform();
    await editor.reload();
  }

  function nextOrder() {
    const menu = byId("order");
    menu.selectedIndex = (menu.selectedIndex + 1) % (menu.length - (editor.findings ? 0 : 1));
    menu.dispatchEvent(new Event("change"));
  }

  return {
    approve: {
      keys: ["Enter"],
      label: "Approve",
      title: "Approve the sentence, and go to the next",
      run: approve,
    },
    accept: {
      keys: ["a"],
      label: "Accept",
      title: "Accept the audit's suggestion",
      run: () => answerFinding(true),
    },
    reject: {
      keys: ["r"],
      label: "Reject",
      title: "Reject the audit's suggestion",
      run: () => answerFinding(false),
    },
    markAsGuessed: {
      keys: ["p"],
      label: "Parse again",
      title: "Leave all that is not pinned in this sentence to the parser",
      run: () => editor.edit("markAsGuessed"),
    },
    nextOrder: { keys: ["o"], title: "The list's next order", run: nextOrder },
    train: {
      keys: ["T"],
      label: "Train again",
      title: "Train on what is checked, and parse the drafts again",
      run: train,
    },
    audit: {
      keys: ["A"],
      label: "Audit",
      title: "Look for errors in what is checked",
      run: () => editor.ask("audit"),
    },
    addText: {
      keys: ["+"],
      label: "Add text",
      title: "Add text at the end of the file",
      run: () => editor.later(addText.bind(null, askForText())),
      isImmediate: true,
    },
    stopJobs: { label: "Stop", title: "Stop training and auditing", run: () => editor.ask("stop_jobs") },
    markAllAsGuessed: {
      label: "A parser made them",
      title: "Mark them all as guesses",
      run: markAllAsGuessed,
    },
    dismiss: { label: "OK", title: "Hide this note", run: () => editor.inform() },
    retry: { label: "Try again", title: "Save the change now", run: () => editor.retry() },
    discard: { label: "Discard it", title: "Go on without the change", run: () => editor.discard() },
  };
}
