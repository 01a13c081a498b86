// What `serve` and `annotate` share: the sentences, the edits that the server makes of them, and undo.
//
// Everything that a key or a click starts waits its turn in one queue, so quick typing does exactly what
// slow typing would. A change is a patch: at an index, these sentences give way to those. A patch is stored
// before it is drawn, so the screen never shows what the file does not hold.

import { byId, counted, fill, html } from "../../display/page/assets/dom.js";
import { HEADER_ACTIONS } from "../../display/page/assets/header.js";
import { keyCap, listenToKeys } from "../../display/page/assets/keys.js";
import { EntryList } from "../../display/page/assets/list.js";
import { editingActions, guardClick } from "./actions.js";
import { ServerError, asSentence, callServer, connection } from "./api.js";
import { EditableViewer } from "./editable_viewer.js";
import { SentenceItem, columnOf, itemRow, movedColumns } from "./item.js";
import { askPerson, withPicker } from "./picker.js";
import { askForValue, isUniversal, valuesInUse } from "./values.js";

const itemOf = (entry) => entry.item ?? entry;

/** A key that is pressed so soon after a sentence appears by itself was meant for the one before. */
export const REACTION_MS = 500;
const RANKED_COLUMNS = ["head", "deprel", "upos"];
const CONNECTION_NOTES = {
  silent: "The server has not answered for some seconds. This page goes on when it does.",
  stopped: "The server has stopped. Start it again, and this page goes on.",
};

/** A page subclasses it, and may replace `store`, `modelName`, `entries`, `row`, `findingsOf` and the two hooks. */
export class Editor {
  items = [];
  /** The one on show. */
  item = null;
  showsState = false;
  /** The per-word model doubles the time of an edit, so it runs only once the reader has asked to see it. */
  wantsLocal = false;
  /** A key or a click before this time cannot have been meant for what is on show. */
  seenFrom = 0;
  #done = [];
  #undone = [];
  /** The entry of the list that has been chosen and is not yet on show. */
  #chosen = null;
  #queue = Promise.resolve();
  #waiting = 0;
  #inUse = {};
  #positions = new Map();

  /** `orders` are for the list, whose entries are items, or {item, finding}. */
  constructor(orders) {
    this.viewer = new EditableViewer(this);
    const source = {
      orders,
      entries: () => this.entries(),
      row: (entry) => this.row(entry),
      searchText: (entry) =>
        [itemOf(entry).text, itemOf(entry).id, columnOf(itemOf(entry).conllu, "form").join(" ")].join("\n"),
      names: (entry) => [this.positionOf(itemOf(entry)), itemOf(entry).id],
      searchWords: (entry) =>
        itemOf(entry).rows.map(({ form, upos, deprel }) => ({ form, tag: upos, labels: [deprel] })),
    };
    this.list = new EntryList(source, (entry) => this.choose(entry));
  }

  /** `own` are the page's further actions, by name. Those with a `label` can be buttons. */
  start(own) {
    this.actions = { ...editingActions(this), ...own };
    this.#setBusy(0);
    const buttons = (names) => names.split(" ").map((name) => this.actions[name] && this.button(name));
    fill(
      byId("word-tools"),
      buttons("makeRoot confirm release splitWord joinWords splitSentence joinSentences"),
    );
    byId("views").before(
      html("div", { id: "sentence-tools", class: "tools" }, buttons("approve undo redo guess delete")),
    );
    byId("sentence").after(
      html(
        "div",
        { id: "news" },
        html("p", { id: "connection", class: "card", role: "alert" }),
        html("div", { id: "alert", class: "card bar", role: "alert", hidden: "" }),
      ),
    );
    connection.addEventListener("change", () => fill(byId("connection"), CONNECTION_NOTES[connection.state]));
    document.addEventListener("click", guardClick, true);
    addEventListener("hashchange", () => this.followAddress());
    byId("order").addEventListener("change", () => byId("list").focus());
    const listActions = this.list.actions.map((action) => ({ ...action, needsNoSentence: true }));
    const all = [
      ...Object.values(this.actions).filter(({ keys }) => keys),
      ...listActions,
      ...this.viewer.actions,
      ...HEADER_ACTIONS,
    ];
    listenToKeys(all, (action, event) => {
      if (!(event.repeat && action.label)) this.#perform(action); // a held key must not approve unseen sentences
    });
  }

  button(name) {
    const action = this.actions[name];
    const button = html(
      "button",
      { "data-action": name, title: action.title },
      action.label,
      action.keys && [" ", keyCap(action.keys[0])],
    );
    button.addEventListener("click", () => this.#perform(action));
    return button;
  }

  #perform(action) {
    const pressedAt = performance.now();
    if (action.isImmediate) return action.run();
    this.later(() => {
      if (!action.vouches || (pressedAt >= this.seenFrom && this.viewer.view === this.viewer.ownView))
        return action.run();
      this.viewer.setView(this.viewer.ownView, true);
      this.notify("This has only just appeared. Look at it, and then answer.");
    }, action.needsNoSentence);
  }

  /** Run `task` once those before it have ended, and the sentence that they chose is on show. */
  later(task, needsNoSentence = false) {
    this.#setBusy(1);
    this.#queue = this.#queue
      .then(() => needsNoSentence || this.#openChosen())
      .then(task)
      .catch((error) => this.fail(error))
      .finally(() => this.#setBusy(-1));
    return this.#queue;
  }

  #setBusy(change) {
    this.#waiting += change;
    document.querySelector("main").setAttribute("aria-busy", this.#waiting > 0);
  }

  /** An edit that makes no sense gets a note. Any other failure stays on show. */
  fail(error) {
    if (!(error instanceof ServerError)) reportError(error);
    if (error.status === 0) this.notify(html("span", { class: "alarm" }, "That was not done."));
    else if (error.status === 400 && this.viewer.sentence)
      this.notify(html("span", { class: "alarm" }, asSentence(error.message)));
    else this.alert(asSentence(error.message));
  }

  notify(content) {
    fill(byId("notice"), content);
  }

  /** With no text, the alert goes. */
  alert(text, ...buttons) {
    fill(byId("alert"), html("p", {}, text), buttons).hidden = !text;
  }

  call(name, parameters) {
    return callServer(name, { model: this.modelName(), ...parameters });
  }

  /** Make a call that answers with views of sentences. */
  view(name, parameters) {
    return this.call(name, { is_ud: isUniversal(this.items), with_local: this.wantsLocal, ...parameters });
  }

  /** The item's number in the file, from 1. */
  positionOf(item) {
    return this.#positions.get(item);
  }

  modelName() {
    return null;
  }

  findingsOf() {
    return [];
  }

  row(item) {
    return itemRow(item, this.positionOf(item));
  }

  entries() {
    return this.items;
  }

  /** Keep a patch, or throw. */
  async store() {}

  /** This hook is called after each patch. */
  changed() {}

  /** This hook is called when another sentence or word is selected. */
  placeChanged() {}

  setItems(items) {
    this.items = items;
    this.#inUse = {};
    this.#positions = new Map(items.map((item, index) => [item, index + 1]));
    this.list.arrange();
  }

  forgetHistory() {
    [this.#done, this.#undone] = [[], []];
  }

  /**
   * `options` are those of `showView`; `rowsBefore`, if the sentence is already on show; and `reactionMs`, the
   * time that the reader needs to notice a sentence or a change that they did not ask for.
   */
  choose(entry, options = {}) {
    this.list.show(entry);
    this.#chosen = { entry, options: { ...options, word: options.word ?? entry.finding?.word } };
    this.later(() => {});
  }

  async #openChosen() {
    if (!this.#chosen) return;
    const { entry, options } = this.#chosen;
    const item = itemOf(entry);
    this.#chosen = null;
    try {
      if (item.error) throw new ServerError(`${item.error}. Mend it in a text editor; this page will notice`);
      const view = await this.#storedView(item);
      const isSame = options.rowsBefore?.length === item.rows.length;
      const moved = movedColumns(isSame ? options.rowsBefore : [], item.rows, {});
      this.item = item;
      this.viewer.matched = this.list.search.words(entry);
      this.#show(view, { ...options, moved }, !isSame || view.conllu !== this.viewer.conllu);
    } catch (error) {
      if (!(error instanceof ServerError)) throw error;
      this.showMessage(asSentence(error.message));
    }
  }

  /** A sentence with no tree is parsed when it is opened. If that cannot be stored, it is shown bare. */
  async #storedView(item) {
    const view = await this.view("show", { conllu: item.conllu });
    if (view.conllu === item.conllu) return view;
    try {
      const patch = { index: this.positionOf(item) - 1, old: [item.snapshot], added: [view], byParser: true };
      await this.store(patch);
      item.update({ ...view, isEdited: item.isEdited });
      this.list.draw();
      return view;
    } catch {
      return this.view("show", { conllu: item.conllu, fills: false });
    }
  }

  /** Show the sentence again, with the per-word model's parse from now on, and then call `task`. */
  withLocal(task) {
    this.wantsLocal = true;
    this.#chosen ??= { entry: this.item, options: { word: this.viewer.selected, keepsScroll: true } };
    this.later(task);
  }

  showMessage(...content) {
    this.item = null;
    this.viewer.showMessage(...content);
  }

  #show(view, options, isNew) {
    const followers = options.moved.filter((columns) => columns.length > 0).length;
    const warnings = view.state === "draft" ? view.warnings : []; // they are about the parser's guesses
    const findings = this.findingsOf(this.item).filter((finding) => this.item.isOpen(finding));
    this.viewer.showView(view, { position: this.positionOf(this.item), findings, ...options });
    if (isNew || followers > 0) this.seenFrom = performance.now() + (options.reactionMs ?? 0);
    this.notify([
      followers > 0 && `${counted(followers, "word")} changed too. `,
      [...(view.notes ?? []), ...warnings.map(asSentence)].map((note) =>
        html("span", { class: "rival" }, note, " "),
      ),
    ]);
  }

  /** Have the server edit the sentence on show, or it and the next; store that, and draw it. False if the person declines. */
  async edit(name, parameters = {}, count = 1) {
    const { viewer, item } = this;
    if (!item) return false;
    const index = this.positionOf(item) - 1;
    const old = this.items.slice(index, index + count).map((each) => each.snapshot);
    if (old.length < count) throw new ServerError("this is the last sentence", 400);
    const request = { sentences: old.map(({ conllu }) => conllu), name, arguments: parameters };
    let answer = await this.view("edit", request);
    if (answer.question) {
      if ((await askPerson(answer.question)) === null) return false;
      answer = await this.view("edit", { ...request, is_confirmed: true });
    }
    const { sentences, notes, warnings } = answer;
    const word = parameters.word ?? viewer.selected;
    const added = sentences.map(({ conllu, state, doubt }) => ({ conllu, state, doubt, isEdited: true }));
    const patch = { index, old, added, word };
    await this.commit(patch);
    if (name === "delete") this.goTo(patch.index, { reactionMs: REACTION_MS });
    else {
      this.item = this.items[patch.index];
      const moved = movedColumns(viewer.rows, this.item.rows, parameters);
      this.#show({ ...sentences[0], notes, warnings }, { word, moved, keepsScroll: true }, count > 1);
    }
    return true;
  }

  async commit(patch) {
    await this.#apply(patch);
    this.#done.push(patch);
    this.#undone = [];
  }

  /** `store` may correct the patch's index, if sentences have come or gone before it. */
  async #apply(patch) {
    const { old, added } = patch;
    patch.after ??= this.items[patch.index - 1]?.conllu;
    await this.store(patch);
    const items = added.map((entry) => new SentenceItem(entry));
    if (old.length > 0 && added.length > 0) (items[0] = this.items[patch.index]).update(added[0]);
    this.items.splice(patch.index, old.length, ...items);
    for (const column of Object.keys(this.#inUse))
      this.#inUse[column] = [...new Set([...this.#inUse[column], ...valuesInUse(items, column)])];
    if (old.length !== added.length) this.setItems(this.items);
    this.list.show(this.list.current);
    this.changed(patch);
  }

  /** Go to the sentence at this index, or the last before it. */
  goTo(index, options) {
    const item = this.items[Math.min(index, this.items.length - 1)];
    if (!item) return this.showEmpty();
    const own = this.list.shown.filter((entry) => itemOf(entry) === item);
    this.choose(own.find(({ finding }) => finding?.word === options.word) ?? own[0] ?? item, options);
  }

  /** Go to the address's `#sentence.word`. False if it has none. */
  followAddress() {
    const [position, word] = (location.hash.match(/\d+/g) ?? []).map(Number);
    if (position === undefined) return false;
    if (this.items[position - 1]) this.goTo(position - 1, { word });
    else {
      this.list.show(null);
      this.showMessage(`There is no sentence ${position}, since the last is ${this.items.length}.`);
    }
    return true;
  }

  undo() {
    return this.#revert(this.#done, this.#undone, "undo");
  }

  redo() {
    return this.#revert(this.#undone, this.#done, "redo");
  }

  async #revert(source, target, verb) {
    const patch = source.at(-1);
    if (!patch) return this.notify(`There is nothing to ${verb}.`);
    const inverse = { ...patch, old: patch.added, added: patch.old };
    try {
      await this.#apply(inverse);
    } catch (error) {
      if (error.status === 409) source.pop(); // it can never be applied, and would block the earlier ones
      throw error;
    }
    source.pop();
    target.push(inverse);
    this.goTo(inverse.index, { word: patch.word, keepsScroll: true });
  }

  /** For the mouse, which names a word of the sentence that is on show now. */
  setLater(word, column, value) {
    const shownForms = () => this.viewer.sentence?.forms.join("\t");
    const forms = shownForms();
    this.later(() => forms === shownForms() && this.edit("set", { word, column, value }));
  }

  /** Ask for a value of the selected word, or with `isToken` the form of its multiword token, and set it. */
  pick(column, isToken = false) {
    const ask = async (picker, row) => {
      const { conllu, sentence } = this.viewer;
      const word = Number(row.id);
      const ranking = RANKED_COLUMNS.includes(column) && this.call("candidates", { conllu, word, column });
      const { candidates = [] } = await Promise.resolve(ranking).catch(() => ({}));
      const inUse = () => (this.#inUse[column] ??= valuesInUse(this.items, column));
      const token = isToken && sentence.multiwords.find(([first]) => first === word);
      return askForValue(
        picker,
        sentence,
        token ? { ...row, form: token[2] } : row,
        column,
        candidates,
        inUse,
      );
    };
    withPicker(this, ask, ({ value }, word) =>
      column === "form"
        ? this.edit("setForm", { word, value, is_token: isToken })
        : this.edit("set", { word, column, value }),
    );
  }
}
