// A sentence of the list, held as its CoNLL-U text. checked.py describes the marks.

import { counted, html, meter, percent, shortened } from "../../display/page/assets/dom.js";

const CONLLU_COLUMNS = ["id", "form", "lemma", "upos", "xpos", "feats", "head", "deprel", "deps", "misc"];
const ANNOTATION_COLUMNS = CONLLU_COLUMNS.slice(2, 8);
export const FINDING_COLUMNS = { head: "head", tree: "head", label: "deprel", tag: "upos" };

/** The words of a sentence, each with its cells by name and the columns that are `checked`. */
export function wordRows(conllu) {
  return (conllu.match(/^\d+\t[^\n]*/gm) ?? []).map((line) => {
    const cells = line.split("\t");
    const row = {};
    CONLLU_COLUMNS.forEach((name, n) => (row[name] = cells[n] ?? "_"));
    const names = row.misc
      .match(/(?:^|\|)Checked=([^|]*)/)?.[1]
      .toLowerCase()
      .split(",");
    row.checked = names
      ? ANNOTATION_COLUMNS.filter((column) => names.includes(column) || names.includes("all"))
      : [];
    return row;
  });
}

/** The values of one column, for all words. */
export const columnOf = (conllu, column) =>
  Array.from(
    conllu.matchAll(new RegExp(`^\\d+(?:\\t([^\\t\\n]*)){${CONLLU_COLUMNS.indexOf(column)}}`, "gm")),
    (match) => match[1],
  );

export class SentenceItem {
  #rows;

  /** From `conllu`, `state` and perhaps `doubt` and `error`. */
  constructor(entry) {
    this.update(entry);
  }

  update({ conllu, state, error, doubt = this.doubt }) {
    Object.assign(this, { conllu, state, error, doubt, foldedText: undefined });
    this.#rows = undefined;
  }

  /** What `update` takes to bring the item back to how it is now. */
  get snapshot() {
    return { conllu: this.conllu, state: this.state, doubt: this.doubt };
  }

  get rows() {
    return (this.#rows ??= wordRows(this.conllu));
  }

  get id() {
    return this.conllu.match(/^#\s*sent_id\s*=\s*(.*)/m)?.[1];
  }

  get text() {
    return this.conllu.match(/^#\s*text\s*=\s*(.*)/m)?.[1] ?? columnOf(this.conllu, "form").join(" ");
  }

  formOf(id) {
    return id === 0 ? "ROOT" : (this.rows[id - 1]?.form ?? "no such word");
  }

  /** What became of the value that an audit doubted; null until a person changes or confirms it. */
  answerTo(finding) {
    const [row, column] = [this.rows[finding.word - 1], FINDING_COLUMNS[finding.kind]];
    if (row?.form !== finding.form || row[column] !== String(finding.annotated)) return "changed";
    return row.checked.includes(column) ? "kept" : null;
  }

  isOpen(finding) {
    return !this.answerTo(finding);
  }
}

/** The item's row in the list. */
export function itemRow(item, position) {
  const isChecked = item.state === "checked";
  const hasDoubt = typeof item.doubt === "number" && !isChecked;
  return [
    html("p", { dir: "auto" }, item.error ? "Cannot be read" : shortened(item.text, 120)),
    html(
      "div",
      { class: "facts quiet" },
      html("span", { class: "name" }, `${position} · ${counted(item.rows.length, "word")}`),
      isChecked && html("span", { class: "checked" }, "✓ approved"),
      hasDoubt && [
        html(
          "span",
          { title: "The share of words whose head or label the model expects to be wrong" },
          `doubt ${percent(item.doubt)}`,
        ),
        meter(item.doubt, "rival"),
      ],
    ),
  ];
}
