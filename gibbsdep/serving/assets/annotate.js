// The page of `gibbsdep annotate`. An edit counts only once the server has written it to the file.

import { byId, counted, fill, html, pageData } from "../../display/page/assets/dom.js";
import { drawHeader } from "../../display/page/assets/header.js";
import { findingRow } from "../../display/page/assets/list.js";
import { ServerError, asSentence, callServer } from "./api.js";
import { Editor } from "./editor.js";
import { SentenceItem } from "./item.js";
import { drawProgress, drawSaveState, drawStatus } from "./status.js";
import { treebankActions } from "./treebank_actions.js";

const POLL_MS = 700;

/** A fixed number for each text, which sorts as if at random. */
function shuffleKey(item) {
  let hash = 0;
  for (const character of item.text)
    hash = Math.imul(hash ^ character.codePointAt(0), 0x9e3779b1) ^ (hash >>> 15);
  return hash / 2 ** 32 + 0.5;
}

const approvedLast = (key) => (item) => (item.state === "checked" ? -1 : key(item));
const ORDERS = {
  doubt: ["By doubt", approvedLast((item) => item.doubt ?? 0)],
  random: ["At random", approvedLast((item) => (item.shuffleKey ??= shuffleKey(item)))],
  file: ["In file order", () => 0],
  audit: ["By the audit", (entry) => entry.finding?.suspicion ?? 0],
};

class TreebankEditor extends Editor {
  showsState = true;
  status = { revision: -1, outsideChanges: 0, jobs: {} };
  /** Entries of the list, or null before the first audit. */
  findings = null;
  /** The patch that could not be saved. No other is tried until it is saved or discarded. */
  unsaved = null;
  #revision = -1;
  #isCutOff = false;
  /** Whether the list has been sorted anew since the last answer, so that work goes on at its top. */
  #isSortedAnew = false;

  entries() {
    return byId("order").value === "audit" && this.findings ? this.findings : this.items;
  }

  findingsOf(item) {
    return (this.findings ?? []).filter((entry) => entry.item === item).map((entry) => entry.finding);
  }

  row(entry) {
    const { item, finding } = entry;
    if (!finding) return super.row(entry);
    const answer = item.answerTo(finding);
    const place = answer ? `✓ ${answer}` : `sentence ${this.items.indexOf(item) + 1}`;
    return findingRow(finding, (id) => item.formOf(id), place);
  }

  showEmpty() {
    this.list.show(null);
    this.showMessage("The file has no sentences yet. ", this.button("addText"));
  }

  changed() {
    drawProgress(this.items);
  }

  async store(patch) {
    if (this.unsaved)
      throw new ServerError("an earlier change is not saved; first try it again, or discard it", 400);
    const [old, added] = [patch.old, patch.added].map((side) => side.map(({ conllu }) => conllu));
    drawSaveState("saving");
    try {
      const { revision } = await callServer("save", { position: patch.index, old, new: added });
      if (revision === this.#revision + 1) this.#revision = revision; // or else something else has changed too
      drawSaveState("saved");
      this.alert();
    } catch (error) {
      drawSaveState("failed");
      this.unsaved = error.status === 409 ? null : patch;
      throw Object.assign(error, { isOfSaving: true });
    }
  }

  fail(error) {
    if (error.status === 0) drawSaveState("stopped");
    if (!error.isOfSaving) return super.fail(error);
    this.alert(
      `Your last change is not saved: ${error.message}.`,
      this.unsaved && this.button("retry"),
      this.button("discard"),
    );
  }

  async retry() {
    const patch = this.unsaved;
    if (!patch) return;
    this.unsaved = null;
    await this.commit(patch);
    this.goTo(patch.index, { word: patch.word, keepsScroll: true });
  }

  discard() {
    this.unsaved = null;
    this.alert();
    drawSaveState(this.#isCutOff ? "stopped" : "saved");
  }

  /** Make a call that answers with the status, and show that. */
  async ask(name) {
    const status = await callServer(name);
    if (status.problem) throw new ServerError(status.problem);
    const wasCutOff = this.#isCutOff;
    this.#isCutOff = false;
    if (wasCutOff && !this.unsaved) this.discard();
    drawStatus((this.status = status));
  }

  async poll() {
    try {
      await this.ask("status");
      if (this.status.revision !== this.#revision) await this.later(() => this.reload());
    } catch (error) {
      this.#isCutOff = true;
      if (!this.unsaved) {
        drawSaveState("stopped");
        this.alert(`${asSentence(error.message)} Whatever was shown as saved was written to the file.`);
      }
    }
    setTimeout(() => this.poll(), POLL_MS);
  }

  /** Fetch the whole file, and stay at the same sentence. */
  async reload() {
    if (this.status.revision <= this.#revision) return; // it was this page's own change
    const { sentences, findings, revision, outsideChanges } = await callServer("contents");
    const [isFirst, hadFindings] = [this.#revision < 0, this.findings !== null];
    const [position, word] = (location.hash.match(/\d+/g) ?? []).map(Number);
    const [id, items] = [this.item?.id, sentences.map((entry) => new SentenceItem(entry))];
    this.#revision = revision;
    this.findings = findings?.map((finding) => ({ finding, item: items[finding.index] })) ?? null;
    if (this.findings && !hadFindings) byId("order").value = "audit";
    this.setItems(items);
    this.#isSortedAnew = !isFirst && byId("order").value === "doubt";
    this.changed();
    const sameId = id && items[position - 1]?.id !== id ? items.findIndex((item) => item.id === id) : -1;
    const startsAtTop = (isFirst && !position) || (this.findings && !hadFindings);
    if (startsAtTop && this.list.shown[0]) this.choose(this.list.shown[0]);
    else
      this.goTo(sameId < 0 ? (position || 1) - 1 : sameId, {
        word,
        keepsScroll: true,
        rowsBefore: this.viewer.rows,
      });
    if (!isFirst && outsideChanges !== this.outsideChanges)
      this.inform("The file was changed by another program, and has been read again.");
    else if (this.findings?.length === 0 && !hadFindings) this.inform("The audit found nothing suspect.");
    else if (isFirst) this.#informOfImported();
    this.outsideChanges = outsideChanges;
  }

  /** With no text, the note goes. */
  inform(text, ...buttons) {
    fill(byId("note"), html("p", {}, text), buttons, this.button("dismiss")).hidden = !text;
  }

  #informOfImported() {
    const count = this.items.filter((item) => item.state === "imported").length;
    const text = `The file came with ${counted(count, "tree")}. The parser takes them for a person's work, and never changes them.`;
    if (count > 0) this.inform(text, this.button("markAllAsGuessed"));
  }

  /** Go to the next entry of the list that still needs an answer. */
  goOn() {
    const { shown, current } = this.list;
    const at = this.#isSortedAnew ? 0 : shown.indexOf(current) + 1;
    this.#isSortedAnew = false;
    const isOpen = (entry) => (entry.finding ? entry.item.isOpen(entry.finding) : entry.state !== "checked");
    const next = [...shown.slice(at), ...shown.slice(0, at)].find(isOpen);
    if (next) this.choose(next);
    else this.notify("Nothing is left in this list.");
  }
}

const editor = new TreebankEditor(ORDERS);
editor.start(treebankActions(editor));
document.body.classList.add("annotate");
drawHeader("annotate", pageData.file);
byId("theme").before(html("span", { id: "saved", role: "status" }));
byId("alert").before(
  html(
    "div",
    { id: "status", class: "tools" },
    html("div", { id: "jobs", class: "quiet" }),
    ["stopJobs", "train", "audit", "addText"].map((name) => editor.button(name)),
  ),
  html("div", { id: "note", class: "card bar", hidden: "" }),
);
byId("order").addEventListener("change", () => {
  if (byId("order").value === "audit" && !editor.findings && !editor.status.jobs.audit?.is_running)
    editor.later(() => editor.ask("audit"));
});
addEventListener("beforeunload", (event) => {
  if (editor.unsaved || document.querySelector("main").ariaBusy === "true") event.preventDefault();
});
drawSaveState("saved");
editor.poll();
