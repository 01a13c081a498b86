// The x of each word in a tree's drawing, and the height of each arc.

import { escapeControls, percent, shortened } from "./dom.js";
import { SURE } from "./sentence.js";

const canvas = document.createElement("canvas").getContext("2d");
export const FONT = getComputedStyle(document.body).fontFamily;
const MARGIN = 26;
export const LONGEST_FORM = 30;

const knownWidths = new Map();

export function textWidth(text, size) {
  const key = `${size} ${text}`;
  if (!knownWidths.has(key)) {
    canvas.font = `600 ${size}px ${FONT}`;
    knownWidths.set(key, canvas.measureText(escapeControls(text)).width);
  }
  return knownWidths.get(key);
}

const spanOf = (arc) => (arc.head === 0 ? Infinity : Math.abs(arc.head - arc.word));
export const bySpan = (arcs) => [...arcs].sort((one, other) => spanOf(one) - spanOf(other) || 0);
const endsOf = (arc) => [Math.min(arc.word, arc.head), Math.max(arc.word, arc.head)];

/** Give each arc a `level` above all shorter arcs that it overlaps, and return the highest. */
export function assignLevels(arcs, length) {
  const heights = new Array(length + 1).fill(0); // over the gap after each word
  let highest = 0;
  for (const arc of bySpan(arcs).filter((arc) => arc.head !== 0)) {
    const [left, right] = endsOf(arc);
    arc.level = 1 + Math.max(...heights.slice(left, right));
    heights.fill(arc.level, left, right);
    highest = Math.max(highest, arc.level);
  }
  const roots = arcs.filter((arc) => arc.head === 0);
  for (const arc of roots) arc.level = highest + 1;
  return highest + (roots.length > 0);
}

/** A predicted tag that is in doubt shows its probability. */
export const tagCaption = (word) =>
  word.tagProbability < SURE ? `${word.tag} ${percent(word.tagProbability)}` : word.tag;

/** The centre and width of each word, by ID, far enough apart for the captions of `arcs`. */
export function placeWords(sentence, arcs) {
  const widthOf = (word) =>
    Math.max(textWidth(shortened(word.form, LONGEST_FORM), 16), textWidth(`✕ ${tagCaption(word)}`, 10), 24) +
    12;
  const widths = [0, ...sentence.words.map(widthOf)];
  const centres = [MARGIN];
  for (let id = 1; id <= sentence.length; id++)
    centres[id] = centres[id - 1] + (widths[id - 1] + widths[id]) / 2 + 4;
  for (const arc of bySpan(arcs).filter((arc) => arc.head !== 0)) {
    const [left, right] = endsOf(arc);
    const shortfall = textWidth(arc.caption, 12) + 42 - (centres[right] - centres[left]);
    for (let id = right; shortfall > 0 && id <= sentence.length; id++) centres[id] += shortfall;
  }
  const width = Math.ceil(centres.at(-1) + widths.at(-1) / 2 + MARGIN);
  return { width, widths, centres: sentence.rtl ? centres.map((x) => width - x) : centres };
}
