// One sentence on show: its tree, the selected word's cards, and the heat map.

import { TreeDrawing } from "./arcs.js";
import { bidiIsolated, byId, counted, fill, html, setPressed } from "./dom.js";
import { saveTree } from "./export.js";
import { drawHeatmap, heatmapKey } from "./heatmap.js";
import { firstWordToShow, needsReview } from "./sentence.js";

const WIDE_HEATMAP_WORDS = 28;

const wordAt = ({ target }) => Number(target.closest("[data-word]")?.dataset.word ?? 0);

function comparisonText(sentence) {
  if (sentence.changes === 0) return "Both models choose the same heads.";
  const [local, global] = [sentence.rightHeads("local"), sentence.rightHeads("global")];
  const outcome = sentence.annotated ? `: ${local} → ${global} of ${sentence.annotated} as annotated` : "";
  return `The global model moves ${counted(sentence.changes, "head")} of the per-word model${outcome}.`;
}

/** A page subclasses it to draw the selected word's cards, in `drawCards(word)`. */
export class SentenceViewer {
  view = "global";
  map = "global";
  selected = 0;
  /** The IDs of the words that the search found. */
  matched = [];
  /** The IDs of the words whose arcs it found. */
  matchedArcs = [];

  constructor() {
    const on = (id, type, action) => byId(id).addEventListener(type, action);
    for (const id of ["tree", "heatmap"]) {
      on(id, "pointerover", (event) => this.point(wordAt(event)));
      on(id, "pointerleave", () => this.point(0));
      on(id, "click", (event) => event.target !== byId(id) && this.click(wordAt(event), event));
    }
    on(
      "tree",
      "focusin",
      (event) => event.target.matches(":focus-visible") && wordAt(event) && this.select(wordAt(event)),
    );
    on("views", "click", ({ target }) => target.value && this.setView(target.value));
    on("maps", "click", ({ target }) => target.value && this.setMap(target.value));
    on("fit", "click", () =>
      byId("fit").setAttribute("aria-pressed", byId("tree").classList.toggle("fitted")),
    );
    on("export", "click", () => this.sentence && saveTree(this.tree));
  }

  /** For `listenToKeys`. */
  get actions() {
    return [
      { keys: ["ArrowLeft"], title: "The word to the left", run: () => this.#stepWord(-1) },
      { keys: ["ArrowRight"], title: "The word to the right", run: () => this.#stepWord(1) },
      { keys: ["n"], title: "Next word in doubt, in error, or found", run: () => this.#nextWordToReview() },
      { keys: ["Escape"], title: "Select no word", run: () => this.select(0) },
      { keys: ["1"], title: "The parse", run: () => this.setView("global") },
      { keys: ["2"], title: "The per-word model's tree", run: () => this.setView("local") },
      { keys: ["3"], title: "The annotation", run: () => this.setView("gold") },
      { keys: ["f"], title: "Fit the tree to the window", run: () => byId("fit").click() },
      { keys: ["e"], title: "Save the tree as SVG", run: () => byId("export").click() },
    ];
  }

  /** `facts` go above the text. With `keepsScroll`, as after an edit, the tree moves only if the word is out of sight. */
  show(sentence, facts, word = firstWordToShow(sentence), keepsScroll = false) {
    Object.assign(this, { sentence, selected: word });
    byId("message").hidden = true;
    byId("sentence").hidden = false;
    byId("details").classList.toggle("long", sentence.length > WIDE_HEATMAP_WORDS);
    // After an edit the reader waits for the tree, so the heat map follows a frame later.
    if (keepsScroll) requestAnimationFrame(() => setTimeout(() => this.sentence && this.setMap(this.map)));
    else this.#drawHeatmap();
    fill(
      byId("place"),
      facts.filter(Boolean).map((fact) => bidiIsolated(fact)),
    );
    fill(byId("text"), sentence.text).dir = sentence.rtl ? "rtl" : "ltr";
    fill(byId("contrast"), comparisonText(sentence));
    byId("views").querySelector("[value=gold]").hidden = !sentence.annotated;
    this.setView(this.view, keepsScroll);
  }

  /** In place of a sentence. */
  showMessage(...content) {
    this.sentence = null;
    byId("sentence").hidden = true;
    fill(byId("message"), content).hidden = false;
  }

  setView(view, keepsScroll = false) {
    if (!this.sentence) return;
    this.view = view === "gold" && !this.sentence.annotated ? "global" : view;
    const hadFocus = byId("tree").contains(document.activeElement);
    setPressed(byId("views"), this.view);
    this.tree = new TreeDrawing(this.sentence, this.view);
    fill(byId("tree"), this.tree.element);
    for (const id of this.matched) this.tree.wordElement(id)?.classList.add("matched");
    for (const arc of this.tree.element.querySelectorAll(".above .arc"))
      arc.classList.toggle("matched", this.matchedArcs.includes(+arc.dataset.dependent));
    fill(
      byId("legend"),
      this.legend().map(([kind, text]) => html("li", { class: kind }, text)),
    );
    this.select(this.selected);
    this.#centre(this.selected || 1, keepsScroll);
    if (hadFocus) (this.tree.wordElement(this.selected) ?? byId("tree")).focus({ preventScroll: true });
  }

  legend() {
    return this.tree.legend;
  }

  click(id) {
    this.select(id);
  }

  select(id) {
    if (!this.sentence) return;
    this.selected = id;
    this.drawCards(this.sentence.words[id - 1]);
    this.point(0);
    const address = `#${this.sentence.position}.${id}`;
    if (location.hash !== address) history.replaceState(null, "", address);
  }

  /** Show the rivals of the word under the pointer, or with 0 those of the selected word. */
  point(id) {
    const active = id || this.selected;
    this.tree.highlight(active, this.selected);
    for (const row of byId("heatmap").querySelectorAll("[data-word]"))
      row.classList.toggle("active", +row.dataset.word === active);
  }

  focusWord(id) {
    this.select(id);
    this.tree.wordElement(id).focus({ preventScroll: true });
    this.#centre(id, true);
  }

  setMap(map) {
    this.map = map;
    this.#drawHeatmap();
    this.point(0);
  }

  #stepWord(rightwards) {
    if (!this.sentence) return;
    const id = this.selected ? this.selected + (this.sentence.rtl ? -rightwards : rightwards) : 1;
    if (id >= 1 && id <= this.sentence.length) this.focusWord(id);
  }

  #nextWordToReview() {
    const words =
      this.sentence?.words.filter(
        this.matched.length > 1 ? ({ id }) => this.matched.includes(id) : needsReview,
      ) ?? [];
    const next = words.find((word) => word.id > this.selected) ?? words[0];
    if (next) this.focusWord(next.id);
  }

  #centre(id, onlyIfHidden) {
    const [word, frame] = [this.tree.wordElement(id), byId("tree")].map((element) =>
      element.getBoundingClientRect(),
    );
    const isInSight =
      word.left >= frame.left &&
      word.right <= frame.right &&
      word.top >= frame.top &&
      word.bottom <= frame.bottom;
    if (onlyIfHidden && isInSight) return;
    byId("tree").scrollLeft += word.x + word.width / 2 - (frame.x + frame.width / 2);
    byId("tree").scrollTop += word.y + word.height / 2 - (frame.y + 0.65 * frame.height);
  }

  #drawHeatmap() {
    fill(byId("heatmap"), drawHeatmap(this.sentence, this.map, byId("heatmap").clientWidth));
    setPressed(byId("maps"), this.map);
    fill(byId("heatmap-key"), heatmapKey(this.sentence, this.map));
  }
}
