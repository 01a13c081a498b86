// The table of a sentence's lines under its tree: every cell that the file holds, with guesses set apart.

import { bidiIsolated, html } from "../../display/page/assets/dom.js";
import { keyCap } from "../../display/page/assets/keys.js";
import { wordName } from "../../display/page/assets/word.js";
import { ANNOTATION_COLUMNS, allRows, isWordRow } from "./item.js";
import { FIELDS } from "./values.js";

/** A long list may break after a bar. */
const breakable = (text) => text.split(/(?<=\|)/).map((part) => [bidiIsolated(part), html("wbr", {})]);

function cell(sentence, view, row, column) {
  const word = isWordRow(row) && sentence.words[row.id - 1];
  const value = column === "misc" ? row.shownMisc : row[column];
  const isGuess =
    word &&
    value !== "_" &&
    ANNOTATION_COLUMNS.includes(column) &&
    !view.checked[row.id - 1].includes(column);
  const isMarked = word && word.checked.includes(column);
  const classes = {
    guess: isGuess,
    checked: isMarked,
    blank: value === "_",
    moved: word && word.moved.includes(column),
  };
  const canBeSet = word || (column === "form" && row.id.includes("-"));
  return html(
    "td",
    {
      class: Object.keys(classes)
        .filter((name) => classes[name])
        .join(" "),
      ...(canBeSet && { "data-column": column }),
      ...(isGuess && { title: "The parser's guess" }),
    },
    isMarked && "✓ ",
    word && column === "head" && value !== "_" ? wordName(sentence, +value) : breakable(value),
  );
}

/** `view` is the server's answer, and `sentence` is drawn from it. */
export function wordTable(sentence, view) {
  const rows = allRows(view.conllu);
  const fields = FIELDS.filter(({ column }) => column !== "deps" || rows.some(({ deps }) => deps !== "_"));
  const line = (row) => {
    const isObjected = view.objections.some(([word]) => String(word) === row.id);
    return html(
      "tr",
      { "data-id": row.id, class: isWordRow(row) ? (isObjected ? "objected" : "") : "other" },
      html("td", {}, row.id, isObjected && " !"),
      fields.map(({ column }) => cell(sentence, view, row, column)),
    );
  };
  const titles = fields.map(({ title, key }) => html("th", {}, title, " ", keyCap(key)));
  return html("table", {}, html("tr", {}, html("th", {}, "ID"), titles), rows.map(line));
}
