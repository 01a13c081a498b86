// The selected sentence, word and view, and the events that change them. The URL ends in #sentence.word.

const WIDE_HEATMAP_WORDS = 28;

function totals() {
  if (data.audit) return { sentences: data.audit.read, findings: data.audit.found };
  const total = (count) => sum([...sentences.values()].map(count));
  const annotated = total((sentence) => sentence.annotated);
  const score = (count) => ((100 * total(count)) / annotated).toFixed(2);
  return {
    words: total((sentence) => sentence.length),
    ...(hasGold && {
      UAS: score((sentence) => sentence.rightHeads("global")),
      LAS: score((sentence) => sentence.annotated - sentence.errorCount),
      "UAS of the per-word model": score((sentence) => sentence.rightHeads("local")),
    }),
  };
}

function drawHeader() {
  const mode = data.audit ? "audit" : "inspect";
  document.title = escapeControls(`${data.source} · gibbsdep ${mode}`);
  fill(byId("mode"), mode);
  fill(byId("source"), data.source);
  const item = ([name, value]) =>
    html("div", {}, html("dt", { class: "quiet" }, name), html("dd", {}, value.toLocaleString("en")));
  fill(byId("totals"), Object.entries(totals()).map(item));
}

function comparisonText(sentence) {
  if (sentence.changes === 0) return "Both models choose the same heads.";
  const [local, global] = [sentence.rightHeads("local"), sentence.rightHeads("global")];
  const outcome = sentence.annotated ? `: ${local} → ${global} of ${sentence.annotated} as annotated` : "";
  return `The global model moves ${counted(sentence.changes, "head")} of the per-word model${outcome}.`;
}

function switchTheme() {
  const { dataset } = document.documentElement;
  const isDark = dataset.theme
    ? dataset.theme === "dark"
    : matchMedia("(prefers-color-scheme: dark)").matches;
  dataset.theme = isDark ? "light" : "dark";
}

class App {
  view = data.audit ? "gold" : "global";
  map = "global";
  selected = 0;
  list = new EntryList((entry) => this.open(entry));

  open(entry, word = entry.finding?.word) {
    const { sentence, finding } = entry;
    this.sentence = sentence;
    this.list.show(entry);
    byId("sentence").hidden = !sentence;
    byId("message").hidden = Boolean(sentence);
    if (!sentence) {
      fill(
        byId("message"),
        `Sentence ${entry.position} cannot be read. Line ${finding.line}: `,
        bidiIsolated(finding.note),
      );
      history.replaceState(null, "", `#${entry.position}`);
      return;
    }
    const facts = [
      `Sentence ${sentence.position}`,
      sentence.id !== String(sentence.position) && sentence.id,
      `line ${sentence.line}`,
      !data.audit && `all heads right: ${percent(sentence.treeProbability)}`,
    ];
    fill(byId("place"), facts.filter(Boolean).map(bidiIsolated));
    fill(byId("text"), sentence.text).dir = sentence.rtl ? "rtl" : "ltr";
    fill(byId("contrast"), comparisonText(sentence));
    byId("views").querySelector("[value=gold]").hidden = !sentence.annotated;
    byId("details").classList.toggle("long", sentence.length > WIDE_HEATMAP_WORDS);
    this.selected = word ?? firstWordToShow(sentence);
    this.#drawHeatmap();
    this.setView(this.view);
  }

  setView(view) {
    if (!this.sentence) return;
    this.view = view === "gold" && !this.sentence.annotated ? "global" : view;
    const hadFocus = byId("tree").contains(document.activeElement);
    setPressed(byId("views"), this.view);
    this.tree = new TreeDrawing(this.sentence, this.view);
    fill(byId("tree"), this.tree.element);
    fill(
      byId("legend"),
      this.tree.legend.map(([kind, text]) => html("li", { class: kind }, text)),
    );
    this.select(this.selected);
    this.#centre(this.selected || 1);
    if (hadFocus) (this.tree.wordElement(this.selected) ?? byId("tree")).focus({ preventScroll: true });
  }

  setMap(map) {
    this.map = map;
    this.#drawHeatmap();
    this.point(0);
  }

  select(id) {
    if (!this.sentence) return;
    this.selected = id;
    const word = this.sentence.words[id - 1];
    fill(byId("word"), wordCard(this.sentence, word));
    fill(byId("explanation"), explanationCard(this.sentence, word));
    this.point(0);
    history.replaceState(null, "", `#${this.sentence.position}.${id}`);
  }

  /** Show the rivals of the word under the pointer, or with 0 those of the selected word. */
  point(id) {
    const active = id || this.selected;
    this.tree.highlight(active, this.selected);
    for (const row of byId("heatmap").querySelectorAll("[data-word]"))
      row.classList.toggle("active", +row.dataset.word === active);
  }

  stepWord(rightwards) {
    if (!this.sentence) return;
    const id = this.selected ? this.selected + (this.sentence.rtl ? -rightwards : rightwards) : 1;
    if (id >= 1 && id <= this.sentence.length) this.#focus(id);
  }

  nextWordToReview() {
    const words = this.sentence?.words.filter(needsReview) ?? [];
    const next = words.find((word) => word.id > this.selected) ?? words[0];
    if (next) this.#focus(next.id);
  }

  followAddress() {
    const [position, word] = (location.hash.match(/\d+/g) ?? [data.first]).map(Number);
    const own = entries.filter((entry) => entry.position === position);
    const entry = own.find(({ finding }) => finding?.word === word) ?? own[0] ?? entries[0];
    if (entry) this.open(entry, own.length && word <= entry.sentence?.length ? word : undefined);
    else fill(byId("message"), "The audit found nothing suspect.").hidden = false;
  }

  #focus(id) {
    this.select(id);
    this.tree.wordElement(id).focus({ preventScroll: true });
    this.#centre(id);
  }

  #centre(id) {
    const [word, frame] = [this.tree.wordElement(id), byId("tree")].map((element) =>
      element.getBoundingClientRect(),
    );
    byId("tree").scrollLeft += word.x + word.width / 2 - (frame.x + frame.width / 2);
    byId("tree").scrollTop += word.y + word.height / 2 - (frame.y + 0.65 * frame.height);
  }

  #drawHeatmap() {
    setPressed(byId("maps"), this.map);
    fill(byId("heatmap"), drawHeatmap(this.sentence, this.map, byId("heatmap").clientWidth));
    fill(byId("heatmap-key"), heatmapKey(this.sentence, this.map));
  }
}

function listenToPointer(app) {
  const on = (id, type, action) => byId(id).addEventListener(type, action);
  const wordAt = ({ target }) => Number(target.closest("[data-word]")?.dataset.word ?? 0);
  for (const id of ["tree", "heatmap"]) {
    on(id, "pointerover", (event) => app.point(wordAt(event)));
    on(id, "pointerleave", () => app.point(0));
    on(id, "click", (event) => event.target !== byId(id) && app.select(wordAt(event)));
  }
  on("tree", "focusin", (event) => wordAt(event) && app.select(wordAt(event)));
  on("views", "click", ({ target }) => target.value && app.setView(target.value));
  on("maps", "click", ({ target }) => target.value && app.setMap(target.value));
  on("fit", "click", () => byId("fit").setAttribute("aria-pressed", byId("tree").classList.toggle("fitted")));
  on("export", "click", () => app.sentence && saveTree(app.tree));
  on("theme", "click", switchTheme);
  on("show-help", "click", () => byId("help").showModal());
}

const app = new App();
drawHeader();
listenToPointer(app);
listenToKeys(app);
addEventListener("hashchange", () => app.followAddress());
app.followAddress();
