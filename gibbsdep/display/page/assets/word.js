// The card of one word: what an audit found, its heads under both models, its labels and its tags.

import { bidiIsolated, html, meter, percent, quiet } from "./dom.js";
import { WRONG_LABEL, isAboutLabelOrTag } from "./sentence.js";

const MOST_HEADS = 5;
const MOST_CANDIDATES = 4;

export const wordName = (sentence, id) => [
  bidiIsolated(sentence.formOf(id)),
  id !== 0 && html("sub", { dir: "ltr" }, id),
];
export const gauge = (probability, kind) =>
  html("div", { class: "gauge" }, meter(probability, kind), html("span", {}, percent(probability)));
const badge = (kind, text) => [" ", html("span", { class: `badge ${kind}` }, text)];

export function findingNote(sentence, finding) {
  const side = (kind, value, probability) => [
    html("b", { class: kind }, isAboutLabelOrTag(finding) ? bidiIsolated(value) : wordName(sentence, value)),
    ` (${percent(probability)})`,
  ];
  return html(
    "p",
    { class: "finding" },
    finding.note && ["Broken tree: ", finding.note, ". "],
    `The annotated ${isAboutLabelOrTag(finding) ? finding.kind : "head"} is `,
    side("gold", finding.annotated, finding.annotated_probability),
    ". Given most of the other arcs, the model suggests ",
    side("model", finding.suggestion, finding.suggestion_probability),
    ".",
  );
}

function headRow(sentence, word, head) {
  const [global, local] = ["global", "local"].map((view) =>
    word.candidates[view].find((arc) => arc.head === head),
  );
  const isParsed = head === word.global.head;
  const isAnnotated = head === word.gold.head;
  const label = (isAnnotated && !isParsed && word.gold.label) || global?.label || local?.label;
  const isOtherLabel = word.gold.label !== "" && word.gold.label !== label;
  return html(
    "tr",
    { "data-head": head },
    html(
      "td",
      {},
      wordName(sentence, head),
      " ",
      quiet(bidiIsolated(label ?? "")),
      isAnnotated && badge("gold", ["annotated", isOtherLabel && [" as ", bidiIsolated(word.gold.label)]]),
    ),
    html("td", {}, gauge(global?.probability ?? 0, isParsed ? "model" : "rival")),
    sentence.hasLocal && html("td", {}, gauge(local?.probability ?? 0, "quiet")),
  );
}

function headTable(sentence, word) {
  const likely = word.candidates.global.slice(0, MOST_HEADS).map((arc) => arc.head);
  const heads = new Set([...likely, word.global.head, word.local.head, word.gold.head]);
  heads.delete(null);
  const titles = (sentence.hasLocal ? ["Global model", "Per-word model"] : ["Probability"]).map((title) =>
    html("th", { class: "probability" }, title),
  );
  return html(
    "table",
    {},
    html("tr", {}, html("th", {}, sentence.isAudited ? "Head, with nothing given" : "Head"), titles),
    [...heads].map((head) => headRow(sentence, word, head)),
  );
}

/** Labels or tags with their probabilities. The `chosen` one is bold. */
function candidateList(kind, title, candidates, chosen, annotated) {
  const item = ([name, probability]) =>
    html(
      "span",
      { "data-value": name },
      html(name === chosen ? "b" : "span", {}, bidiIsolated(name)),
      " ",
      quiet(percent(probability)),
    );
  return html(
    "div",
    { class: `names ${kind}` },
    html("h3", {}, title),
    candidates.slice(0, MOST_CANDIDATES).map(item),
    annotated && badge("gold", ["annotated ", bidiIsolated(annotated)]),
  );
}

function labelList(sentence, word) {
  const title = ["Label under ", wordName(sentence, word.global.head)];
  return candidateList(
    "labels",
    title,
    word.labels,
    word.global.label,
    word.error === WRONG_LABEL && word.gold.label,
  );
}

function tagList(word) {
  const differs = word.goldTag !== "_" && word.goldTag !== word.tag;
  return word.tags.length > 0 && candidateList("tags", "Tag", word.tags, word.tag, differs && word.goldTag);
}

export function wordCard(sentence, word) {
  if (!word)
    return html("p", { class: "quiet" }, "Point at a word, or press an arrow key, to see its rival heads.");
  const facts = [word.lemma, word.tag, word.feats].filter((fact) => fact !== "_");
  return [
    html(
      "div",
      { class: "bar" },
      html("h2", {}, wordName(sentence, word.id)),
      word.line && quiet(`line ${word.line}`),
    ),
    html(
      "p",
      { class: "quiet" },
      facts.map((fact, n) => [n > 0 && " · ", bidiIsolated(fact)]),
    ),
    word.findings.map((finding) => findingNote(sentence, finding)),
    headTable(sentence, word),
    labelList(sentence, word),
    tagList(word),
  ];
}
