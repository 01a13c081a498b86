// The card that says why one head beats another. Scores come as whole hundredths.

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

function reasonRow(row, largest) {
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
      html("code", {}, data.strings[name].replace(/: $/, "")),
      html("div", { class: "matches" }, matches),
    ),
    html("td", { class: "score" }, signed(score)),
    html("td", { class: "bar-cell" }, isOneTemplate(row) && html("div", { class: "diverging-bar" }, bar)),
  );
}

function scopeTable(title, rows, largest) {
  const heading = [
    html("th", {}, title),
    html("th", { class: "score" }, signed(scopeTotal(rows))),
    html("th", { class: "bar-cell" }),
  ];
  return html(
    "table",
    {},
    html("tr", {}, heading),
    rows.map((row) => reasonRow(row, largest)),
  );
}

function noExplanation(word) {
  if (data.audit) return "This page explains the most suspect heads.";
  if (!word || (word.error !== WRONG_HEAD && word.global.probability >= SURE)) {
    return "Heads that are wrong, or less than 90% likely, are explained here.";
  }
  return "This head is not explained. A long file's page explains errors first; inspect fewer sentences to see more.";
}

function explanationCard(sentence, word) {
  if (!word?.explanation) return html("p", { class: "quiet" }, noExplanation(word));
  const { head, rival, moved, local, global } = word.explanation;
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
    Object.entries(SCOPES).map(([scope, title]) => scopeTable(title, word.explanation[scope], largest)),
  ];
}
