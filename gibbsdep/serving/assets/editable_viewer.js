// The sentence on show in an editor: its own values, what is checked and what moved, and the mouse.

import { byId, fill, html, percent, quiet } from "../../display/page/assets/dom.js";
import { ParsedSentence, arcFindings, firstWordToShow } from "../../display/page/assets/sentence.js";
import { SentenceViewer } from "../../display/page/assets/viewer.js";
import { findingNote, wordCard, wordName } from "../../display/page/assets/word.js";
import { wordRows } from "./item.js";
import { wordTable } from "./word_table.js";

const STATE_TITLES = {
  checked: "✓ Approved",
  changed: "Changed since it was approved",
  draft: "Draft",
  imported: "Came with this tree: the parser leaves it alone",
  altered: "Changed in another program: the parser leaves it alone",
};

/** The parser's record with the sentence's own values, so that the parser lends only its probabilities. */
function withOwnValues({ record, strings, state }, rows) {
  const numbers = (column) => rows.map((row) => strings.push(row[column]) - 1);
  const own = { heads: rows.map(({ head }) => (head === "_" ? null : +head)), labels: numbers("deprel") };
  const tags = numbers("upos");
  const sameHead = own.heads.map((head, row) => head === record.global.heads[row]);
  const ownTagFirst = (flat, row) => {
    const at = flat.findIndex((name, n) => n % 2 === 0 && strings[name] === rows[row].upos);
    return at < 0 ? [tags[row], 0, ...flat] : [flat[at], flat[at + 1], ...flat.toSpliced(at, 2)];
  };
  const isSettled = (row) =>
    state === "checked" || rows[row].marks.some((each) => ["head", "deprel"].includes(each));
  return {
    ...record,
    lines: [],
    tags,
    lemmas: numbers("lemma"),
    feats: numbers("feats"),
    gold: state === "draft" ? record.gold : { ...own, tags },
    tagCandidates: record.tagCandidates.map(ownTagFirst),
    errors: record.errors.map((error, row) => (state === "draft" || isSettled(row) ? 0 : error)),
    ...(state === "draft" && {
      global: { ...record.global, ...own },
      labelCandidates: record.labelCandidates.map((labels, row) => (sameHead[row] ? labels : [])),
      treeProbability: sameHead.every(Boolean) ? record.treeProbability : null,
    }),
  };
}

const wordUnder = (event) => Number(event.target.closest("#tree .word")?.dataset.word ?? 0);

/** `editor` is asked to make the changes. A plain click on a word only selects it. */
export class EditableViewer extends SentenceViewer {
  /** The word at which the mouse button went down. */
  #dragged = 0;

  constructor(editor) {
    super();
    this.editor = editor;
    byId("legend").after(
      html("div", { id: "finding" }), // below the tree, which must not move under the pointer
      html("ul", { id: "objections", "aria-label": "Objections of the validator" }),
      html("p", { id: "notice", role: "status" }),
      html("div", { id: "word-tools", class: "tools" }),
      html("div", { id: "words", class: "scroller", tabindex: 0, "aria-label": "The words" }),
    );
    const on = (id, type, action) => byId(id).addEventListener(type, action);
    on("word", "click", ({ target }) => {
      const { head, value } = target.closest("[data-head], [data-value]")?.dataset ?? {};
      const column = head ? "head" : target.closest(".tags") ? "upos" : "deprel";
      if (head ?? value) editor.setLater(this.selected, column, head ?? value);
    });
    on("objections", "click", ({ target }) => this.focusWord(+(target.closest("li")?.dataset.id ?? 1)));
    on("words", "click", ({ target }) => {
      const { id } = target.closest("tr")?.dataset ?? {};
      const { column } = target.closest("td")?.dataset ?? {};
      if (!id || id.includes(".")) return;
      this.focusWord(parseInt(id));
      byId("words").focus({ preventScroll: true });
      if (column) editor.pick(column, id.includes("-"));
    });
    on("words", "keydown", (event) => {
      const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
      if (!step) return;
      event.preventDefault();
      editor.later(() => this.sentence?.words[this.selected + step - 1] && this.select(this.selected + step));
    });
    on("tree", "pointerdown", (event) => (this.#dragged = event.button === 0 ? wordUnder(event) : 0));
    on("tree", "pointerover", (event) => {
      if (!this.#dragged || wordUnder(event) === this.#dragged) return;
      if (this.selected !== this.#dragged) this.select(this.#dragged);
      byId("tree").classList.add("awaits-head");
    });
    addEventListener("pointerup", (event) => {
      const [dependent, head] = [this.#dragged, wordUnder(event)];
      this.#dragged = 0;
      byId("tree").classList.remove("awaits-head");
      if (dependent && head && head !== dependent) editor.setLater(dependent, "head", String(head));
    });
    addEventListener("pointercancel", () => (this.#dragged = 0));
  }

  /** `view` is the server's answer. `moved` has, for each word, the columns to mark. */
  showView(view, { position, findings = [], moved = [], word, keepsScroll }) {
    const { state, conllu, objections } = view;
    const rows = wordRows(conllu);
    const marks = rows.map((row, at) => ({
      checked: state === "draft" ? view.checked[at] : row.marks,
      moved: moved[at],
    }));
    const record = { ...withOwnValues(view, rows), position };
    const sentence = new ParsedSentence(record, view.strings, findings.length ? findings : null, marks);
    const ownView = state === "draft" ? "global" : "gold";
    Object.assign(this, { conllu, rows, objections, ownView, view: ownView });
    this.hasModel = view.record.treeProbability !== null;
    document.body.classList.toggle("no-model", !this.hasModel);
    fill(byId("words"), wordTable(sentence, view));
    const objection = ([id, text]) =>
      html("li", { "data-id": id }, html("b", {}, wordName(sentence, id)), " ", text);
    fill(byId("objections"), objections.map(objection));
    const facts = [
      `Sentence ${position}`,
      sentence.id && sentence.id !== String(position) && `id ${sentence.id}`,
      this.editor.showsState && html("span", { class: `state ${state}` }, STATE_TITLES[state]),
      state === "draft" &&
        sentence.treeProbability !== null &&
        `all heads right: ${percent(sentence.treeProbability)}`,
    ];
    word ??= this.matched[0] ?? (firstWordToShow(sentence) || 1);
    this.show(sentence, facts, Math.min(word, sentence.length), keepsScroll);
    const [global, , gold] = byId("views").children;
    gold.hidden = state === "draft";
    fill(global, state === "draft" ? "Draft" : "Parse");
  }

  setView(view, keepsScroll) {
    if (!this.sentence) return;
    if (view === "local" && !this.editor.wantsLocal) return this.editor.withLocal(() => this.setView(view));
    super.setView(view === "gold" ? this.ownView : view, keepsScroll);
    for (const [id] of this.objections) this.tree.wordElement(id).classList.add("objected");
  }

  setMap(map) {
    if (map !== "global" && !this.editor.wantsLocal) this.editor.withLocal(() => this.setMap(map));
    else super.setMap(map);
  }

  legend() {
    const has = (mark) => this.sentence.words.some((word) => word[mark].length > 0);
    return [
      this.view !== this.ownView && ["alarm", "This is the model's tree, not the sentence's own"],
      ...(this.hasModel ? super.legend() : []),
      this.ownView === "global" && ["guess", "in italics: a guess"],
      has("checked") && ["checked", "✓ set by you"],
      has("moved") && ["moved", "has just moved"],
    ].filter(Boolean);
  }

  click(id, { target, shiftKey }) {
    const { editor, selected } = this;
    const arc = target.closest(".arc");
    if (arc?.closest(".above")) {
      this.select(+arc.dataset.dependent);
      editor.pick("deprel");
    } else if (arc) {
      const word = this.sentence.words[arc.dataset.dependent - 1];
      const other = arcFindings(word).find(({ kind }) => kind === "label")?.suggestion ?? word.global.label;
      if (+arc.dataset.head !== word[this.view].head) editor.setLater(word.id, "head", arc.dataset.head);
      else editor.setLater(word.id, "deprel", other);
    } else if (shiftKey && selected && id && id !== selected) {
      editor.setLater(selected, "head", String(id));
    } else if (id) {
      this.select(id);
      if (target.matches(".tag")) editor.pick("upos");
      else
        editor.notify(
          quiet("To set its head, drag the word onto the head, Shift+click the head, or press h."),
        );
    }
  }

  select(id) {
    super.select(id);
    const table = byId("words");
    table.querySelector(".selected")?.classList.remove("selected");
    const row = table.querySelector(`[data-id="${id}"]`);
    row?.classList.add("selected");
    const [top, height] = [row?.offsetTop ?? table.scrollTop, row?.offsetHeight ?? 0];
    table.scrollTop = Math.min(
      top - 2 * height,
      Math.max(table.scrollTop, top + 2 * height - table.clientHeight),
    );
    this.editor.placeChanged();
  }

  point(id) {
    super.point(this.#dragged ? 0 : id);
  }

  drawCards(word) {
    const { sentence, editor } = this;
    const explain = word && sentence.length > 1 && editor.button("explain");
    fill(byId("word"), wordCard(sentence, word && { ...word, findings: [] }));
    fill(
      byId("explanation"),
      html("div", { class: "bar" }, quiet("Which features put this head above its rival?"), explain),
    );
    const note = (finding) =>
      html(
        "div",
        { class: "bar" },
        findingNote(sentence, finding),
        editor.button("accept"),
        editor.button("reject"),
      );
    fill(byId("finding"), word?.findings.map(note));
  }
}
