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

/** The reader's search. `source` is that of an `EntryList`. */
class Search {
  constructor(query, source) {
    const terms = foldedForSearch(query)
      .split(/\s+/)
      .filter(Boolean)
      .map((term) => term.match(/^(label|tag):(.+)/)?.slice(1) ?? term);
    this.texts = terms.filter((term) => !Array.isArray(term));
    this.fields = terms.filter(Array.isArray);
    Object.assign(this, { query: query.trim(), source, isRequest: query.includes("{") && source.matchesOf });
  }

  /** 2 if the search is the sentence's whole ID, 1 if it is its number, and otherwise 0. */
  exactness(entry) {
    return this.query ? this.source.names(entry).map(String).lastIndexOf(this.query) + 1 : 0;
  }

  finds(entry) {
    if (this.isRequest) return Boolean(this.source.matchesOf(entry));
    const has = (text) =>
      (entry.foldedText ??= foldedForSearch(this.source.searchText(entry))).includes(text);
    return (
      this.exactness(entry) > 0 ||
      (this.texts.every(has) && (!this.fields.length || this.words(entry).length > 0))
    );
  }

  /** The IDs of the words that have the label and the tag, or if none is asked for, one of the terms. */
  words(entry) {
    if (this.isRequest) return this.source.matchesOf(entry) ?? [];
    const fits = (word, id) =>
      this.fields.length
        ? this.fields.every(([field, value]) => wordHas(word, field, value)) &&
          (entry.finding?.word ?? id) === id
        : this.texts.some((text) => foldedForSearch(word.form).includes(text));
    return this.source.searchWords(entry).flatMap((word, row) => (fits(word, row + 1) ? row + 1 : []));
  }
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
 * functions of an entry: its `row`, its `searchText`, its sentence's number and ID as `names`, and its
 * `searchWords`, each with a form, a tag and labels. A page that can search by a request in Grew's language
 * also has `matchesOf`, which gives the matched words of an entry that has any.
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
    byId("order").addEventListener("change", () => this.onOrder());
    byId("search").addEventListener("input", () => this.onSearch());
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
    const search = (this.search = new Search(byId("search").value, this.source));
    const found = this.entries.filter((entry) => search.finds(entry));
    const withFinding = new Set(found.map((entry) => entry.finding && entry.item));
    this.shown = found
      .filter((entry) => !withFinding.has(entry))
      .map((entry) => [entry, search.exactness(entry), key(entry)])
      .sort((one, other) => other[1] - one[1] || other[2] - one[2])
      .map(([entry]) => entry);
  }

  /** A page may replace it, to start elsewhere than at the top of a new order. */
  onOrder() {
    this.rearrange(true);
  }

  /** A page may replace it, to ask its server first. */
  onSearch() {
    this.rearrange(false);
  }

  /** After a search the entry on show stays, unless it is not found or the search names another. */
  rearrange(goesToTop) {
    this.arrange();
    const [top] = this.shown;
    const stays = !goesToTop && this.shown.includes(this.current) && !this.search.exactness(top);
    if (top) this.onChoice(stays ? this.current : top);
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
    const findings = this.shown.filter((each) => each.finding).length;
    const sentences = this.shown.length - findings;
    const ofAll = (count, isFinding, noun) => {
      const all = this.entries.filter((each) => Boolean(each.finding) === isFinding).length;
      return all > 0 && (count < all ? `${count.toLocaleString("en")} of ` : "") + counted(all, noun);
    };
    const counts = [
      ofAll(findings, true, "finding"),
      ofAll(sentences, false, this.source.noun || "sentence"),
    ];
    fill(byId("matches"), counts.filter(Boolean).join(", "));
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
