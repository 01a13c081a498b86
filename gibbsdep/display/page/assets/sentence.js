// The records of records.py, as objects. A sentence's words are unpacked when first needed.

import { sum } from "./dom.js";

const SCALE = 1000; // probabilities arrive as whole thousandths
export const SURE = 0.9; // anything less likely is shown as in doubt
export const WRONG_LABEL = 1;
export const WRONG_HEAD = 2;

function chunked(flat, size) {
  return Array.from({ length: flat.length / size }, (_, n) => flat.slice(n * size, (n + 1) * size));
}

/** `candidates` is a flat list of head, probability and label. */
function probabilityOf(candidates, head) {
  for (let at = 0; at < candidates.length; at += 3)
    if (candidates[at] === head) return candidates[at + 1] / SCALE;
  return 0;
}

export class ParsedSentence {
  #words;

  /** `findings` is null unless the sentence is shown for an audit. `marks` are an editor's, for each word. */
  constructor(record, strings, findings = null, marks = []) {
    Object.assign(this, record, { strings, marks, isAudited: findings !== null, findings: findings ?? [] });
    this.hasLocal = Boolean(record.local); // a live page has the per-word model's parse only on request
    this.local ??= record.global;
    const { heads, candidates } = record.global;
    const probabilities = heads.map((head, row) => probabilityOf(candidates[row], head));
    this.length = heads.length;
    this.annotated = record.gold.heads.filter((head) => head !== null).length;
    this.doubt = this.length - sum(probabilities); // the number of wrong heads to expect
    this.leastSure = Math.min(...probabilities);
    this.leastSureTag =
      Math.min(SCALE, ...record.tagCandidates.map(([, probability]) => probability)) / SCALE;
    this.errorCount = record.errors.filter(Boolean).length;
    this.surestError = Math.max(
      ...probabilities.map((probability, row) => (record.errors[row] === WRONG_HEAD ? probability : 0)),
    );
    this.changes = heads.filter((head, row) => head !== this.local.heads[row]).length;
  }

  get words() {
    return (this.#words ??= this.forms.map((_, row) => this.#word(row)));
  }

  formOf(id) {
    return id === 0 ? "ROOT" : (this.forms[id - 1] ?? "no such word");
  }

  canHead(word, head) {
    return head !== null && head !== word && head >= 0 && head <= this.length;
  }

  /** How many of the annotated heads `view` has. */
  rightHeads(view) {
    return this[view].heads.filter((head, row) => head === this.gold.heads[row]).length;
  }

  #word(row) {
    const { strings } = this;
    const labelNamed = (number) => (strings[number] === "_" ? "" : strings[number]);
    const namedProbabilities = (flat) =>
      chunked(flat, 2).map(([name, probability]) => [strings[name], probability / SCALE]);
    const arc = (view, model) => ({
      word: row + 1,
      head: this[view].heads[row],
      label: labelNamed(this[view].labels[row]),
      probability: probabilityOf(this[model].candidates[row], this[view].heads[row]),
    });
    const candidates = (view) =>
      chunked(this[view].candidates[row], 3).map(([head, probability, likeliestLabel]) => {
        const label = labelNamed(head === this[view].heads[row] ? this[view].labels[row] : likeliestLabel);
        return { word: row + 1, head, label, probability: probability / SCALE };
      });
    return {
      id: row + 1,
      form: this.forms[row],
      line: this.lines[row],
      tag: strings[this.tags[row]],
      lemma: strings[this.lemmas[row]],
      feats: strings[this.feats[row]],
      global: arc("global", "global"),
      local: arc("local", "local"),
      gold: arc("gold", "global"),
      candidates: { global: candidates("global"), local: candidates("local") },
      labels: namedProbabilities(this.labelCandidates[row]),
      tags: namedProbabilities(this.tagCandidates[row] ?? []),
      tagProbability: (this.tagCandidates[row]?.[1] ?? SCALE) / SCALE,
      goldTag: strings[this.gold.tags[row]],
      error: this.errors[row],
      explanation: this.explanations[row + 1],
      isAudited: this.isAudited,
      checked: this.marks[row]?.checked ?? [], // the columns that a person has set
      moved: this.marks[row]?.moved ?? [], // those that the last edit made the parser change
      findings: this.findings.filter((finding) => finding.word === row + 1),
    };
  }
}

/** Whether the finding's two values are labels or tags. If not, they are the IDs of heads. */
export const isAboutLabelOrTag = (finding) => finding.kind === "label" || finding.kind === "tag";
export const arcFindings = (word) => word.findings.filter((finding) => finding.kind !== "tag");
export const isFlagged = (word) => (word.isAudited ? word.findings.length > 0 : word.error > 0);
export const needsReview = (word) =>
  isFlagged(word) || (!word.isAudited && Math.min(word.global.probability, word.tagProbability) < SURE);

/** The word to show first: the surest wrong head, or else the most doubtful word. */
export function firstWordToShow(sentence) {
  const interest = ({ error, global }) =>
    error === WRONG_HEAD ? 2 + global.probability : error + 1 - global.probability;
  const words = sentence.words.filter(needsReview).sort((one, other) => interest(other) - interest(one));
  return words[0]?.id ?? 0;
}
