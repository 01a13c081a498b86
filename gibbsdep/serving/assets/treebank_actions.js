// What `annotate` offers beyond the editing of one sentence.

import { byId, counted, html, quiet } from "../../display/page/assets/dom.js";
import { keyCap } from "../../display/page/assets/keys.js";
import { asSentence, callServer } from "./api.js";
import { FINDING_COLUMNS, SentenceItem, takenIds, unusedId, withId } from "./item.js";
import { askPerson, shownDialog } from "./picker.js";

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
  return shownDialog(dialog).then((answer) => (answer ? box.value : null));
}

/** Sentences from plain text are numbered on. Pasted CoNLL-U keeps its IDs, unless the file has them. */
function withNewIds(entries, items, isConllu) {
  const ids = takenIds(items);
  let last = [...ids].reduce((most, id) => (/^\d{1,12}$/.test(id) ? Math.max(most, +id) : most), items.length);
  return entries.map((entry) => {
    const { id } = new SentenceItem(entry);
    let own = isConllu && id ? id : String(++last);
    if (ids.has(own)) own = unusedId(ids, own);
    ids.add(own);
    return { ...entry, conllu: withId(entry.conllu, own) };
  });
}

export function treebankActions(editor) {
  const { viewer } = editor;

  async function approve() {
    const { item } = editor;
    if (!item) return;
    const standing = editor.findingsOf(item).filter((finding) => item.answerTo(finding) !== "changed");
    const kept = Object.fromEntries(standing.map(({ word, kind }) => [word, FINDING_COLUMNS[kind]]));
    const isDone = item.state === "checked" && !standing.some((finding) => item.isOpen(finding));
    if (isDone || (await editor.edit("approve", { kept }))) editor.goOn();
  }

  async function answerFinding(accepts) {
    const [finding] = viewer.sentence?.words[viewer.selected - 1]?.findings ?? [];
    if (!finding) return editor.notify("The selected word has no open finding; ↓ goes on.");
    const [word, column] = [finding.word, FINDING_COLUMNS[finding.kind]];
    const { rows, objections } = viewer;
    const answer = accepts
      ? ["accept", { word, column, value: String(finding.suggestion) }]
      : ["confirm", { word, column }];
    if (!(await editor.edit(...answer))) return;
    const moved = viewer.rows.find((row, at) => at + 1 !== word && row.head !== rows[at].head);
    if (moved) editor.notify(`“${moved.form}” had to move too. Check it, or undo with z; ↓ goes on.`);
    else if (viewer.objections.length > objections.length)
      editor.notify("The validator objects to this. Mend it, or undo with z; ↓ goes on.");
    else if (editor.list.current?.finding) editor.goOn();
  }

  async function train() {
    const { model } = editor.status;
    const { words, hasBase, betterDrafts } = await callServer("training_plan");
    const doubts = [
      model?.isGiven &&
        !hasBase &&
        model.words > words &&
        `It takes the place of ${model.name}, which has learned from ${counted(model.words, "word")}.`,
      betterDrafts > 0 && `A parser that may be better made ${counted(betterDrafts, "draft")}.`,
    ].filter(Boolean);
    const how = hasBase ? "Continue the given model on" : "Train a model on only";
    const question = [`${how} the ${counted(words, "checked word")} here?`, ...doubts].join("\n");
    const answers =
      betterDrafts > 0 ? ["Train, and keep those drafts", "Train, and replace their guesses"] : ["Train"];
    const answer = doubts.length > 0 && words > 0 ? await askPerson(question, answers) : 0;
    if (answer !== null) await editor.ask("train", { replaces_better: answer === 1 });
  }

  async function addText(answer) {
    const text = await answer;
    if (!text?.trim()) return;
    const patch = { index: editor.items.length, old: [] };
    try {
      const { sentences, isConllu } = await editor.call("read_text", { text, earlier: [] });
      await editor.commit(Object.assign(patch, { added: withNewIds(sentences, editor.items, isConllu) }));
    } catch (error) {
      if (editor.unsaved === patch) throw error;
      return addText(askForText(text, asSentence(error.message)));
    }
    editor.goTo(patch.index, {});
  }

  async function markAllAsGuessed() {
    const question =
      "Mark these trees in the file as a parser's guesses?\nThe parser may then replace whatever you have not checked. This cannot be undone here.";
    if ((await askPerson(question)) === null) return;
    await editor.ask("mark_imported_as_guessed");
    editor.inform();
    await editor.reload();
  }

  function showFindings() {
    editor.inform();
    byId("order").value = "audit";
    byId("order").dispatchEvent(new Event("change"));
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
      vouches: true,
    },
    accept: {
      keys: ["a"],
      label: "Accept",
      title: "Accept the audit's suggestion",
      run: () => answerFinding(true),
      vouches: true,
    },
    reject: {
      keys: ["r"],
      label: "Reject",
      title: "Reject the audit's suggestion",
      run: () => answerFinding(false),
      vouches: true,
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
    showFindings: { label: "Show them", title: "List the findings", run: showFindings },
    dismiss: { label: "OK", title: "Hide this note", run: () => editor.inform() },
    retry: { label: "Try again", title: "Save the change now", run: () => editor.retry() },
    discard: { label: "Discard it", title: "Go on without the change", run: () => editor.discard() },
  };
}
