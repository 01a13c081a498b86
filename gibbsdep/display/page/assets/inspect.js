// The page of `inspect`, `audit` and `search`, which holds all its data. The URL ends in #sentence.word.

import { bidiIsolated, byId, counted, fill, html, meter, pageData, percent, shortened, sum } from "./dom.js";
import { explanationCard } from "./explanation.js";
import { HEADER_ACTIONS, drawHeader, drawTotals } from "./header.js";
import { listenToKeys } from "./keys.js";
import { EntryList, findingRow } from "./list.js";
import { ParsedSentence, SURE, WRONG_HEAD } from "./sentence.js";
import { SentenceViewer } from "./viewer.js";
import { wordCard } from "./word.js";

const { audit, search } = pageData;
const findingsIn = (position) => audit?.findings.filter((finding) => finding.sentence === position) ?? null;
const sentences = new Map(
  pageData.sentences.map((record) => [
    record.position,
    new ParsedSentence(record, pageData.strings, findingsIn(record.position)),
  ]),
);
const hasGold = [...sentences.values()].some((sentence) => sentence.annotated > 0);
const hasPredictedTags = pageData.sentences.some((record) => record.tagCandidates.length > 0);

/** The rows of the list: findings in an audit, and otherwise sentences. */
const entries = audit
  ? audit.findings.map((finding) => ({
      finding,
      position: finding.sentence,
      sentence: sentences.get(finding.sentence),
    }))
  : [...sentences.values()].map((sentence) => ({ position: sentence.position, sentence }));

const MATCH_ORDERS = {
  file: ["File order", () => 0],
  likely: ["Likeliest", ({ sentence }) => sentence.matchProbability],
  unlikely: ["Least likely", ({ sentence }) => -sentence.matchProbability],
};
const ORDERS = audit
  ? {
      suspicion: ["Most suspect", () => 0],
      file: ["File order", ({ finding }) => -finding.line],
      findings: [
        "Most in one sentence",
        ({ sentence, position }) => (sentence?.findings.length ?? 1) + 1 / (position + 1),
      ],
    }
  : {
      file: ["File order", () => 0],
      doubt: ["Most doubt", ({ sentence }) => sentence.doubt],
      word: ["Least sure word", ({ sentence }) => -sentence.leastSure],
      ...(hasPredictedTags && { tag: ["Least sure tag", ({ sentence }) => -sentence.leastSureTag] }),
      likelyTree: ["Likeliest to be all right", ({ sentence }) => sentence.treeProbability],
      unlikelyTree: ["Least likely to be all right", ({ sentence }) => -sentence.treeProbability],
      ...(hasGold && {
        errors: ["Most errors", ({ sentence }) => sentence.errorCount],
        surest: ["Surest wrong head", ({ sentence }) => sentence.surestError],
      }),
      changes: ["Most changed by the global model", ({ sentence }) => sentence.changes],
      length: ["Longest", ({ sentence }) => sentence.length],
    };

function totals() {
  if (search)
    return {
      matches: search.found,
      ...(search.found > sentences.size && { "shown, from the start": sentences.size }),
    };
  if (audit) return { sentences: audit.read, findings: audit.found };
  const total = (count) => sum([...sentences.values()].map(count));
  const annotated = total((sentence) => sentence.annotated);
  const score = (count) => ((100 * total(count)) / annotated).toFixed(2);
  return {
    words: total((sentence) => sentence.length),
    ...(hasGold && {
      UAS: score((sentence) => sentence.rightHeads("global")),
      LAS: score((sentence) => sentence.annotated - sentence.errorCount),
      "UAS of the per-word model": score((sentence) => sentence.rightHeads("local")),
    }),
  };
}

/** The words that a match's nodes stand for. The root's anchor is no word. */
const matchedWords = (sentence) => Object.values(sentence.nodes ?? {}).filter(Boolean);

/** The matched words whose heads are matched too. Their arcs are the match's. */
const matchedArcs = ({ nodes = {}, gold }) =>
  Object.values(nodes).filter((id, _, all) => all.includes(gold.heads[id - 1]));

/** A treebank's IDs often start with that of their document. */
const matchName = ({ document, id }) => (id.startsWith(document) ? id : `${document} ${id}`);

function matchRow(sentence) {
  const words = matchedWords(sentence);
  const start = Math.max(0, Math.min(sentence.length, ...words) - 3);
  const form = (text, row) => [words.includes(start + row + 1) ? html("b", {}, text) : text, " "];
  return [
    html(
      "p",
      { dir: sentence.rtl ? "rtl" : "ltr" },
      start > 0 && "… ",
      sentence.forms.slice(start).map(form),
    ),
    html(
      "div",
      { class: "facts quiet" },
      html("span", { class: "name" }, matchName(sentence)),
      percent(sentence.matchProbability),
      meter(sentence.matchProbability, "model"),
    ),
  ];
}

function sentenceRow(sentence) {
  return [
    html("p", { dir: sentence.rtl ? "rtl" : "ltr" }, shortened(sentence.text, 120)),
    html(
      "div",
      { class: "facts quiet" },
      html("span", { class: "name" }, `${sentence.position} · ${counted(sentence.length, "word")}`),
      sentence.errorCount > 0 && html("span", { class: "gold" }, `✕ ${sentence.errorCount}`),
      html(
        "span",
        { title: "The number of wrong heads that the model expects" },
        `doubt ${sentence.doubt.toFixed(1)}`,
      ),
      meter(sentence.doubt / (sentence.doubt + 3), "rival"),
    ),
  ];
}

function whyUnexplained(word) {
  if (audit) return "This page explains the most suspect heads.";
  if (!word || (word.error !== WRONG_HEAD && word.global.probability >= SURE)) {
    return "Heads that are wrong, or less than 90% likely, are explained here.";
  }
  return "This head is not explained. A long file's page explains errors first; inspect fewer sentences to see more.";
}

class InspectionViewer extends SentenceViewer {
  view = audit || search ? "gold" : "global";

  drawCards(word) {
    const { sentence } = this;
    fill(byId("word"), wordCard(sentence, word));
    fill(
      byId("explanation"),
      word?.explanation
        ? explanationCard(sentence, word.explanation, sentence.strings)
        : html("p", { class: "quiet" }, whyUnexplained(word)),
    );
  }
}

function openEntry(entry, word = entry.finding?.word) {
  const { sentence, finding, position } = entry;
  entryList.show(entry);
  if (!sentence) {
    viewer.showMessage(
      `Sentence ${position} cannot be read. Line ${finding.line}: `,
      bidiIsolated(finding.note),
    );
    history.replaceState(null, "", `#${position}`);
    return;
  }
  const nodes = Object.entries(sentence.nodes ?? {}).map(([name, id]) => `${name} = ${sentence.formOf(id)}`);
  const facts = search
    ? [
        `Match ${position}`,
        sentence.document && `document ${sentence.document}`,
        `sentence ${sentence.id}`,
        ...nodes,
        `probability ${percent(sentence.matchProbability)}`,
      ]
    : [
        `Sentence ${position}`,
        sentence.id && sentence.id !== String(position) && `id ${sentence.id}`,
        `line ${sentence.line}`,
        !audit && `all heads right: ${percent(sentence.treeProbability)}`,
      ];
  viewer.matched = search ? matchedWords(sentence) : entryList.search.words(entry);
  viewer.matchedArcs = matchedArcs(sentence);
  viewer.show(sentence, facts, word ?? viewer.matchedArcs[0] ?? viewer.matched[0]);
}

function followAddress() {
  const [position, word] = (location.hash.match(/\d+/g) ?? [pageData.first]).map(Number);
  const own = entries.filter((entry) => entry.position === position);
  const isLinked = /\d/.test(location.hash);
  const entry = own.find(({ finding }) => finding?.word === word) ?? own[0] ?? (!isLinked && entries[0]);
  if (entry) return openEntry(entry, own.length && word <= entry.sentence?.length ? word : undefined);
  entryList.show(null);
  viewer.showMessage(
    entries.length
      ? `This page has no sentence ${position}.`
      : search
        ? "The request has no match."
        : "The audit found nothing suspect.",
  );
}

const viewer = new InspectionViewer();
const entryList = new EntryList(
  {
    orders: search ? MATCH_ORDERS : ORDERS,
    noun: search && "result",
    entries: () => entries,
    row: ({ sentence, finding }) =>
      finding
        ? findingRow(finding, (id) => sentence.formOf(id), `line ${finding.line}`)
        : (search ? matchRow : sentenceRow)(sentence),
    searchText: ({ sentence, finding }) =>
      [sentence?.text, sentence?.id, sentence?.document, sentence?.forms.join(" "), finding?.note].join("\n"),
    names: ({ sentence, position }) => [position, sentence?.id],
    searchWords: ({ sentence }) =>
      sentence?.tags.map((tag, row) => ({
        form: sentence.forms[row],
        tag: sentence.strings[tag],
        labels: [sentence.global, sentence.gold].map((tree) => sentence.strings[tree.labels[row]]),
      })) ?? [],
  },
  openEntry,
);
entryList.arrange();
if (search) document.body.classList.add("search", "no-model");
drawHeader(audit ? "audit" : search ? "search" : "inspect", pageData.source);
drawTotals(totals());
listenToKeys([...entryList.actions, ...viewer.actions, ...HEADER_ACTIONS]);
addEventListener("hashchange", followAddress);
followAddress();
