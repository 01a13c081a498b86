// The list to search and sort. It is virtual: only the visible rows are in the DOM.

const ROW_HEIGHT = 58;
const OVERSCAN_ROWS = 4;
const hasPredictedTags = data.sentences.some((record) => record.tagCandidates.length > 0);

/** Each order has a title and a sort key; the greatest key comes first. */
const ORDERS = data.audit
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

/** Without case, accents and vowel points. */
const foldedForSearch = (text) =>
  text
    .normalize("NFD")
    .replace(/[\u0300-\u036f\u0591-\u05c7\u064b-\u065f\u0670]/g, "")
    .toLowerCase();

function wordHas(sentence, row, field, value) {
  if (field === "tag") return foldedForSearch(data.strings[sentence.tags[row]]) === value;
  const labels = [sentence.global, sentence.gold].map((tree) =>
    foldedForSearch(data.strings[tree.labels[row]]),
  );
  return labels.some((label) => label === value || label.startsWith(`${value}:`));
}

function matcher(query) {
  const terms = foldedForSearch(query)
    .split(/\s+/)
    .filter(Boolean)
    .map((term) => term.match(/^(label|tag):(.+)/)?.slice(1) ?? term);
  const texts = terms.filter((term) => !Array.isArray(term));
  const fieldTerms = terms.filter(Array.isArray);
  return (entry) => {
    const { sentence, finding } = entry;
    const searchText = () =>
      foldedForSearch([sentence?.text, sentence?.id, sentence?.forms.join(" "), finding?.note].join("\n"));
    if (!texts.every((text) => (entry.searchText ??= searchText()).includes(text))) return false;
    const fits = (row) => fieldTerms.every(([field, value]) => wordHas(sentence, row, field, value));
    if (fieldTerms.length === 0) return true;
    return (
      Boolean(sentence) && (finding ? fits(finding.word - 1) : sentence.forms.some((_, row) => fits(row)))
    );
  };
}

function sentenceRow({ sentence }) {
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

function findingRow({ sentence, finding }) {
  const side = (kind, value) =>
    html("bdi", { class: kind }, isAboutLabelOrTag(finding) ? value : sentence.formOf(value));
  const change = () => [side("gold", finding.annotated), " → ", side("model", finding.suggestion)];
  return [
    html(
      "p",
      {},
      finding.word && [html("b", {}, bidiIsolated(finding.form)), ": "],
      finding.note ?? change(),
    ),
    html(
      "div",
      { class: "facts quiet" },
      html("span", { class: "name" }, `${finding.kind} · line ${finding.line}`),
      html("span", { title: "Suspicion" }, finding.suspicion.toFixed(2)),
      meter(finding.suspicion, "gold"),
    ),
  ];
}

class EntryList {
  shown = entries;
  current = null;

  constructor(onChoice) {
    this.onChoice = onChoice;
    fill(
      byId("order"),
      Object.entries(ORDERS).map(([value, [title]]) => html("option", { value }, title)),
    );
    for (const id of ["order", "search"])
      byId(id).addEventListener("input", () => this.rearrange(id === "order"));
    byId("list").addEventListener("scroll", () => this.draw());
    byId("list").addEventListener("click", ({ target }) => {
      const row = target.closest(".row");
      if (row) onChoice(this.shown[row.dataset.index]);
    });
    new ResizeObserver(() => this.draw()).observe(byId("list"));
  }

  rearrange(goesToTop) {
    const key = ORDERS[byId("order").value][1];
    this.shown = entries.filter(matcher(byId("search").value)).sort((one, other) => key(other) - key(one));
    const next = goesToTop || !this.shown.includes(this.current) ? this.shown[0] : this.current;
    if (next && next !== this.current) this.onChoice(next);
    else this.show(this.current);
  }

  step(by) {
    const entry = this.shown[this.shown.indexOf(this.current) + by];
    if (entry) this.onChoice(entry);
  }

  show(entry) {
    this.current = entry;
    const list = byId("list");
    const top = Math.max(this.shown.indexOf(entry), 0) * ROW_HEIGHT;
    byId("rows").style.height = `${this.shown.length * ROW_HEIGHT}px`;
    const nearest = Math.min(top, Math.max(list.scrollTop, top + ROW_HEIGHT - list.clientHeight));
    const isFar = Math.abs(nearest - list.scrollTop) > 2 * ROW_HEIGHT;
    list.scrollTop = isFar ? top - ROW_HEIGHT * Math.floor(list.clientHeight / ROW_HEIGHT / 3) : nearest;
    const all = counted(entries.length, data.audit ? "finding" : "sentence");
    fill(
      byId("matches"),
      this.shown.length < entries.length && `${this.shown.length.toLocaleString("en")} of `,
      all,
    );
    this.draw();
  }

  draw() {
    const list = byId("list");
    const first = Math.max(0, Math.floor(list.scrollTop / ROW_HEIGHT) - OVERSCAN_ROWS);
    const visible = this.shown.slice(
      first,
      first + Math.ceil(list.clientHeight / ROW_HEIGHT) + 2 * OVERSCAN_ROWS,
    );
    fill(
      byId("rows"),
      visible.map((entry, n) => this.#row(entry, first + n)),
    );
    list.setAttribute("aria-activedescendant", `row-${this.shown.indexOf(this.current)}`);
  }

  #row(entry, index) {
    const style = { top: `${index * ROW_HEIGHT}px`, height: `${ROW_HEIGHT}px` };
    const aria = {
      role: "option",
      "aria-selected": entry === this.current,
      "aria-posinset": index + 1,
      "aria-setsize": this.shown.length,
    };
    const content = entry.finding ? findingRow(entry) : sentenceRow(entry);
    return html("div", { class: "row", id: `row-${index}`, "data-index": index, style, ...aria }, content);
  }
}
