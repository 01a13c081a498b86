// A sentence of the list, held as its CoNLL-U text. treebank/drafts.py describes the marks.

import { counted, html, meter, percent, shortened } from "../../display/page/assets/dom.js";

const CONLLU_COLUMNS = ["id", "form", "lemma", "upos", "xpos", "feats", "head", "deprel", "deps", "misc"];
export const ANNOTATION_COLUMNS = CONLLU_COLUMNS.slice(2, 8);
export const FINDING_COLUMNS = { head: "head", tree: "head", label: "deprel", tag: "upos" };

/** The lines of words, multiword tokens and empty nodes, each with its cells by name and its `marks`. */
export function allRows(conllu) {
  return (conllu.match(/^\d[^\n]*/gm) ?? []).map((line) => {
    const cells = line.split("\t");
    const row = Object.fromEntries(CONLLU_COLUMNS.map((name, n) => [name, cells[n] ?? "_"]));
    const items = row.misc.split("|");
    const mark = items.find((item) => item.startsWith("Checked="));
    const names = mark?.slice("Checked=".length).toLowerCase().split(",") ?? [];
    row.marks = ANNOTATION_COLUMNS.filter((column) => names.includes(column) || names.includes("all"));
    row.shownMisc = items.filter((item) => item !== mark).join("|") || "_";
    return row;
  });
}

export const isWordRow = (row) => /^\d+$/.test(row.id);
export const wordRows = (conllu) => allRows(conllu).filter(isWordRow);

/** The CoNLL-U with this `# sent_id`, which goes before `# text` if it had none. */
export function withId(conllu, id) {
  const line = `# sent_id = ${id}\n`;
  const old = /^#\s*sent_id\s*=.*\n/m;
  return conllu.replace(old.test(conllu) ? old : /^(?=# text =|\d)/m, () => line);
}

/** The IDs that joins have left in the item's `Comments=`, and that a split would bring back. */
export function joinedIds({ conllu }) {
  const found = conllu.match(/(?<=(?:Comments=|\\n)sent_id = ).*?(?=\\n|\||$)/gm) ?? [];
  return found.map((id) => id.replaceAll("\\p", "|"));
}

export const takenIds = (items) => new Set(items.flatMap((item) => [item.id, ...joinedIds(item)]));

/** An ID that is not among `ids`. */
export function unusedId(ids, base) {
  let number = 2;
  while (ids.has(`${base}-${number}`)) number++;
  return `${base}-${number}`;
}

/** The values of one column, for all words. */
export const columnOf = (conllu, column) =>
  Array.from(
    conllu.matchAll(new RegExp(`^\\d+(?:\\t([^\\t\\n]*)){${CONLLU_COLUMNS.indexOf(column)}}`, "gm")),
    (match) => match[1],
  );

export class SentenceItem {
  #rows;

  /** From `conllu`, `state` and perhaps `doubt`, `error` and `isEdited`. */
  constructor(entry) {
    this.update(entry);
  }

  update({ conllu, state, error, doubt, isEdited }) {
    Object.assign(this, { conllu, state, error, doubt, isEdited, foldedText: undefined });
    this.#rows = undefined;
  }

  /** What `update` takes to bring the item back to how it is now. */
  get snapshot() {
    return { conllu: this.conllu, state: this.state, doubt: this.doubt, isEdited: this.isEdited };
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
    return row.marks.includes(column) ? "kept" : null;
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
      item.state === "changed" && html("span", { class: "rival" }, "changed"),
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

/** For each word, the columns that changed other than the cell that was edited. */
export function movedColumns(before, after, { word, column }) {
  if (before.length !== after.length) return [];
  const isEdited = (row, other) => row + 1 === word && other === column;
  return after.map((cells, row) =>
    ANNOTATION_COLUMNS.filter((other) => cells[other] !== before[row][other] && !isEdited(row, other)),
  );
}
