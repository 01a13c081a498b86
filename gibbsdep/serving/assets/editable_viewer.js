// The sentence on show in an editor: what is checked and what moved, the word's fields, and the mouse.

import { bidiIsolated, byId, fill, html, percent, quiet } from "../../display/page/assets/dom.js";
import { keyCap } from "../../display/page/assets/keys.js";
import { ParsedSentence, arcFindings, firstWordToShow } from "../../display/page/assets/sentence.js";
import { SentenceViewer } from "../../display/page/assets/viewer.js";
import { findingNote, wordCard, wordName } from "../../display/page/assets/word.js";
import { wordRows } from "./item.js";
import { FIELDS } from "./values.js";

const STATE_TITLES = {
  checked: "✓ Approved",
  draft: "Draft",
  imported: "Came with this tree: the parser leaves it alone",
  altered: "Changed in another program: the parser leaves it alone",
};

/** `editor` is asked to make the changes. */
export class EditableViewer extends SentenceViewer {
  /** The word that was clicked, whose head the next click chooses. */
  #awaitingHead = 0;

  constructor(editor) {
    super();
    this.editor = editor;
    byId("word").addEventListener("click", ({ target }) => {
      const { head, value } = target.closest("[data-head], [data-value]")?.dataset ?? {};
      if (head ?? value)
        editor.setLater(
          this.selected,
          head ? "head" : target.closest(".tags") ? "upos" : "deprel",
          head ?? value,
        );
    });
  }

  /** `view` is the server's answer. `moved` has, for each word, the columns to mark. */
  showView(view, { position, findings = [], moved = [], word, keepsScroll }) {
    const { record, strings, state } = view;
    Object.assign(this, {
      conllu: view.conllu,
      rows: wordRows(view.conllu),
      hasModel: record.treeProbability !== null,
    });
    const isSettled = (row) =>
      state === "checked" || this.rows[row].checked.some((column) => ["head", "deprel"].includes(column));
    const errors = record.errors.map((error, row) => (isSettled(row) ? 0 : error));
    const marks = this.rows.map(({ checked }, row) => ({ checked, moved: moved[row] }));
    const sentence = new ParsedSentence(
      { ...record, position, errors, lines: [] },
      strings,
      findings.length ? findings : null,
      marks,
    );
    this.view = state === "draft" ? "global" : "gold";
    document.body.classList.toggle("no-model", !this.hasModel);
    const facts = [
      `Sentence ${position}`,
      sentence.id && sentence.id !== String(position) && `id ${sentence.id}`,
      this.editor.showsState && html("span", { class: `state ${state}` }, STATE_TITLES[state]),
      this.hasModel && state === "draft" && `all heads right: ${percent(sentence.treeProbability)}`,
    ];
    this.show(
      sentence,
      facts,
      word === undefined ? firstWordToShow(sentence) || 1 : Math.min(word, sentence.length),
      keepsScroll,
    );
  }

  setView(view, keepsScroll) {
    if (view === "local" && this.sentence && !this.editor.wantsLocal)
      this.editor.withLocal(() => this.setView(view));
    else super.setView(view, keepsScroll);
  }

  setMap(map) {
    if (map !== "global" && !this.editor.wantsLocal) this.editor.withLocal(() => this.setMap(map));
    else super.setMap(map);
  }

  legend() {
    const has = (mark) => this.sentence.words.some((word) => word[mark].length > 0);
    return [
      ...(this.hasModel ? super.legend() : []),
      has("checked") && ["checked", "✓ set by you"],
      has("moved") && ["moved", "has just moved"],
    ].filter(Boolean);
  }

  click(id, { target }) {
    const { editor } = this;
    const arc = target.closest(".arc");
    const dependent = this.#awaitingHead;
    if (arc?.closest(".above")) {
      this.select(+arc.dataset.dependent);
      editor.pick("deprel");
    } else if (arc) {
      const word = this.sentence.words[arc.dataset.dependent - 1];
      const other = arcFindings(word).find(({ kind }) => kind === "label")?.suggestion ?? word.global.label;
      if (+arc.dataset.head !== word[this.view].head) editor.setLater(word.id, "head", arc.dataset.head);
      else editor.setLater(word.id, "deprel", other);
    } else if (dependent && id && id !== dependent && target.closest("#tree")) {
      this.#awaitHead(0);
      editor.setLater(dependent, "head", String(id));
    } else {
      this.select(id);
      if (target.matches(".tag")) editor.pick("upos");
      else if (id !== dependent && target.closest("#tree")) this.#awaitHead(id);
    }
  }

  select(id) {
    this.#awaitHead(0);
    super.select(id);
  }

  point(id) {
    super.point(this.#awaitingHead ? 0 : id); // or the rivals would be gone before the pointer reached them
  }

  drawCards(word) {
    const { sentence, editor } = this;
    const isExplainable = word && sentence.length > 1;
    fill(byId("fields"), word ? this.#fields(word) : quiet("Click a word, or press an arrow key."));
    fill(byId("word"), wordCard(sentence, word && { ...word, findings: [] }));
    fill(
      byId("explanation"),
      html(
        "div",
        { class: "bar" },
        quiet("Which features put this head above its rival?"),
        isExplainable && editor.button("explain"),
      ),
    );
    const answers = ["accept", "reject"];
    const note = (finding) =>
      html(
        "div",
        { class: "bar" },
        findingNote(sentence, finding),
        answers.map((name) => editor.button(name)),
      );
    fill(byId("finding"), word?.findings.map(note));
  }

  #fields(word) {
    const row = this.rows[word.id - 1];
    const field = ({ column, title, key }) => {
      const isChecked = row.checked.includes(column);
      const value =
        column === "head" && row.head !== "_"
          ? wordName(this.sentence, +row.head)
          : bidiIsolated(row[column]);
      const button = html(
        "button",
        { class: `field ${isChecked ? "checked" : ""}`, "data-column": column },
        quiet(isChecked && "✓ ", title, " ", keyCap(key)),
        html("span", { class: "value" }, value),
      );
      button.addEventListener("click", () => this.editor.pick(column));
      return button;
    };
    return [html("h2", {}, wordName(this.sentence, word.id)), FIELDS.map(field)];
  }

  #awaitHead(id) {
    if (id === this.#awaitingHead) return;
    this.#awaitingHead = id;
    byId("tree").classList.toggle("awaits-head", id > 0);
    this.editor.notify(
      id > 0 && [
        "Click the head of ",
        html("b", {}, wordName(this.sentence, id)),
        ", or one of its rivals. Esc cancels. ",
        this.editor.button("makeRoot"),
      ],
    );
  }
}
