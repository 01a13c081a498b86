// The bar at the top of every page.

import { byId, escapeControls, fill, html } from "./dom.js";

function switchTheme() {
  const { dataset } = document.documentElement;
  const isDark = dataset.theme
    ? dataset.theme === "dark"
    : matchMedia("(prefers-color-scheme: dark)").matches;
  dataset.theme = isDark ? "light" : "dark";
}

export function drawHeader(mode, source) {
  document.title = escapeControls(`${source} · gibbsdep ${mode}`);
  fill(byId("mode"), mode);
  fill(byId("source"), source);
  byId("theme").addEventListener("click", switchTheme);
  byId("show-help").addEventListener("click", showHelp);
}

function showHelp() {
  byId("help").showModal();
  // Otherwise Close takes the focus, and a long help opens at its end.
  byId("help").querySelector("h2").focus();
}

export function drawTotals(totals) {
  const item = ([name, value]) =>
    html("div", {}, html("dt", { class: "quiet" }, name), html("dd", {}, value.toLocaleString("en")));
  fill(byId("totals"), Object.entries(totals).map(item));
}

export const HEADER_ACTIONS = [
  { keys: ["t"], title: "Light or dark", run: switchTheme },
  { keys: ["?"], title: "Help", run: showHelp, isImmediate: true },
];
