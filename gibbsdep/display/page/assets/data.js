// The records of records.py, as objects. A sentence's words are unpacked when first needed.

const data = JSON.parse(byId("data").textContent);
const SCALE = 1000;
const SURE = 0.9;
const WRONG_LABEL = 1;
const WRONG_HEAD = 2;

const sum = (values) => values.reduce((total, value) => total + value, 0);
const labelNamed = (number) => (data.names[number] === "_" ? "" : data.names[number]);

function grouped(flat, size) {
  return Array.from({ length: flat.length / size }, (_, n) => flat.slice(n * size, (n + 1) * size));
}

const namedShares = (flat) => grouped(flat, 2).map(([name, share]) => [data.names[name], share / SCALE]);

function shareOf(choices, head) {
  for (let at = 0; at < choices.length; at += 3) if (choices[at] === head) return choices[at + 1] / SCALE;
  return 0;
}

class Sentence {
  #words;

  constructor(record) {
    Object.assign(this, record);
    const { heads, choices } = record.global;
    const shares = heads.map((head, row) => shareOf(choices[row], head));
    this.length = heads.length;
    this.findings = [];
    this.annotated = record.gold.heads.filter((head) => head !== null).length;
    this.doubt = this.length - sum(shares); // the number of wrong heads to expect
    this.leastSure = Math.min(...shares);
    this.leastSureTag = Math.min(SCALE, ...record.tagChoices.map(([, share]) => share)) / SCALE;
    this.errorCount = record.errors.filter(Boolean).length;
    this.surestError = Math.max(
      ...shares.map((share, row) => (record.errors[row] === WRONG_HEAD ? share : 0)),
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
      share: shareOf(this[model].choices[row], this[view].heads[row]),
    });
    const choices = (view) =>
      grouped(this[view].choices[row], 3).map(([head, share, guess]) => {
        const label = labelNamed(head === this[view].heads[row] ? this[view].labels[row] : guess);
        return { word: row + 1, head, label, share: share / SCALE };
      });
    return {
      id: row + 1,
      form: this.forms[row],
      line: this.lines[row],
      tag: data.names[this.tags[row]],
      lemma: data.names[this.lemmas[row]],
      feats: data.names[this.feats[row]],
      global: arc("global", "global"),
      local: arc("local", "local"),
      gold: arc("gold", "global"),
      choices: { global: choices("global"), local: choices("local") },
      labels: namedShares(this.labelChoices[row]),
      tags: namedShares(this.tagChoices[row] ?? []),
      tagShare: (this.tagChoices[row]?.[1] ?? SCALE) / SCALE,
      goldTag: data.names[this.gold.tags[row]],
      error: this.errors[row],
      explanation: this.explanations[row + 1],
      findings: this.findings.filter((finding) => finding.word === row + 1),
    };
  }
}

const sentences = new Map(data.sentences.map((record) => [record.position, new Sentence(record)]));
for (const finding of data.audit?.findings ?? []) sentences.get(finding.sentence)?.findings.push(finding);

/** The rows of the list: findings in an audit, and otherwise sentences. */
const entries = data.audit
  ? data.audit.findings.map((finding) => ({
      finding,
      position: finding.sentence,
      sentence: sentences.get(finding.sentence),
    }))
  : [...sentences.values()].map((sentence) => ({ position: sentence.position, sentence }));

/** Other findings give heads by their IDs. */
const isAboutName = (finding) => finding.kind === "label" || finding.kind === "tag";
const arcFindings = (word) => word.findings.filter((finding) => finding.kind !== "tag");
const isFlagged = (word) => (data.audit ? word.findings.length > 0 : word.error > 0);
const needsLook = (word) => isFlagged(word) || (!data.audit && Math.min(word.global.share, word.tagShare) < SURE);

/** The word to show first: the surest wrong head, or else the most doubtful word. */
function mostTelling(sentence) {
  const interest = ({ error, global }) =>
    error === WRONG_HEAD ? 2 + global.share : error + 1 - global.share;
  const words = sentence.words.filter(needsLook).sort((one, other) => interest(other) - interest(one));
  return words[0]?.id ?? 0;
}
