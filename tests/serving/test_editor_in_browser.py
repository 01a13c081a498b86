"""The pages of `serve` and `annotate` as their users meet them, in headless Chromium."""

import resource
import shutil
from dataclasses import replace

import pytest

import gibbsdep
from experiments.common.udtools import validation_errors
from gibbsdep.serving.checked import state_of

sync_api = pytest.importorskip("playwright.sync_api", reason="the page's tests need playwright")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not CHROMIUM, reason="the page's tests need chromium")]
MARKUP = "<b>x</b><img>"


class Tab:
    """Each action returns once the page has finished with it."""

    def __init__(self, page):
        self.page = page

    def press(self, *keys):
        """As quickly as the keys can come."""
        for key in keys:
            self.page.keyboard.press(key)
        self.wait()

    def enter(self, key, text):
        self.page.keyboard.press(key)
        self.page.keyboard.type(f"{text}\n")
        self.wait()

    def click(self, *selectors):
        for selector in selectors:
            self.page.click(f'.word[data-word="{selector}"] .form' if isinstance(selector, int) else selector)
            self.wait()

    def wait(self, selector="main[aria-busy=false]"):
        self.page.wait_for_selector(selector)

    def text(self, selector):
        return self.page.inner_text(selector)

    @property
    def heads(self):
        script = "arcs => arcs.map(arc => [+arc.dataset.dependent, +arc.dataset.head])"
        return [head for _, head in sorted(self.page.locator(".above .arc").evaluate_all(script))]


@pytest.fixture(scope="module")
def browser():
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=CHROMIUM, args=["--disable-background-networking"]
        )
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    """Opens a tab. An error in a script, or a breach of the security policy, fails the test."""
    context, faults = browser.new_context(viewport={"width": 1400, "height": 1000}), []
    context.set_default_timeout(180_000)

    def open_tab(server, address="", ready=".word"):
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda message: "Failed to load" in message.text or faults.append(message.text))
        page.on("dialog", lambda dialog: dialog.accept())
        page.goto(server.address + address)
        page.wait_for_selector(ready)
        return Tab(page)

    yield open_tab
    context.close()
    assert not faults


@pytest.fixture
def path(tmp_path):
    return tmp_path / "treebank.conllu"


def unannotated(sentence):
    blank = ["_"] * len(sentence)
    return replace(sentence, lemmas=blank, upos=blank, xpos=blank, feats=blank, heads=None, labels=blank)


def test_typing_pinning_explaining_and_downloading(start, visit, text_model_path, text_parser):
    tab = visit(start("serve", text_model_path, "--jobs", "1"), ready="#input")
    text = "She saw the man with a telescope."
    tab.page.keyboard.type(text)
    tab.wait('.word[data-word="8"]')
    tab.press("Enter")
    (tree,) = text_parser.parse_text(text)
    assert tab.heads == tree.heads
    tab.press("2")
    assert tab.heads == next(text_parser.parse_text(text, local=True)).heads and "Per-word" in tab.text(
        "#word"
    )
    tab.press("1")
    bare = gibbsdep.Sentence.from_words(tree.forms)
    pinned = text_parser.posterior(bare).given(heads={4: 0})
    tab.click(4, "[data-action=makeRoot]")
    assert tab.heads == pinned.best().heads
    moved = [row + 1 for row, head in enumerate(tab.heads) if head != tree.heads[row] and row != 3]
    marked = tab.page.locator(".word.moved-head").evaluate_all(
        "words => words.map(word => +word.dataset.word)"
    )
    assert moved and marked == moved
    tab.click(7)
    shown = int(tab.text("#word .gauge >> nth=0").strip("<>%\n"))
    assert shown == pytest.approx(100 * pinned.marginals[6].max(), abs=1.1)
    tab.press("i")
    assert float(tab.text("#difference").replace("−", "-")) == pytest.approx(
        pinned.explain(7).difference, abs=0.006
    )
    tab.enter("m", MARKUP)
    assert MARKUP in tab.text("#fields") and tab.page.locator("img").count() == 0
    with tab.page.expect_download() as download:
        tab.press("c")
    (saved,) = gibbsdep.read(download.value.path())
    assert (saved.heads, saved.lemmas[6]) == (tab.heads, MARKUP)
    with tab.page.expect_download() as download:
        tab.press("e")
    assert "telescope</text>" in download.value.path().read_text()


def test_correcting_splitting_undoing_training_and_a_kill(start, visit, path, sample_train, sample_test):
    gold, untouched = (
        next(each for each in sample_test if 6 <= len(each) <= 9),
        "".join(map(str, sample_train[:25])),
    )
    rest = [each for each in sample_test if each is not gold][:5]
    path.write_text(untouched + "".join(str(unannotated(each)) for each in [gold, *rest]), encoding="utf-8")
    original, server = path.read_bytes(), start("annotate", path)
    tab = visit(server, "#26.1", ready=".row .meter")  # it has trained on the file's own trees
    tab.wait()
    assert path.read_bytes() == original and len(tab.heads) == len(gold)

    def stored(position=26):
        assert tab.text("#saved") == "Saved"
        return gibbsdep.read(path)[position - 1]

    other = next(head for head in range(2, len(gold)) if head != tab.heads[0])
    tab.click(1, other)  # by mouse: the word, and then its head
    assert stored().heads == tab.heads and tab.heads[0] == other and "Checked=Head" in stored().misc[0]
    tab.press("z")
    assert path.read_bytes() == original
    tab.press("Z")
    assert stored().heads[0] == other

    for row in range(len(gold)):  # by keys, with no pause for the server
        values = {"h": gold.heads[row], "l": gold.labels[row], "u": gold.upos[row], "m": gold.lemmas[row]}
        tab.page.keyboard.type("".join(f"{key}{value}\n" for key, value in values.items()))
        tab.page.keyboard.press("ArrowRight")
    tab.press("Enter")
    approved = stored()
    assert (approved.heads, approved.labels, approved.upos) == (gold.heads, gold.labels, gold.upos)
    assert approved.lemmas == gold.lemmas and state_of(approved) == "checked"

    tab.page.fill("#search", rest[0].sent_id)
    tab.press("Enter", "Escape", *["ArrowRight"] * 3, "S")
    assert (stored(27).forms, stored(28).forms) == (rest[0].forms[:2], rest[0].forms[2:])
    tab.press("Control+z")
    assert stored(27) == unannotated(rest[0])
    tab.press("Control+y")

    tab.press("T")
    tab.wait(".job")
    tab.wait(f"#model:has-text('{sum(map(len, sample_train[:25])) + len(gold)} words')")
    tab.page.wait_for_selector(".job", state="detached")
    assert stored() == approved and path.read_text("utf-8").startswith(untouched)
    assert [state_of(each) for each in gibbsdep.read(path)[26:]] == ["draft"] * 6

    tab.press("Escape", "ArrowRight")
    tab.enter("m", "kept")
    assert stored(27).lemmas[0] == "kept"
    tab.page.keyboard.type("mlate\n")
    server.process.kill()
    tab.wait("#alert:has-text('the server has stopped')")
    assert tab.text("#saved") != "Saved" and gibbsdep.read(path)[26].lemmas[0] in ("kept", "late")
    assert not validation_errors(path, 2)


def test_findings_are_accepted_and_rejected_with_one_key(start, visit, path, sample_train, model_path):
    sentences = [replace(each, labels=[*each.labels]) for each in sample_train[:60]]
    planted = [each for each in sentences if "det" in each.labels][:3]
    for sentence in planted:
        sentence.labels[sentence.labels.index("det")] = "punct"
    gibbsdep.write(sentences, path)
    tab = visit(start("annotate", path, "--model", model_path))
    tab.press("A")
    tab.wait("#finding .finding")
    tab.page.fill("#search", "label:punct tag:DET")
    tab.press("Enter")
    assert tab.text("#matches").startswith("3 of") and "suggests det" in tab.text("#finding")
    tab.press("a", "r", "a")
    assert [tab.text("#list").count(answer) for answer in ("✓ changed", "✓ kept")] == [2, 1]
    assert "Nothing is left" in tab.text("#notice")
    changed = [
        (new.labels[row], new.misc[row].split("|")[-1])
        for old, new in zip(sentences, gibbsdep.read(path), strict=True)
        for row in range(len(old))
        if (old.heads[row], old.labels[row], old.misc[row])
        != (new.heads[row], new.labels[row], new.misc[row])
    ]
    assert sorted(changed) == [("det", "Checked=Deprel")] * 2 + [("punct", "Checked=Deprel")]
    assert not validation_errors(path, 2)


def test_accepting_a_head_says_so_if_another_word_moves(start, visit, path, sample_train, model_path):
    sentences = sample_train[:60]
    forms, tags = ["The", "zebra", "left", "."], ["DET", "NOUN", "VERB", "PUNCT"]
    swapped = gibbsdep.Sentence.from_words(
        forms, upos=tags, heads=[3, 1, 0, 3], labels=["det", "nsubj", "root", "punct"]
    )
    gibbsdep.write([*sentences, swapped], path)
    tab = visit(start("annotate", path, "--model", model_path))
    tab.press("A")
    tab.wait("#finding .finding")
    tab.page.fill("#search", "zebra tag:DET")
    tab.press("Enter", "a")
    assert "“zebra” had to move too" in tab.text("#notice")
    assert gibbsdep.read(path)[-1].heads == [2, 3, 0, 3]


def test_a_treebank_from_nothing_and_right_to_left(start, visit, path):
    tab = visit(start("annotate", path), ready="#message button")
    tab.page.keyboard.press("+")
    tab.page.fill("#input", "كتب الولد رسالتها.\nنام الولد.")
    tab.press("Control+Enter")
    tab.wait(".word")
    tab.enter("u", "verb")
    tab.press("0", "ArrowLeft")
    tab.page.keyboard.type("hكتب\nlnsubj\nuNOUN\n")
    tab.press("ArrowLeft")
    tab.enter("s", "رسالة ها")
    for keys in (
        "h1\nlobj\nuNOUN\n",
        "h3\nlnmod:poss\nuPRON\ngPerson=3 Gender=Fem\n",
        "h1\nlpunct\nuPUNCT\n",
    ):
        tab.page.keyboard.type(keys)
        tab.press("ArrowLeft")
    boxes = [tab.page.locator(f'.word[data-word="{word}"]').bounding_box()["x"] for word in range(1, 6)]
    assert boxes == sorted(boxes, reverse=True)
    tab.press("Enter", "T")
    first = gibbsdep.read(path)[0]
    assert (first.heads, first.labels[3], first.feats[3]) == (
        [0, 1, 1, 3, 1],
        "nmod:poss",
        "Gender=Fem|Person=3",
    )
    tab.wait("#model:has-text('5 words')")
    tab.page.wait_for_selector(".job", state="detached")
    assert not validation_errors(path, 2)


def test_other_tabs_other_programs_and_a_full_disk(start, visit, path, sample_test):
    gibbsdep.write(map(unannotated, sample_test[:3]), path)
    server = start("annotate", path)
    one, other = visit(server, "#1.1"), visit(server, "#1.1")
    other.page.route("**/status", lambda route: None)  # it hears of nothing
    other.page.wait_for_event("request")
    one.enter("m", "first")
    other.enter("m", "second")
    assert "another tab" in other.text("#alert") and other.text("#saved") == "Not saved"
    assert gibbsdep.read(path)[0].lemmas[0] == "first"

    path.write_text(path.read_text("utf-8").replace("\tfirst\t", "\toutside\t"), encoding="utf-8")
    one.wait("#fields:has-text('outside')")
    assert "another program" in one.text("#note")

    limit, before = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE), path.read_bytes()
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (100, limit[1]))
    one.enter("m", "third")
    assert "cannot write" in one.text("#alert") and one.text("#saved") == "Not saved"
    assert path.read_bytes() == before and "third" not in one.text("#fields")
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, limit)
    one.click("[data-action=retry]")
    assert gibbsdep.read(path)[0].lemmas[0] == "third" and one.text("#saved") == "Saved"
