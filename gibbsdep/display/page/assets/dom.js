// Making elements. Text only ever becomes a text node, so nothing from a treebank is read as markup.

export const byId = (id) => document.getElementById(id);

// What XML forbids, and what would break a line.
const CONTROLS = /[\0-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]/gu;
// These are invisible, and would reorder the text around them.
const DIRECTION_MARKS = /[\u202a-\u202e\u2066-\u2069]/g;
export const escapeControls = (text) =>
  String(text)
    .replace(DIRECTION_MARKS, "")
    .replace(CONTROLS, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`);

function append(parent, child) {
  if (Array.isArray(child)) for (const each of child) append(parent, each);
  else if (child instanceof Node) parent.append(child);
  else if (child !== null && child !== undefined && child !== false) parent.append(escapeControls(child));
  return parent;
}

export function fill(element, ...children) {
  element.replaceChildren(append(document.createDocumentFragment(), children));
  return element;
}

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    // The security policy forbids a style attribute.
    if (name === "style") Object.assign(element.style, value);
    else element.setAttribute(name, typeof value === "number" ? value : escapeControls(value));
  }
  return append(element, children);
}

export const html = (tag, attributes, ...children) =>
  build(document.createElement(tag), attributes, children);
export const svg = (tag, attributes, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const bidiIsolated = (text) => html("bdi", {}, text);
export const quiet = (...children) => html("span", { class: "quiet" }, children);
export const meter = (probability, kind) =>
  html(
    "span",
    { class: `meter ${kind}` },
    html("i", { style: { width: `${100 * Math.min(probability, 1)}%` } }),
  );

export function percent(probability) {
  if (probability < 0.01) return "<1%";
  return probability > 0.995 && probability < 1 ? ">99%" : `${Math.round(100 * probability)}%`;
}

export const counted = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

export function shortened(text, most) {
  const characters = [...text];
  return characters.length > most ? `${characters.slice(0, most - 1).join("")}…` : text;
}

export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const pageData = JSON.parse(byId("data").textContent);

export function download(name, type, content) {
  const address = URL.createObjectURL(new Blob([content], { type }));
  html("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}

export function setPressed(group, value) {
  for (const button of group.children) button.setAttribute("aria-pressed", button.value === value);
}
