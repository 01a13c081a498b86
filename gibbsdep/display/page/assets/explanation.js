// The card that says why one head beats another. Scores come as whole hundredths.

import { bidiIsolated, html, sum } from "./dom.js";
import { wordName } from "./word.js";

const SCOPES = { local: "Local: one arc at a time", global: "Global: several arcs together" };

const signed = (score) => `${score < 0 ? "−" : "+"}${(Math.abs(score) / 100).toFixed(2)}`;
/** The row that sums all other templates names no words, and would dwarf the bars. */
const isOneTemplate = ([, , withHead, withRival]) => Boolean(withHead || withRival);
const scopeTotal = (rows) => sum(rows.map(([, score]) => score));

/** Like `head=saw/VERB dep=dog`. Each value is isolated, or right-to-left words would shuffle the line. */
function matchText(match, kind, mark) {
  const pieces = match.split(/((?:^| )[\w+-]+=)/).map((piece, n) => (n % 2 ? piece : bidiIsolated(piece)));
  return match !== "" && html("span", { class: kind }, mark, pieces);
}

function reasonRow(row, largest, strings) {
  const [name, score, withHead, withRival] = row;
  const bar = html("i", {
    class: score < 0 ? "rival" : "model",
    style: { width: `${(50 * Math.abs(score)) / largest}%` },
  });
  const matches = [matchText(withHead, "model", "▸ "), matchText(withRival, "rival", "◂ ")];
  return html(
    "tr",
    { class: "reason" },
    html(
      "td",
      {},
      html("code", {}, strings[name].replace(/: $/, "")),
      html("div", { class: "matches" }, matches),
    ),
    html("td", { class: "score" }, signed(score)),
    html("td", { class: "bar-cell" }, isOneTemplate(row) && html("div", { class: "diverging-bar" }, bar)),
  );
}

function scopeTable(title, rows, largest, strings) {
  const heading = [
    html("th", {}, title),
    html("th", { class: "score" }, signed(scopeTotal(rows))),
    html("th", { class: "bar-cell" }),
  ];
  return html(
    "table",
    {},
    html("tr", {}, heading),
    rows.map((row) => reasonRow(row, largest, strings)),
  );
}

export function explanationCard(sentence, explanation, strings) {
  const { head, rival, moved, local, global } = explanation;
  const rows = [...local, ...global];
  const largest = Math.max(1, ...rows.filter(isOneTemplate).map(([, score]) => Math.abs(score)));
  const [first, second] = [
    ["model", head],
    ["rival", rival],
  ].map(([kind, id]) => html("span", { class: kind }, wordName(sentence, id)));
  return [
    html(
      "div",
      { class: "bar" },
      html("h2", {}, "Why ", first, " and not ", second, "?"),
      html("h2", { id: "difference" }, signed(scopeTotal(rows))),
    ),
    html(
      "p",
      { class: "quiet" },
      "The rows sum to the score of the parse with the first head\u00a0(▸), less that with the second\u00a0(◂).",
      moved.length > 0 && [
        " To keep a tree, these move too: ",
        moved.map((id, n) => [n > 0 && ", ", wordName(sentence, id)]),
        ".",
      ],
      scopeTotal(rows) < 0 && " The second wins this one comparison; probabilities weigh all trees.",
    ),
    Object.entries(SCOPES).map(([scope, title]) => scopeTable(title, explanation[scope], largest, strings)),
  ];
}
