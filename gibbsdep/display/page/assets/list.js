// The list to search and sort. It is virtual: only the visible rows are in the DOM.

import { bidiIsolated, byId, counted, fill, html, meter } from "./dom.js";
import { isAboutLabelOrTag } from "./sentence.js";

const ROW_HEIGHT = 58;
const OVERSCAN_ROWS = 4;

/** Without case, accents and vowel points. */
export const foldedForSearch = (text) =>
  text
    .normalize("NFD")
    .replace(/[\u0300-\u036f\u0591-\u05c7\u064b-\u065f\u0670]/g, "")
    .toLowerCase();

function wordHas({ tag, labels }, field, value) {
  if (field === "tag") return foldedForSearch(tag) === value;
  return labels.map(foldedForSearch).some((label) => label === value || label.startsWith(`${value}:`));
}

function matcher(query, { searchText, searchWords }) {
  const terms = foldedForSearch(query)
    .split(/\s+/)
    .filter(Boolean)
    .map((term) => term.match(/^(label|tag):(.+)/)?.slice(1) ?? term);
  const texts = terms.filter((term) => !Array.isArray(term));
  const fieldTerms = terms.filter(Array.isArray);
  const fits = (word) => fieldTerms.every(([field, value]) => wordHas(word, field, value));
  return (entry) => {
    const found = (text) => (entry.foldedText ??= foldedForSearch(searchText(entry))).includes(text);
    if (!texts.every(found)) return false;
    if (fieldTerms.length === 0) return true;
    return searchWords(entry).some(
      (word, row) => fits(word) && (!entry.finding || entry.finding.word === row + 1),
    );
  };
}

/** `formOf` gives the form of a word's ID. */
export function findingRow(finding, formOf, place) {
  const side = (kind, value) =>
    html("bdi", { class: kind }, isAboutLabelOrTag(finding) ? value : formOf(value));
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
      html("span", { class: "name" }, `${finding.kind} · ${place}`),
      html("span", { title: "Suspicion" }, finding.suspicion.toFixed(2)),
      meter(finding.suspicion, "gold"),
    ),
  ];
}

/**
 * `source` has `orders`, each a title and a sort key of which the greatest comes first; `entries()`; and
 * functions of an entry: its `row`, its `searchText`, and its `searchWords`, each with a tag and labels.
 */
export class EntryList {
  entries = [];
  shown = [];
  current = null;

  constructor(source, onChoice) {
    Object.assign(this, { source, onChoice });
    fill(
      byId("order"),
      Object.entries(source.orders).map(([value, [title]]) => html("option", { value }, title)),
    );
    byId("order").addEventListener("change", () => this.rearrange(true));
    byId("search").addEventListener("input", () => this.rearrange(false));
    byId("search").addEventListener("keydown", (event) => {
      if (!["Enter", "ArrowDown"].includes(event.key)) return;
      event.preventDefault();
      byId("list").focus();
    });
    byId("list").addEventListener("scroll", () => this.draw());
    byId("list").addEventListener("click", ({ target }) => {
      const row = target.closest(".row");
      if (row) onChoice(this.shown[row.dataset.index]);
    });
    new ResizeObserver(() => this.draw()).observe(byId("list"));
  }

  /** Fetch the entries, and filter and sort them as the reader has asked. */
  arrange() {
    this.entries = this.source.entries();
    const key = this.source.orders[byId("order").value][1];
    this.shown = this.entries
      .filter(matcher(byId("search").value, this.source))
      .sort((one, other) => key(other) - key(one));
  }

  rearrange(goesToTop) {
    this.arrange();
    const next = goesToTop || !this.shown.includes(this.current) ? this.shown[0] : this.current;
    if (next && next !== this.current) this.onChoice(next);
    else this.show(this.current);
  }

  /** For `listenToKeys`. */
  get actions() {
    return [
      { keys: ["ArrowDown", "j"], title: "Next in the list", run: () => this.step(1) },
      { keys: ["ArrowUp", "k"], title: "Previous in the list", run: () => this.step(-1) },
      { keys: ["/"], title: "Search", run: () => byId("search").select(), isImmediate: true },
    ];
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
    const all = counted(this.entries.length, this.entries[0]?.finding ? "finding" : "sentence");
    fill(
      byId("matches"),
      this.shown.length < this.entries.length && `${this.shown.length.toLocaleString("en")} of `,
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
    const content = this.source.row(entry);
    return html("div", { class: "row", id: `row-${index}`, "data-index": index, style, ...aria }, content);
  }
}
