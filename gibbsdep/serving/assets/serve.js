// The page of `gibbsdep serve`: a text box whose sentences can be edited. The tab keeps them, not the server.

import { byId, download, html, pageData } from "../../display/page/assets/dom.js";
import { drawHeader } from "../../display/page/assets/header.js";
import { connection } from "./api.js";
import { Editor } from "./editor.js";
import { SentenceItem, withId } from "./item.js";
import { spelled, stretchesOf } from "./retyping.js";

const RECONNECT_MS = 1000;
const TYPING_PAUSE_MS = 250;

const textBox = html("textarea", {
  id: "input",
  dir: "auto",
  rows: 2,
  "aria-label": "Text to parse",
  placeholder: "Type a sentence, or paste text or CoNLL-U",
});
const modelMenu = html(
  "select",
  { id: "model", "aria-label": "Model" },
  Object.keys(pageData.models).map((name, n) => html("option", { value: n }, name)),
);

class TextEditor extends Editor {
  /** The text and the model that the items are of. */
  #parsed = { text: "" };
  /** Edited sentences that have left the box, by their spelling, in case they are typed or pasted back. */
  #shelf = new Map();

  modelName() {
    return Object.keys(pageData.models)[modelMenu.value];
  }

  showEmpty() {
    this.showMessage(
      "The tree appears as you type. Drag a word onto its head, or click a label or a tag, and the rest of the tree follows.",
    );
  }

  /** The box follows the edits, so that reading it again cannot take one back. */
  changed() {
    const { items } = this;
    const paragraph = (item) => (/^#\s*newpar/m.test(item.conllu) ? "\n\n" : " ") + item.text;
    const text = items.map(this.#parsed.isConllu ? (item) => item.conllu : paragraph).join("");
    const differs = this.#parsed.isConllu || spelled(text) !== spelled(textBox.value);
    if (differs && textBox.value === this.#parsed.text) textBox.value = this.#parsed.text = text.trimStart();
    this.#remember();
  }

  #remember() {
    const work = { parsed: this.#parsed, items: this.items.map((item) => item.snapshot) };
    sessionStorage.setItem("work", JSON.stringify(work));
  }

  /** Go on where the tab was before it was reloaded. */
  restore() {
    const { parsed, items } = JSON.parse(sessionStorage.getItem("work")) ?? {
      parsed: this.#parsed,
      items: [],
    };
    this.#parsed = parsed;
    textBox.value = parsed.text;
    modelMenu.value = Math.max(0, Object.keys(pageData.models).indexOf(parsed.model));
    this.setItems(items.map((entry) => new SentenceItem(entry)));
    if (items.length === 0 || !this.followAddress()) this.goTo(0, {});
  }

  /** Read the box again. A sentence that has been edited stays as it is for as long as the box has it. */
  async parseText() {
    const [text, model, old] = [textBox.value, this.modelName(), this.items];
    if (text === this.#parsed.text && model === this.#parsed.model) return;
    let { sentences: entries, isConllu } = await this.call("read_text", { text, earlier: [] });
    if (!isConllu) entries = await this.#withEdits(text, entries);
    const isOurs = (entry) => /^# draft_model_words/m.test(entry.conllu) && (isConllu || entry.isEdited);
    for (const entry of model === this.#parsed.model ? [] : entries.filter(isOurs)) {
      const request = { sentences: [entry.conllu], name: "guess", arguments: {} };
      Object.assign(entry, (await this.view("edit", request)).sentences?.[0]);
    }
    const items = entries.map((entry) => new SentenceItem(entry));
    const firstNew = items.findIndex((item, index) => item.conllu !== old[index]?.conllu);
    const stays = this.item && (firstNew < 0 || text === this.#parsed.text);
    const [index, word] = stays
      ? [this.positionOf(this.item) - 1, this.viewer.selected]
      : [Math.max(0, firstNew)];
    if (firstNew >= 0 || items.length !== old.length) this.forgetHistory();
    this.#parsed = { text, model, isConllu };
    this.alert();
    this.setItems(items);
    this.#remember();
    this.list.show(null);
    this.goTo(index, { word });
  }

  /** `whole` are the sentences of the text as the parser alone would have them. */
  async #withEdits(text, whole) {
    const old = this.#parsed.isConllu ? [] : this.items;
    const entries = [];
    for (const { item, rest, retyped } of stretchesOf(text, old)) {
      if (item) entries.push(item.snapshot);
      else {
        const earlier = retyped.map(({ conllu }) => conllu);
        const isWhole = rest === text && earlier.length === 0;
        const own = isWhole ? whole : (await this.call("read_text", { text: rest, earlier })).sentences;
        // The middle of a text opens no document, and a paragraph only after an empty line.
        const opening = /^\s*\n\s*\n/.test(rest) ? /^# newdoc.*\n/gm : /^# new(doc|par).*\n/gm;
        if (own[0] && entries.length > 0) own[0].conllu = own[0].conllu.replace(opening, "");
        for (const each of retyped) this.#shelf.set(spelled(each.text), each.snapshot);
        for (const entry of own) {
          const isEdited = /\bChecked=/.test(entry.conllu);
          entries.push(
            (!isEdited && this.#shelf.get(spelled(new SentenceItem(entry).text))) || { ...entry, isEdited },
          );
        }
      }
    }
    return entries.map((entry, index) => ({ ...entry, conllu: withId(entry.conllu, index + 1) }));
  }
}

const editor = new TextEditor({
  file: ["Text order", () => 0],
  doubt: ["Most doubt", (item) => item.doubt ?? 0],
});
const parseLater = () => editor.later(() => editor.parseText(), true);
editor.start({
  type: { keys: ["+"], title: "Go to the text box", run: () => textBox.focus(), isImmediate: true },
  download: {
    keys: ["c"],
    label: "Save CoNLL-U",
    title: "Save all the sentences as CoNLL-U",
    run: () => download("parsed.conllu", "text/plain", editor.items.map((item) => item.conllu).join("")),
  },
});
document.body.classList.add("serve");
drawHeader("serve", location.host);
byId("theme").before(modelMenu);
byId("export").after(editor.button("download"));
document.querySelector("main").prepend(textBox);

let typingTimer;
textBox.addEventListener("input", () => {
  clearTimeout(typingTimer);
  typingTimer = setTimeout(parseLater, TYPING_PAUSE_MS);
});
textBox.addEventListener("keydown", (event) => {
  if (event.isComposing || event.shiftKey || !["Enter", "Escape"].includes(event.key)) return;
  event.preventDefault();
  textBox.blur(); // the keys now edit the tree
  parseLater();
});
modelMenu.addEventListener("change", parseLater);

// A server that has stopped is asked until it is back, and then the box is read again.
setInterval(
  () => connection.state === "stopped" && editor.call("read_text", { text: "", earlier: [] }).catch(() => {}),
  RECONNECT_MS,
);
connection.addEventListener("change", () => {
  if (connection.state !== "up") return;
  parseLater().then(() => editor.item || editor.followAddress());
});
editor.restore();
if (!textBox.value) textBox.focus();
