"""The page of `serve` as its users meet it, in headless Chromium."""

import signal
from urllib.parse import urlsplit

import pytest

import gibbsdep

pytestmark = pytest.mark.slow
MARKUP = "<b>x</b><img>"
TEXT = "She saw the man with a telescope. He left at noon."


@pytest.fixture(scope="module")
def server(running, text_model_path, weak_path):
    with running("serve", text_model_path, weak_path, "--jobs", "1") as server:
        yield server


@pytest.fixture
def tab(visit, server):
    return visit(server, ready="#input")


def retype(tab, text):
    tab.page.fill("#input", text)
    tab.press("Enter")


def saved(tab):
    with tab.page.expect_download() as download:
        tab.press("c")
    return gibbsdep.read(download.value.path())


def test_typing_pinning_explaining_and_downloading(tab, text_parser):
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
    assert MARKUP in tab.text("#words") and tab.page.locator("img").count() == 0
    with tab.page.expect_download() as download:
        tab.press("c")
    (saved,) = gibbsdep.read(download.value.path())
    assert (saved.heads, saved.lemmas[6]) == (tab.heads, MARKUP)
    with tab.page.expect_download() as download:
        tab.press("e")
    assert "telescope</text>" in download.value.path().read_text()


def test_a_pin_outlasts_typing_another_model_and_a_reload(tab):
    retype(tab, TEXT)
    tab.drag(7, 1)

    def pin(sentence=0):
        found = saved(tab)[sentence]
        word = found.forms.index("telescope")
        return found.forms[found.heads[word] - 1], "Checked=Head" in found.misc[word]

    for text in (
        TEXT + " ",
        TEXT.replace(" the ", "  the "),
        TEXT.replace("noon", "night"),
        TEXT.replace("the man", "the old man"),
    ):
        retype(tab, text)
        assert pin() == ("She", True)
    retype(tab, "")
    retype(tab, "It rained. " + text)
    assert pin(1) == ("She", True) and [each.sent_id for each in saved(tab)] == ["1", "2", "3"]
    before = saved(tab)
    tab.page.select_option("#model", "1")
    tab.wait()
    tab.page.locator("#model").blur()
    assert pin(1) == ("She", True) and saved(tab)[1].upos != before[1].upos
    before = saved(tab)
    tab.page.reload()
    tab.wait(".word")
    assert saved(tab) == before and tab.page.input_value("#input") == "It rained. " + text
    assert tab.page.input_value("#model") == "1"


def test_typing_after_a_split_a_join_or_a_deletion(tab):
    retype(tab, TEXT)
    tab.click(5)
    tab.press("S")
    retype(tab, TEXT + " Bye.")
    halves = ["She saw the man", "with a telescope."]
    assert [each.text for each in saved(tab)] == [*halves, "He left at noon.", "Bye."]
    tab.click("#row-1")
    assert "He left" in tab.asked("W", "y")
    retype(tab, TEXT + " Bye now.")
    assert [each.text for each in saved(tab)] == [halves[0], f"{halves[1]} He left at noon.", "Bye now."]
    assert "Comments=sent_id = 3" in str(saved(tab)[1]) and saved(tab)[2].sent_id == "3"
    tab.click("#row-1")
    tab.click(5)
    tab.press("S")
    assert [each.sent_id for each in saved(tab)] == ["1", "2", "2-2", "3"]
    tab.press("z")
    tab.click("#row-0")
    tab.asked("X", "y")
    tab.click(3)
    tab.enter("F", "lens")
    assert tab.page.input_value("#input") == "with a lens. He left at noon. Bye now."


def test_a_sentence_that_goes_on_keeps_its_pins(tab):
    retype(tab, "She saw the man")
    tab.click(2)
    tab.enter("m", "saw")
    retype(tab, "She saw the man with a telescope.")
    ((length, lemma),) = [(len(each), each.lemmas[1]) for each in saved(tab)]
    assert (length, lemma) == (8, "saw")


def test_a_pasted_tree_keeps_its_id_and_its_edits(tab, enhanced):
    text = enhanced[0].replace("sent_id = a", "sent_id = 4711")
    retype(tab, text)
    assert tab.page.text_content(".multiword") == "can't" and tab.cell("2-3", "form") == "can't"
    tab.click("#views [value=global]")
    assert "not the sentence's own" in tab.text("#legend")
    tab.click("#views [value=gold]")
    assert tab.shows(*saved(tab)) and str(*saved(tab)) == text
    tab.click(1)
    tab.enter("m", "Susan")
    retype(tab, tab.page.input_value("#input") + "\n")
    assert [(each.sent_id, each.lemmas[0]) for each in saved(tab)] == [("4711", "Susan")]


def test_a_numbered_list_is_text_and_no_error_names_a_flag(tab):
    retype(tab, "1\tBuy some milk.\n2\tCall the bank.")
    assert "milk" in tab.text("#list") and tab.page.is_hidden("#alert")
    advice = "x.csv: it is a table; name its column with --text-column, or use --input text"
    script = "async text => (await import('./serving/assets/api.js')).asSentence(text)"
    assert tab.page.evaluate(script, advice) == "x.csv: it is a table."


def test_a_server_that_hangs_stops_and_comes_back(start, visit, weak_path):
    server = start("serve", weak_path, "--jobs", "1")
    tab = visit(server, ready="#input")
    server.process.send_signal(signal.SIGSTOP)
    try:
        tab.page.fill("#input", "It rains.")
        tab.wait("#connection:has-text('has not answered')")
    finally:
        server.process.send_signal(signal.SIGCONT)
    tab.wait(".word")
    assert tab.page.is_hidden("#connection")
    server.process.terminate()
    server.process.wait()
    tab.page.fill("#input", "It snows.")
    tab.wait("#connection:has-text('has stopped')")
    start("serve", weak_path, "--jobs", "1", port=urlsplit(server.address).port)
    tab.wait("#text:has-text('snows')")
    assert tab.page.is_hidden("#connection") and tab.page.is_hidden("#alert")
