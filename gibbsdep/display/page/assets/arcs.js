// The tree. One analysis stands above the words, and below them the arcs in which another
// differs, and the rival heads of the chosen word.

import { fill, percent, shortened, svg } from "./dom.js";
import { LONGEST_FORM, assignLevels, bySpan, placeWords, tagCaption, textWidth } from "./layout.js";
import { SURE, WRONG_HEAD, arcFindings, isFlagged } from "./sentence.js";

const LEVEL_HEIGHT = 24;
const CORNER_RADIUS = 10;
const WORD_HEIGHT = 50;
const MULTIWORD_HEIGHT = 18;
const MOST_RIVALS = 3;
const LEAST_RIVAL = 0.02;

function captioned(arc, kind, showsProbability = arc.probability < SURE) {
  const caption = [shortened(arc.label, LONGEST_FORM), showsProbability && percent(arc.probability)]
    .filter(Boolean)
    .join(" ");
  return { ...arc, kind, caption };
}

function suggestedArc(word, { kind, suggestion, suggestion_probability: probability }) {
  if (kind === "label") return { ...word.gold, label: suggestion, probability };
  const label = word.candidates.global.find((arc) => arc.head === suggestion)?.label ?? "";
  return { word: word.id, head: suggestion, label, probability };
}

/** An editor's marks become classes, like `checked-head` and `moved-deprel`. */
const markClasses = (word) =>
  ["checked", "moved"].flatMap((mark) => word[mark].map((column) => `${mark}-${column}`)).join(" ");

function markedArc(word, view) {
  const arc = upperArc(word, view);
  const isChecked = word.checked.includes("head") || word.checked.includes("deprel");
  return { ...arc, marks: markClasses(word), caption: isChecked ? `✓ ${arc.caption}` : arc.caption };
}

function upperArc(word, view) {
  if (view !== "gold") return captioned(word[view], "model");
  const isDisputed = word.isAudited ? arcFindings(word).length > 0 : isFlagged(word);
  if (!isDisputed) return captioned(word.gold, "plain", false);
  if (!word.isAudited) return captioned(word.gold, "gold", word.error === WRONG_HEAD);
  return captioned({ ...word.gold, probability: word.findings[0].annotated_probability }, "gold", true);
}

/** What to draw below the words: a legend, a colour, and each word's arcs. */
function comparisonOf(sentence, view) {
  if (view === "gold" && sentence.isAudited) {
    return ["suggested", "model", (word) => arcFindings(word).map((finding) => suggestedArc(word, finding))];
  }
  if (view === "gold")
    return ["parse, where it differs", "model", (word) => (word.error ? [word.global] : [])];
  if (view === "global")
    return ["annotation, where it differs", "gold", (word) => (word.error ? [word.gold] : [])];
  const changed = (word) => (word.global.head === word.local.head ? [] : [word.global]);
  return ["global model, where it differs", "plain", changed];
}

function rivalsOf(word, view) {
  const isRival = (arc) => arc.head !== word[view].head && arc.probability >= LEAST_RIVAL;
  return word.candidates[view === "local" ? "local" : "global"].filter(isRival).slice(0, MOST_RIVALS);
}

/** `base` is the y at which the arc meets the words; `up` is -1 above them and 1 below. */
function drawArc(arc, centres, base, up) {
  const top = base + up * (4 + arc.level * LEVEL_HEIGHT);
  const to = centres[arc.word];
  const direction = arc.head === 0 ? 0 : Math.sign(to - centres[arc.head]);
  const from = arc.head === 0 ? to : centres[arc.head] + direction * Math.max(6, 18 - 4 * arc.level);
  const bendStart = top - CORNER_RADIUS * up;
  const bracket = `M${from} ${base}V${bendStart}Q${from} ${top} ${from + direction * CORNER_RADIUS} ${top}H${to - direction * CORNER_RADIUS}Q${to} ${top} ${to} ${bendStart}`;
  const middle = (from + to) / 2;
  const width = arc.caption ? textWidth(arc.caption, 12) + (arc.kind === "rival" ? 12 : 4) : 0;
  const weight = {
    "stroke-width": 0.9 + 1.5 * arc.probability,
    "stroke-opacity": 0.55 + 0.45 * arc.probability,
  };
  return svg(
    "g",
    { class: `arc ${arc.kind} ${arc.marks ?? ""}`, "data-dependent": arc.word, "data-head": arc.head },
    svg("path", {
      class: "line",
      d: `${arc.head === 0 ? `M${to} ${top}` : bracket}V${base + 6 * up}`,
      ...(arc.kind === "gold" ? { "stroke-width": 1.6 } : weight),
    }),
    svg("path", { class: "tip", d: `M${to} ${base}l-4 ${8 * up}h8z` }),
    svg("rect", { x: middle - width / 2, y: top - 9, width, height: 18, rx: 9 }),
    svg("text", { x: middle, y: top + 4 }, arc.caption),
  );
}

/** Punctuation takes the direction of the sentence, so that brackets face the right way. */
const isRightToLeft = (sentence, word) => sentence.rtl && !/[A-Za-z0-9]/.test(word.form);

function drawWord(sentence, word, view, x, y, width) {
  const { probability, head, label } = word[view];
  const description =
    head === null ? "no head" : `${label} of ${sentence.formOf(head)}, ${percent(probability)}`;
  const isTagSuspect = word.findings.some(({ kind }) => kind === "tag");
  const attributes = {
    class: `word ${markClasses(word)}`,
    "data-word": word.id,
    tabindex: -1,
    role: "button",
  };
  return svg(
    "g",
    { ...attributes, "aria-label": `${word.form}: ${description}`, transform: `translate(${x} ${y})` },
    svg("rect", { class: "box", x: -width / 2, y: 2, width, height: WORD_HEIGHT - 4, rx: 7 }),
    svg(
      "text",
      { class: "form", y: 21, direction: isRightToLeft(sentence, word) ? "rtl" : "ltr" },
      shortened(word.form, LONGEST_FORM),
    ),
    word.moved.includes("upos") &&
      svg("rect", { class: "highlight", x: 4 - width / 2, y: 26, width: width - 8, height: 13, rx: 4 }),
    svg(
      "text",
      { class: `tag ${isTagSuspect ? "gold" : word.tagProbability < SURE ? "rival" : ""}`, y: 36 },
      word.checked.includes("upos") && "✓ ",
      tagCaption(word),
    ),
    isFlagged(word) && svg("text", { class: "tag gold", x: width / 2 - 3, y: 10 }, "✕"),
    svg("rect", { class: "track", x: -12, y: 40, width: 24, height: 3 }),
    svg("rect", {
      class: `confidence ${probability < SURE ? "rival" : "model"}`,
      x: -12,
      y: 40,
      width: 24 * probability,
      height: 3,
    }),
  );
}

/** A bracket under the words of a multiword token, with its spelling in the text. */
function drawMultiword([first, last, form], centres, y) {
  const [from, to] = [centres[first], centres[last]];
  return svg(
    "g",
    { class: "multiword" },
    svg("path", { d: `M${from} ${y - 3}v4H${to}v-4` }),
    svg("text", { x: (from + to) / 2, y: y + 14 }, shortened(form, LONGEST_FORM)),
  );
}

export class TreeDrawing {
  constructor(sentence, view) {
    const [lowerLegend, lowerKind, lowerArcs] = comparisonOf(sentence, view);
    const isDrawable = (arc) => sentence.canHead(arc.word, arc.head);
    // Beside a label in dispute, the head's probability would be taken for the label's.
    const isAudited = sentence.isAudited && view === "gold";
    const showsProbability = (arc) => isAudited || arc.head !== sentence.words[arc.word - 1][view].head;
    const above = sentence.words.map((word) => markedArc(word, view)).filter(isDrawable);
    const below = sentence.words
      .flatMap(lowerArcs)
      .filter(isDrawable)
      .map((arc) => captioned(arc, lowerKind, showsProbability(arc)));
    Object.assign(this, { sentence, view, below, rivals: svg("g", { class: "rivals" }) });
    this.element = this.#draw(above, below);
    this.legend = [
      view === "gold" ? ["plain", "annotation"] : ["model", "thicker is likelier"],
      view === "gold" &&
        sentence.words.some(isFlagged) && ["gold", sentence.isAudited ? "suspect" : "disputed"],
      below.length > 0 && [lowerKind, `below: ${lowerLegend}`],
      ["plain", "under a word: how sure its head is"],
      ["rival", "below: rival heads of the chosen word"],
    ].filter(Boolean);
  }

  wordElement(id) {
    return this.element.querySelector(`.word[data-word="${id}"]`);
  }

  /** Draw the rivals of the word `active`, which is the hovered or else the `selected` one. 0 is none. */
  highlight(active, selected) {
    const word = this.sentence.words[active - 1];
    const rivals = this.rivalArcs[active - 1] ?? [];
    if (active !== this.active)
      fill(
        this.rivals,
        rivals.map((arc) => drawArc(arc, this.centres, this.bottom, 1)),
      );
    this.active = active;
    this.element.classList.toggle("has-rivals", rivals.length > 0);
    for (const arc of this.element.querySelectorAll(".arc")) {
      arc.classList.toggle("active", +arc.dataset.dependent === active);
    }
    for (const element of this.element.querySelectorAll(".word")) {
      const id = +element.dataset.word;
      element.classList.toggle("active", id === active);
      element.classList.toggle("selected", id === selected);
      element.classList.toggle("is-head", id === word?.[this.view].head);
      element.tabIndex = id === (selected || 1) ? 0 : -1;
    }
  }

  /** The word's rival heads that are not drawn below it already, each on a level of its own. */
  #rivalArcs(word) {
    const own = this.below.filter((arc) => arc.word === word.id);
    const rivals = rivalsOf(word, this.view).filter((arc) => !own.some(({ head }) => head === arc.head));
    let level = 0;
    return bySpan(rivals).map((arc) => {
      do level++;
      while (own.some((other) => other.level === level));
      return { ...captioned(arc.head ? arc : { ...arc, label: arc.label || "root" }, "rival", true), level };
    });
  }

  #draw(above, below) {
    const { sentence, view } = this;
    const base = 22 + assignLevels(above, sentence.length) * LEVEL_HEIGHT;
    assignLevels(below, sentence.length);
    this.rivalArcs = sentence.words.map((word) => this.#rivalArcs(word));
    const lower = [...below, ...this.rivalArcs.flat()];
    const { width, widths, centres } = placeWords(sentence, [...above, ...lower]);
    const { multiwords } = sentence;
    Object.assign(this, { centres, bottom: base + WORD_HEIGHT + (multiwords.length && MULTIWORD_HEIGHT) });
    const height = this.bottom + Math.max(0, ...lower.map((arc) => arc.level)) * LEVEL_HEIGHT + 18;
    const layer = (name, arcs, ...place) =>
      svg(
        "g",
        { class: name },
        bySpan(arcs)
          .reverse()
          .map((arc) => drawArc(arc, centres, ...place)),
      );
    return svg(
      "svg",
      { width, height, viewBox: `0 0 ${width} ${height}`, role: "group", "aria-label": "Dependency tree" },
      layer("above", above, base, -1),
      layer("below", below, this.bottom, 1),
      sentence.words.map((word) => drawWord(sentence, word, view, centres[word.id], base, widths[word.id])),
      multiwords.map((token) => drawMultiword(token, centres, base + WORD_HEIGHT)),
      this.rivals,
    );
  }
}
