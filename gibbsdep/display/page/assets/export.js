// The tree as a file of its own. Styles become attributes, which every SVG editor understands.

import { TreeDrawing } from "./arcs.js";
import { download, html, svg } from "./dom.js";
import { FONT } from "./layout.js";

const SHAPE_STYLES = ["fill", "stroke", "stroke-width", "stroke-dasharray", "stroke-linecap", "opacity"];
const TEXT_STYLES = ["fill", "font-size", "font-weight", "text-anchor"];
const ONLY_FOR_THE_PAGE = ["class", "tabindex", "role", "aria-label"];

function standalone(drawing) {
  const copy = drawing.cloneNode(true);
  const copies = copy.querySelectorAll("*");
  drawing.querySelectorAll("*").forEach((original, n) => {
    const style = getComputedStyle(original);
    for (const name of { g: ["opacity"], text: TEXT_STYLES }[original.tagName] ?? SHAPE_STYLES) {
      copies[n].setAttribute(name, style.getPropertyValue(name).replace("rgba(0, 0, 0, 0)", "none"));
    }
    for (const name of ONLY_FOR_THE_PAGE) copies[n].removeAttribute(name);
  });
  copy.setAttribute("font-family", FONT);
  copy.prepend(svg("rect", { width: "100%", height: "100%", fill: "white" }));
  return new XMLSerializer().serializeToString(copy);
}

/** The tree is drawn anew for paper: in the light theme, and with no selection and no editor's marks. */
export function saveTree({ sentence, view }) {
  const words = sentence.words.map((word) => ({ ...word, checked: [], moved: [] }));
  const { element } = new TreeDrawing(Object.create(sentence, { words: { value: words } }), view);
  const paper = html("div", { style: { colorScheme: "light", color: "var(--ink)" } }, element);
  document.body.append(paper);
  download(`sentence-${sentence.position}.svg`, "image/svg+xml", standalone(element));
  paper.remove();
}
