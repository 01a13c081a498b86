// The page of `gibbsdep serve`: a text box whose sentences can be edited. Nothing is kept on the server.

import { byId, download, html, pageData } from "../../display/page/assets/dom.js";
import { drawHeader } from "../../display/page/assets/header.js";
import { Editor } from "./editor.js";
import { SentenceItem } from "./item.js";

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
  #parsed = null;

  modelName() {
    return Object.keys(pageData.models)[modelMenu.value];
  }

  showEmpty() {
    this.showMessage(
      "The tree appears as you type. Click a word and then its head, or click a label or a tag, and the rest of the tree follows.",
    );
  }

  /** A sentence that is as it was keeps its edits. */
  async parseText() {
    const [text, model] = [textBox.value, this.modelName()];
    if (text === this.#parsed?.text && model === this.#parsed.model) return;
    const { sentences } = await this.call("read_text", { text });
    const old = model === this.#parsed?.model ? this.items : [];
    const items = sentences.map((entry, index) =>
      old[index]?.original === entry.conllu
        ? old[index]
        : Object.assign(new SentenceItem(entry), { original: entry.conllu }),
    );
    this.#parsed = { text, model };
    this.alert();
    this.forgetHistory();
    this.setItems(items);
    this.list.show(null);
    this.goTo(Math.max(0, old.length && items.findIndex((item, index) => item !== old[index])), {});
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
editor.showEmpty();
textBox.focus();
