// The records of records.py, as objects. A sentence's words are unpacked when first needed.

const data = JSON.parse(byId("data").textContent);
const SCALE = 1000; // probabilities arrive as whole thousandths
const SURE = 0.9; // anything less likely is shown as in doubt
const WRONG_LABEL = 1;
const WRONG_HEAD = 2;

const sum = (values) => values.reduce((total, value) => total + value, 0);
const labelNamed = (number) => (data.strings[number] === "_" ? "" : data.strings[number]);

function chunked(flat, size) {
  return Array.from({ length: flat.length / size }, (_, n) => flat.slice(n * size, (n + 1) * size));
}

const namedProbabilities = (flat) =>
  chunked(flat, 2).map(([name, probability]) => [data.strings[name], probability / SCALE]);

/** `candidates` is a flat list of head, probability and label. */
function probabilityOf(candidates, head) {
  for (let at = 0; at < candidates.length; at += 3)
    if (candidates[at] === head) return candidates[at + 1] / SCALE;
  return 0;
}

class ParsedSentence {
  #words;

  constructor(record) {
    Object.assign(this, record);
    const { heads, candidates } = record.global;
    const probabilities = heads.map((head, row) => probabilityOf(candidates[row], head));
    this.length = heads.length;
    this.findings = [];
    this.annotated = record.gold.heads.filter((head) => head !== null).length;
    this.doubt = this.length - sum(probabilities); // the number of wrong heads to expect
    this.leastSure = Math.min(...probabilities);
    this.leastSureTag =
      Math.min(SCALE, ...record.tagCandidates.map(([, probability]) => probability)) / SCALE;
    this.errorCount = record.errors.filter(Boolean).length;
    this.surestError = Math.max(
      ...probabilities.map((probability, row) => (record.errors[row] === WRONG_HEAD ? probability : 0)),
    );
    this.changes = heads.filter((head, row) => head !== record.local.heads[row]).length;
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
      tag: data.strings[this.tags[row]],
      lemma: data.strings[this.lemmas[row]],
      feats: data.strings[this.feats[row]],
      global: arc("global", "global"),
      local: arc("local", "local"),
      gold: arc("gold", "global"),
      candidates: { global: candidates("global"), local: candidates("local") },
      labels: namedProbabilities(this.labelCandidates[row]),
      tags: namedProbabilities(this.tagCandidates[row] ?? []),
      tagProbability: (this.tagCandidates[row]?.[1] ?? SCALE) / SCALE,
      goldTag: data.strings[this.gold.tags[row]],
      error: this.errors[row],
      explanation: this.explanations[row + 1],
      findings: this.findings.filter((finding) => finding.word === row + 1),
    };
  }
}

const sentences = new Map(data.sentences.map((record) => [record.position, new ParsedSentence(record)]));
for (const finding of data.audit?.findings ?? []) sentences.get(finding.sentence)?.findings.push(finding);
const hasGold = [...sentences.values()].some((sentence) => sentence.annotated > 0);

/** The rows of the list: findings in an audit, and otherwise sentences. */
const entries = data.audit
  ? data.audit.findings.map((finding) => ({
      finding,
      position: finding.sentence,
      sentence: sentences.get(finding.sentence),
    }))
  : [...sentences.values()].map((sentence) => ({ position: sentence.position, sentence }));

/** Whether the finding's two values are labels or tags. If not, they are the IDs of heads. */
const isAboutLabelOrTag = (finding) => finding.kind === "label" || finding.kind === "tag";
const arcFindings = (word) => word.findings.filter((finding) => finding.kind !== "tag");
const isFlagged = (word) => (data.audit ? word.findings.length > 0 : word.error > 0);
const needsReview = (word) =>
  isFlagged(word) || (!data.audit && Math.min(word.global.probability, word.tagProbability) < SURE);

/** The word to show first: the surest wrong head, or else the most doubtful word. */
function firstWordToShow(sentence) {
  const interest = ({ error, global }) =>
    error === WRONG_HEAD ? 2 + global.probability : error + 1 - global.probability;
  const words = sentence.words.filter(needsReview).sort((one, other) => interest(other) - interest(one));
  return words[0]?.id ?? 0;
}
