// What the picker offers for each column of a word.

import { bidiIsolated } from "../../display/page/assets/dom.js";
import { wordName } from "../../display/page/assets/word.js";
import { columnOf } from "./item.js";

export const FIELDS = [
  { column: "head", title: "Head", key: "h" },
  { column: "deprel", title: "Label", key: "l" },
  { column: "upos", title: "UPOS", key: "u" },
  { column: "lemma", title: "Lemma", key: "m" },
  { column: "feats", title: "FEATS", key: "g" },
  { column: "xpos", title: "XPOS", key: "x" },
];

/** Universal Dependencies' tags and relations, for a treebank that has used few of them so far. */
const UNIVERSAL_VALUES = {
  upos: "NOUN VERB PUNCT ADJ ADP ADV AUX CCONJ DET INTJ NUM PART PRON PROPN SCONJ SYM X",
  deprel: `nsubj obj obl nmod amod advmod det case punct root acl advcl appos aux cc ccomp clf compound conj cop
    csubj dep discourse dislocated expl fixed flat goeswith iobj list mark nummod orphan parataxis reparandum
    vocative xcomp`,
};

const LIST_HINT = "Type to narrow the list; ↑ ↓ and Enter choose.";
const TEXT_HINTS = {
  lemma: "Enter sets it.",
  feats: "Like Case=Nom|Number=Sing, in any order; spaces serve as bars.",
};

/** The values that the items have in a column, the commonest first. */
export function valuesInUse(items, column) {
  const counts = new Map();
  for (const item of items)
    for (const value of columnOf(item.conllu, column)) counts.set(value, (counts.get(value) ?? 0) + 1);
  counts.delete("_");
  return [...counts.keys()].sort((one, other) => counts.get(other) - counts.get(one));
}

/** The model's `ranked` pairs of value and probability come first. `inUse` gives `valuesInUse`. */
export function askForValue(picker, sentence, row, column, ranked, inUse) {
  const word = Number(row.id);
  const title = [`${FIELDS.find((field) => field.column === column).title} of `, wordName(sentence, word)];
  if (TEXT_HINTS[column]) {
    const blank = column === "lemma" ? row.form : "";
    return picker.ask(
      title,
      TEXT_HINTS[column],
      row[column] === "_" ? blank : row[column],
      column === "lemma",
    );
  }
  const probabilities = new Map(ranked);
  const options = (values, describe) =>
    [...new Set([...probabilities.keys(), ...values])].map((value) => ({
      value,
      probability: probabilities.get(value),
      ...describe(value),
    }));
  if (column === "head") {
    const nearest = [...sentence.forms.keys()]
      .map((n) => n + 1)
      .sort((one, other) => Math.abs(one - word) - Math.abs(other - word));
    const heads = options([...nearest, 0].map(String), (id) => ({
      terms: [id, sentence.formOf(+id)],
      content: wordName(sentence, +id),
    }));
    return picker.offer(
      title,
      "Type the head's form or number; 0 is the root.",
      heads.filter(({ value }) => value !== row.id),
      false,
    );
  }
  const universal = UNIVERSAL_VALUES[column]?.split(/\s+/) ?? [];
  const values = options([...inUse(column), ...universal], (value) => ({
    terms: [value],
    content: bidiIsolated(value),
  }));
  return picker.offer(title, LIST_HINT, values, true);
}
