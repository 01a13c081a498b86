// What the picker offers for each column of a word.

import { bidiIsolated } from "../../display/page/assets/dom.js";
import { wordName } from "../../display/page/assets/word.js";
import { columnOf } from "./item.js";

/** The columns that can be set, in the order of the file. */
export const FIELDS = [
  { column: "form", title: "Form", key: "F" },
  { column: "lemma", title: "Lemma", key: "m" },
  { column: "upos", title: "UPOS", key: "u" },
  { column: "xpos", title: "XPOS", key: "x" },
  { column: "feats", title: "FEATS", key: "g" },
  { column: "head", title: "Head", key: "h" },
  { column: "deprel", title: "Label", key: "l" },
  { column: "deps", title: "DEPS", key: "D" },
  { column: "misc", title: "MISC", key: "M" },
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
  form: "This corrects the sentence's text too.",
  lemma: "Enter sets it.",
  deps: "Like 2:nsubj|4:nsubj.",
  misc: "Like Gloss=dog|SpaceAfter=No.",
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

/** Whether a sample of the items has mostly the tags and labels of Universal Dependencies, as an empty file does. */
export function isUniversal(items) {
  const sample = items.filter((_, index) => index % Math.ceil(items.length / 200) === 0);
  return Object.entries(UNIVERSAL_VALUES).every(([column, names]) => {
    const known = new Set(names.split(/\s+/));
    const values = sample.flatMap((item) => columnOf(item.conllu, column)).filter((value) => value !== "_");
    const foreign = values.filter((value) => !known.has(value.split(":")[0])).length;
    return foreign <= 0.3 * (values.length + 5);
  });
}

/** The word's own value comes first, and then the model's `ranked` pairs of value and probability. `inUse` gives `valuesInUse`. */
export function askForValue(picker, sentence, row, column, ranked, inUse) {
  const word = Number(row.id);
  const title = [`${FIELDS.find((field) => field.column === column).title} of `, wordName(sentence, word)];
  if (TEXT_HINTS[column]) {
    const isList = !["form", "lemma"].includes(column); // typing adds to a list, and replaces a word
    const own = column === "misc" ? row.shownMisc : row[column];
    const initial = own === "_" ? (isList ? "" : row.form) : own + (column === "feats" ? "|" : "");
    return picker.ask(title, TEXT_HINTS[column], initial, !isList);
  }
  const own = row[column] === "_" ? [] : [row[column]];
  const probabilities = new Map(ranked);
  const options = (values, describe) =>
    [...new Set([...own, ...probabilities.keys(), ...values])].map((value) => ({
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
