// What `serve` and `annotate` share: the sentences, the edits that the server makes of them, and undo.
//
// Everything that a key or a click starts waits its turn in one queue, so quick typing does exactly what
// slow typing would. A change is a patch: at an index, these sentences give way to those.

import { byId, counted, fill, html } from "../../display/page/assets/dom.js";
import { HEADER_ACTIONS } from "../../display/page/assets/header.js";
import { keyCap, listenToKeys } from "../../display/page/assets/keys.js";
import { EntryList } from "../../display/page/assets/list.js";
import { editingActions } from "./actions.js";
import { ServerError, asSentence, callServer } from "./api.js";
import { EditableViewer } from "./editable_viewer.js";
import { SentenceItem, columnOf, itemRow, wordRows } from "./item.js";
import { ValuePicker } from "./picker.js";
import { askForValue, valuesInUse } from "./values.js";

const itemOf = (entry) => entry.item ?? entry;

const MOVABLE_COLUMNS = ["head", "deprel", "upos"];

/** For each word, the columns that changed other than the cell that was edited. */
function movedColumns(before, after, { word, column }) {
  if (before.length !== after.length) return [];
  const isEdited = (row, other) => row + 1 === word && other === column;
  return after.map((cells, row) =>
    MOVABLE_COLUMNS.filter((other) => cells[other] !== before[row][other] && !isEdited(row, other)),
  );
}

/** A page subclasses it, and may replace `store`, `modelName`, `entries`, `row` and `findingsOf`. */
export class Editor {
  items = [];
  /** The one on show. */
  item = null;
  showsState = false;
  /** The per-word model doubles the time of an edit, so it runs only once the reader has asked to see it. */
  wantsLocal = false;
  /** When a new model, or a change from outside, last moved the tree on show. */
  reparsedAt = -Infinity;
  #done = [];
  #undone = [];
  /** The entry of the list that has been chosen and is not yet on show. */
  #chosen = null;
  #view = null;
  #queue = Promise.resolve();
  #waiting = 0;
  #inUse = {};

  /** `orders` are for the list, whose entries are items, or {item, finding}. */
  constructor(orders) {
    this.viewer = new EditableViewer(this);
    const source = {
      orders,
      entries: () => this.entries(),
      row: (entry) => this.row(entry),
      searchText: (entry) =>
        [itemOf(entry).text, itemOf(entry).id, columnOf(itemOf(entry).conllu, "form").join(" ")].join("\n"),
      searchWords: (entry) => itemOf(entry).rows.map(({ upos, deprel }) => ({ tag: upos, labels: [deprel] })),
    };
    this.list = new EntryList(source, (entry) => this.choose(entry));
  }

  /** `own` are the page's further actions, by name. Those with a `label` can be buttons. */
  start(own) {
    this.actions = { ...editingActions(this), ...own };
    const bar = (id, names) =>
      html(
        "div",
        { id, class: "tools" },
        names.filter((name) => this.actions[name]).map((name) => this.button(name)),
      );
    byId("legend").after(
      html("div", { id: "finding" }), // below the tree, which must not move between two clicks
      html("p", { id: "notice", role: "status" }),
      html("div", { id: "fields" }),
      bar("word-tools", [
        "confirm",
        "release",
        "splitWord",
        "joinWords",
        "splitSentence",
        "joinSentences",
        "markAsGuessed",
      ]),
    );
    byId("views").before(bar("sentence-tools", ["approve", "undo", "redo"]));
    byId("message").before(html("div", { id: "alert", class: "card bar", role: "alert", hidden: "" }));
    // After a click, Enter and Space should be the page's keys again, and not the button's.
    document.addEventListener(
      "click",
      ({ target, detail }) => detail > 0 && target.closest("button")?.blur(),
      true,
    );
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
    if (action.isImmediate) action.run();
    else this.later(action.run, action.needsNoSentence);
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
    if (error.status === 400 && this.viewer.sentence)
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

  modelName() {
    return null;
  }

  findingsOf() {
    return [];
  }

  row(item) {
    return itemRow(item, this.items.indexOf(item) + 1);
  }

  entries() {
    return this.items;
  }

  /** Keep a patch, or throw. */
  async store() {}

  setItems(items) {
    this.items = items;
    this.#inUse = {};
    this.list.arrange();
  }

  forgetHistory() {
    [this.#done, this.#undone] = [[], []];
  }

  /** `options` are those of `showView`, and `rowsBefore`, from which to mark what has moved. */
  choose(entry, options = { word: entry.finding?.word }) {
    this.list.show(entry);
    this.#chosen = { item: itemOf(entry), options };
    this.later(() => {});
  }

  async #openChosen() {
    if (!this.#chosen) return;
    const { item, options } = this.#chosen;
    this.#chosen = null;
    try {
      if (item.error) throw new ServerError(`${item.error}. Mend it in a text editor; this page will notice`);
      const view = await this.call("show", { conllu: item.conllu, with_local: this.wantsLocal });
      this.item = item;
      const moved = movedColumns(options.rowsBefore ?? [], wordRows(view.conllu), {});
      if (moved.flat().length > 0) this.reparsedAt = performance.now();
      this.#show(view, { ...options, moved }, view.warnings);
    } catch (error) {
      if (!(error instanceof ServerError)) throw error;
      this.showMessage(asSentence(error.message));
    }
  }

  /** Show the sentence again, with the per-word model's parse from now on, and then call `task`. */
  withLocal(task) {
    this.wantsLocal = true;
    this.#chosen ??= { item: this.item, options: { word: this.viewer.selected, keepsScroll: true } };
    this.later(task);
  }

  showMessage(...content) {
    this.item = null;
    this.viewer.showMessage(...content);
  }

  #show(view, options, warnings = []) {
    this.#view = view;
    const position = this.items.indexOf(this.item) + 1;
    const findings = this.findingsOf(this.item).filter((finding) => new SentenceItem(view).isOpen(finding));
    this.viewer.showView(view, { position, findings, ...options });
    const followers = options.moved?.filter((columns) => columns.length > 0).length;
    this.notify([
      followers > 0 && `${counted(followers, "word")} moved. `,
      warnings.map((warning) => html("span", { class: "rival" }, asSentence(warning), " ")),
    ]);
  }

  /** Have the server make an edit of the sentence on show, or of it and the next; draw it, and store it. */
  async edit(name, parameters = {}, count = 1) {
    const { viewer, item } = this;
    if (!item) return;
    const index = this.items.indexOf(item);
    const old = this.items.slice(index, index + count).map((each) => each.snapshot);
    if (old.length < count) throw new ServerError("this is the last sentence", 400);
    const sentences = [viewer.conllu, ...old.slice(1).map(({ conllu }) => conllu)];
    const answer = await this.call("edit", {
      sentences,
      name,
      arguments: parameters,
      with_local: this.wantsLocal,
    });
    const [before, word] = [this.#view, parameters.word ?? viewer.selected];
    const moved = movedColumns(viewer.rows, wordRows(answer.sentences[0].conllu), parameters);
    this.#show(answer.sentences[0], { word, moved, keepsScroll: true }, answer.warnings);
    const added = answer.sentences.map(({ conllu, state }) => ({ conllu, state, doubt: item.doubt }));
    try {
      await this.commit({ index, old, added, word });
    } catch (error) {
      this.#show(before, { word, keepsScroll: true });
      throw error;
    }
  }

  async commit(patch) {
    await this.#apply(patch);
    this.#done.push(patch);
    this.#undone = [];
  }

  async #apply(patch) {
    const { index, old, added } = patch;
    await this.store(patch);
    const items = added.map((entry) => new SentenceItem(entry));
    if (old.length > 0 && added.length > 0) (items[0] = this.items[index]).update(added[0]);
    this.items.splice(index, old.length, ...items);
    for (const column of Object.keys(this.#inUse))
      this.#inUse[column] = [...new Set([...this.#inUse[column], ...valuesInUse(items, column)])];
    if (old.length !== added.length) this.list.arrange();
    this.list.show(this.list.current);
    this.changed();
  }

  /** Called after each patch. */
  changed() {}

  /** Go to the sentence at this index, or the last before it. */
  goTo(index, options) {
    const item = this.items[Math.min(index, this.items.length - 1)];
    if (!item) return this.showEmpty();
    const own = this.list.shown.filter((entry) => itemOf(entry) === item);
    this.choose(own.find(({ finding }) => finding?.word === options.word) ?? own[0] ?? item, options);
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
    this.goTo(patch.index, { word: patch.word, keepsScroll: true });
  }

  /** For the mouse, which names a word of the sentence that is on show now. */
  setLater(word, column, value) {
    const shownForms = () => this.viewer.sentence?.forms.join("\t");
    const forms = shownForms();
    this.later(() => forms === shownForms() && this.edit("set", { word, column, value }));
  }

  /** Open a picker now, and in its turn call `task` with it and the selected word's row. */
  withPicker(task) {
    const picker = new ValuePicker();
    this.later(async () => {
      const row = this.item && this.viewer.rows[this.viewer.selected - 1];
      if (row) await task(picker, row);
      else this.notify("Select a word first.");
    }).then(picker.cancel);
  }

  /** Ask for a value of the selected word, and set it. */
  pick(column) {
    this.withPicker(async (picker, row) => {
      const { conllu, sentence } = this.viewer;
      const word = Number(row.id);
      const { candidates = [] } = MOVABLE_COLUMNS.includes(column)
        ? await this.call("candidates", { conllu, word, column })
        : {};
      const inUse = () => (this.#inUse[column] ??= valuesInUse(this.items, column));
      const choice = await askForValue(picker, sentence, row, column, candidates, inUse);
      if (choice) await this.edit("set", { word, column, value: choice.value });
    });
  }
}
