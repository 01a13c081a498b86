// The matrix of marginals: a row for each word, a column for each head. Only likely cells are drawn.

import { percent, shortened, svg } from "./dom.js";
import { textWidth } from "./layout.js";
import { WRONG_HEAD } from "./sentence.js";

const LONGEST_AXIS_NAME = 12;

function headProbabilities(word, map) {
  const probabilities = new Map(
    word.candidates[map === "local" ? "local" : "global"].map((arc) => [arc.head, arc.probability]),
  );
  if (map === "change") {
    for (const { head, probability } of word.candidates.local)
      probabilities.set(head, (probabilities.get(head) ?? 0) - probability);
  }
  return probabilities;
}

const cellBox = (head, size) => ({ x: head * size + 1, y: 1, width: size - 2, height: size - 2, rx: 2 });

function drawCell(sentence, word, head, probability, size, map) {
  const amount =
    map === "change"
      ? `${probability < 0 ? "−" : "+"}${Math.abs(100 * probability).toFixed(1)} points`
      : percent(probability);
  return [
    svg(
      "rect",
      {
        ...cellBox(head, size),
        class: `cell ${probability < 0 ? "rival" : "model"}`,
        "fill-opacity": Math.abs(probability) ** 0.7,
      },
      svg("title", {}, `Head ${head} ${sentence.formOf(head)} for word ${word.id} ${word.form}: ${amount}`),
    ),
    probability <= -0.05 &&
      svg("path", { class: "loss", d: `M${(head + 0.3) * size} ${size / 2}h${0.4 * size}` }),
  ];
}

export function drawHeatmap(sentence, map, availableWidth) {
  const names = ["ROOT", ...sentence.forms].map((form) => shortened(form, LONGEST_AXIS_NAME));
  const margin = Math.ceil(Math.max(...names.map((name) => textWidth(name, 11)))) + 8;
  const size = Math.max(12, Math.min(24, Math.floor((availableWidth - 1.5 * margin) / names.length)));
  const [across, down, top] = [names.length * size, sentence.length * size, Math.ceil(0.87 * margin) + 6];
  const rows = sentence.words.map((word) =>
    svg(
      "g",
      { "data-word": word.id, transform: `translate(0 ${(word.id - 1) * size})` },
      svg("rect", { class: "band", x: -margin, width: margin + across, height: size }),
      svg("text", { x: -6, y: size / 2 + 4 }, names[word.id]),
      svg("rect", { class: "diagonal", x: word.id * size, width: size, height: size }),
      [...headProbabilities(word, map)].map(([head, probability]) =>
        drawCell(sentence, word, head, probability, size, map),
      ),
      sentence.canHead(word.id, word.gold.head) &&
        word.error === WRONG_HEAD &&
        svg("rect", { class: "annotated", ...cellBox(word.gold.head, size) }),
    ),
  );
  const columns = names.map((name, head) =>
    svg("text", { class: "column", transform: `translate(${(head + 0.6) * size} -5) rotate(-60)` }, name),
  );
  const grid =
    names.map((_, n) => `M0 ${n * size}h${across}M${n * size} 0v${down}`).join("") + `M${across} 0v${down}`;
  return svg(
    "svg",
    {
      width: 1.5 * margin + across,
      height: top + down + 2,
      role: "img",
      "aria-label": "Heat map of head marginals",
    },
    svg(
      "g",
      { transform: `translate(${margin} ${top})` },
      rows,
      columns,
      svg("path", { class: "grid", d: grid }),
    ),
  );
}

export function heatmapKey(sentence, map) {
  return [
    "A row is a word and a column its head. ",
    map === "change"
      ? "Blue is probability that the global model adds to the per-word model's, and amber (−) what it takes away."
      : "Stronger is likelier.",
    sentence.errors.includes(WRONG_HEAD) && " A frame marks an annotated head that the parse missed.",
  ];
}
