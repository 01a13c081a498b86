// The page of `gibbsdep annotate`. An edit counts only once the server has written it to the file.

import { byId, counted, fill, html, pageData } from "../../display/page/assets/dom.js";
import { drawHeader } from "../../display/page/assets/header.js";
import { findingRow } from "../../display/page/assets/list.js";
import { ServerError, asSentence, callServer, connection } from "./api.js";
import { Editor, REACTION_MS } from "./editor.js";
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
  file: ["In file order", () => 0],
  doubt: ["By doubt", approvedLast((item) => item.doubt ?? 0)],
  random: ["At random", approvedLast((item) => (item.shuffleKey ??= shuffleKey(item)))],
  audit: ["By the audit", (entry) => entry.finding?.suspicion ?? -1],
};

const needsAnswer = (entry) => (entry.finding ? entry.item.isOpen(entry.finding) : entry.state !== "checked");

/** The index of the item that a place names: the nearest with its text and ID, or else with one of them. */
function indexOfPlace(items, { position, id, text }) {
  const likeness = (item) => 2 * (Boolean(id) && item.id === id) + (item.text === text);
  const found = items.map((item, index) => [likeness(item), index]).filter(([score]) => score > 0);
  const distance = ([, index]) => Math.abs(index + 1 - position);
  return found.sort((one, other) => other[0] - one[0] || distance(one) - distance(other))[0]?.[1] ?? -1;
}

class TreebankEditor extends Editor {
  showsState = true;
  status = { revision: -1, outsideChanges: 0, jobs: {} };
  /** Entries of the list, or null before the first audit. */
  findings = null;
  /** The patch that could not be saved. No other is tried until it is saved or discarded. */
  unsaved = null;
  #revision = -1;
  #outsideChanges = 0;
  #isSaving = false;
  /** Whether the list has been sorted anew since the last answer, so that work goes on at its top. */
  #isSortedAnew = false;
  /** Whether the order that the reader chose is still being computed. */
  #awaitsOrder = false;
  #placeTimer;
  /** The words that the request in the search box matches, by item. */
  matches = new Map();

  /** A search also finds the sentences that have no finding. */
  entries() {
    if (byId("search").value.includes("{")) return this.items;
    if (byId("order").value !== "audit" || !this.findings?.length) return this.items;
    return byId("search").value.trim() ? [...this.findings, ...this.items] : this.findings;
  }

  /** Ask the server for the matches among these items, if the search box has a request in Grew's language. */
  async matchRequest(items) {
    const request = byId("search").value;
    const failed = (error) => ({ matches: [], problem: asSentence(error.message) });
    const { matches = [], problem } = request.includes("{")
      ? await callServer("search", { request }).catch(failed)
      : {};
    this.matches = new Map(matches.map(([index, words]) => [items[index], words]));
    fill(byId("mistake"), problem);
  }

  findingsOf(item) {
    return (this.findings ?? []).filter((entry) => entry.item === item).map((entry) => entry.finding);
  }

  row(entry) {
    const { item, finding } = entry;
    if (!finding) return super.row(entry);
    const answer = item.answerTo(finding);
    const place = answer ? `✓ ${answer}` : `sentence ${this.positionOf(item)}`;
    return findingRow(finding, (id) => item.formOf(id), place);
  }

  showEmpty() {
    this.list.show(null);
    this.showMessage("The file has no sentences yet. ", this.button("addText"));
  }

  changed(patch) {
    drawProgress(this.items, this.findings);
    // The server knows which findings are about the sentences that have come or gone.
    if (this.findings && patch && patch.old.length !== patch.added.length) this.#revision -= 1;
  }

  placeChanged() {
    const { item, viewer } = this;
    if (!item) return;
    const order = byId("order").value;
    const place = {
      position: this.positionOf(item),
      id: item.id,
      text: item.text,
      word: viewer.selected,
      order,
    };
    clearTimeout(this.#placeTimer);
    this.#placeTimer = setTimeout(() => callServer("keep_place", { place }).catch(() => {}), 150);
  }

  drawSaveState() {
    const states = {
      failed: this.unsaved,
      stopped: connection.state === "stopped",
      silent: connection.state === "silent",
      waiting: this.status.problem,
      saving: this.#isSaving,
      saved: true,
    };
    drawSaveState(Object.keys(states).find((name) => states[name]));
  }

  async store(patch) {
    if (this.unsaved)
      throw new ServerError("an earlier change is not saved; first try it again, or discard it", 400);
    const [old, added] = [patch.old, patch.added].map((side) => side.map(({ conllu }) => conllu));
    const doubts = patch.added.map(({ doubt }) => doubt ?? null);
    const request = {
      position: patch.index,
      old,
      new: added,
      after: patch.after,
      doubts,
      by_parser: patch.byParser,
    };
    this.#isSaving = true;
    this.drawSaveState();
    try {
      const { revision, position } = await callServer("save", request);
      // If something else has changed too, the items are fetched anew at the next poll.
      if (revision === this.#revision + 1) [this.#revision, patch.index] = [revision, position];
      else patch.index = this.#indexOf(patch);
      this.alert();
    } catch (error) {
      if (error.status !== 409 && !patch.byParser) this.unsaved = patch;
      throw Object.assign(error, { isOfSaving: true });
    } finally {
      this.#isSaving = false;
      this.drawSaveState();
    }
  }

  /** Where a patch belongs among the items that this page has. */
  #indexOf({ index, old }) {
    const isOld = (item) => item?.conllu === old[0]?.conllu;
    const found = isOld(this.items[index]) ? index : this.items.findIndex(isOld);
    return found < 0 ? Math.min(index, this.items.length - old.length) : found;
  }

  fail(error) {
    // A mere note would go when the server is back, and the sentence is drawn again.
    if (error.status === 0 && !error.isOfSaving && !this.unsaved)
      return this.alert("Your last step was not done, since the server had stopped. Do it again.");
    if (!error.isOfSaving) return super.fail(error);
    const buttons = this.unsaved ? [this.button("retry"), this.button("discard")] : [];
    this.alert(`Your last change is not saved. ${asSentence(error.message)}`, ...buttons);
  }

  async retry() {
    const patch = this.unsaved;
    if (!patch) return;
    this.unsaved = null;
    await this.commit(patch);
    this.#revision -= 1; // fetch all anew, since the first try may have reached the file after all
    this.goTo(patch.index, { word: patch.word, keepsScroll: true });
  }

  discard() {
    this.unsaved = null;
    this.alert();
    this.drawSaveState();
  }

  /** Make a call that answers with the status, and show that. */
  async ask(name, parameters) {
    drawStatus((this.status = await callServer(name, parameters)));
    fill(byId("problem"), this.status.problem && asSentence(this.status.problem));
    this.drawSaveState();
  }

  async poll() {
    try {
      const wasAuditing = this.status.jobs.audit?.isRunning;
      await this.ask("status");
      // Not awaited: a dialog may hold the queue, while the status must go on.
      if (this.status.revision > this.#revision) this.later(() => this.reload(), true);
      if (wasAuditing && this.status.jobs.audit?.isRunning === false && !this.status.jobs.audit.error)
        this.later(() => this.#informOfFindings(), true);
    } catch (error) {
      if (error.status) fill(byId("problem"), asSentence(error.message));
    }
    setTimeout(() => this.poll(), POLL_MS);
  }

  /** Fetch the whole file, and stay at the same sentence. */
  async reload() {
    if (this.status.revision <= this.#revision) return; // it was this page's own change
    const { sentences, findings, revision, outsideChanges, place } = await callServer("contents");
    const [isFirst, isFromOutside] = [this.#revision < 0, outsideChanges > this.#outsideChanges];
    const [old, chosen] = [this.items, this.list.current && (this.list.current.item ?? this.list.current)];
    const items = sentences.map((entry) => new SentenceItem(entry));
    [this.#revision, this.#outsideChanges] = [revision, outsideChanges];
    this.findings = findings?.map((finding) => ({ finding, item: items[finding.index] })) ?? null;
    if (isFirst && ORDERS[place?.order]) byId("order").value = place.order;
    const own = chosen && { position: this.positionOf(chosen), id: chosen.id, text: chosen.text };
    const isOnShow = chosen === this.item;
    await this.matchRequest(items);
    this.setItems(items);
    this.changed();
    this.#isSortedAnew = byId("order").value === "doubt";
    if (isFirst) this.#informOfImported();
    else if (isFromOutside) this.inform("The file was changed by another program, and has been read again.");
    if (isFirst && this.followAddress()) return;
    if (isFirst || this.#awaitsOrder || old.length === 0) return this.#resume(isFirst && place);
    if (!own) return this.list.show(null);
    const found = indexOfPlace(items, own);
    const index = found < 0 && items.length === old.length ? own.position - 1 : found;
    const stay = isOnShow && { word: this.viewer.selected, rowsBefore: this.viewer.rows, keepsScroll: true };
    if (index >= 0) return this.goTo(index, { ...stay, reactionMs: 2 * REACTION_MS });
    this.list.show(null);
    this.showMessage("The sentence that was on show is no longer in the file.");
  }

  #resume(place) {
    const index = place ? indexOfPlace(this.items, place) : -1;
    if (index >= 0) this.goTo(index, { word: place.word });
    else this.startAtTop();
  }

  /** Open the first entry that needs an answer. If the order is still being computed, wait for that. */
  startAtTop() {
    const { value: order } = byId("order");
    const { train, audit } = this.status.jobs;
    const hasDoubt = this.items.some(({ doubt }) => typeof doubt === "number");
    this.#awaitsOrder =
      order === "doubt"
        ? train?.isRunning && !hasDoubt
        : order === "audit" && audit?.isRunning && !this.findings;
    const { shown } = this.list;
    if (this.items.length === 0) this.showEmpty();
    else if (!this.#awaitsOrder && shown[0]) this.choose(shown.find(needsAnswer) ?? shown[0]);
    else if (this.#awaitsOrder) {
      this.list.show(null);
      this.showMessage("This order is still being computed, and its first sentence will open here.");
    }
  }

  choose(entry, options) {
    this.#awaitsOrder = false;
    super.choose(entry, options);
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

  /** The sentence on show stays, since the next key may be meant for it. */
  #informOfFindings() {
    const count = this.findings?.filter(needsAnswer).length;
    if (count > 0)
      this.inform(`The audit has ${counted(count, "open finding")}.`, this.button("showFindings"));
    else this.inform("The audit found nothing suspect.");
  }

  /** Go to the next entry of the list that still needs an answer. */
  goOn() {
    const { shown, current } = this.list;
    const at = this.#isSortedAnew ? 0 : shown.indexOf(current) + 1;
    this.#isSortedAnew = false;
    const next = [...shown.slice(at), ...shown.slice(0, at)].find(needsAnswer);
    if (next) this.choose(next, { reactionMs: REACTION_MS });
    else this.notify("Nothing is left in this list.");
  }
}

const editor = new TreebankEditor(ORDERS);
editor.start(treebankActions(editor));
document.body.classList.add("annotate");
drawHeader("annotate", pageData.file);
byId("theme").before(html("span", { id: "saved", role: "status" }));
byId("message").before(
  html(
    "div",
    { id: "status", class: "tools" },
    html("div", { id: "jobs", class: "quiet" }),
    ["stopJobs", "train", "audit", "addText"].map((name) => editor.button(name)),
  ),
);
byId("news").prepend(
  html("div", { id: "note", class: "card bar", hidden: "" }),
  html("p", { id: "problem", class: "card", role: "alert" }),
);
byId("search").after(html("p", { id: "mistake", class: "alarm", role: "status" }));
byId("search").title = "Words, an ID, label:obl, tag:VERB, or a request like pattern { V -[obj]-> O }";
editor.list.source.matchesOf = (entry) => editor.matches.get(entry);
editor.list.onSearch = () => {
  const query = byId("search").value;
  editor.later(async () => {
    if (query !== byId("search").value) return; // more has been typed since
    await editor.matchRequest(editor.items);
    editor.list.rearrange(false);
  }, true);
};
editor.list.onOrder = () =>
  editor.later(async () => {
    const needsAudit = byId("order").value === "audit" && !editor.findings;
    if (needsAudit && !editor.status.jobs.audit?.isRunning) await editor.ask("audit");
    editor.list.arrange();
    editor.startAtTop();
  }, true);
connection.addEventListener("change", () => {
  editor.drawSaveState();
  if (connection.state === "up" && editor.unsaved) editor.later(() => editor.retry());
});
addEventListener("beforeunload", (event) => {
  if (editor.unsaved || document.querySelector("main").ariaBusy === "true") event.preventDefault();
});
editor.drawSaveState();
editor.poll();
