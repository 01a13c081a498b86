"""The page as its readers meet it, in headless Chromium."""

import json
import shutil
import xml.etree.ElementTree as ElementTree
from dataclasses import replace
from itertools import pairwise

import pytest

import gibbsdep
from gibbsdep.auditing.cross_validation import Audit
from gibbsdep.auditing.findings import Finding
from gibbsdep.cli import main
from gibbsdep.corpus.task import Place
from gibbsdep.corpus.tasks import searching
from gibbsdep.display.page import write_audit_page, write_page
from gibbsdep.inference.options import ParseOptions
from gibbsdep.parser import model_of
from gibbsdep.searching.request import Request

sync_api = pytest.importorskip("playwright.sync_api", reason="the page's tests need playwright")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [
    pytest.mark.skipif(not CHROMIUM, reason="the page's tests need chromium on the PATH"),
    pytest.mark.filterwarnings("ignore::gibbsdep.GibbsdepWarning"),  # of the odd tags here
]
MARKUP = "</script><b>x</b><!--\u2028\x01"
MARKUP_SHOWN = "</script><b>x</b><!--\\u2028\\u0001"


@pytest.fixture(scope="module")
def context():
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=CHROMIUM, args=["--disable-background-networking"]
        )
        yield browser.new_context(viewport={"width": 1300, "height": 900}, offline=True)
        browser.close()


@pytest.fixture
def visit(context):
    """Opens a file. Any error, breach of the security policy, or request for another file fails the test."""
    page, faults, requests = context.new_page(), [], set()
    page.on("pageerror", faults.append)
    page.on("console", lambda message: faults.append(message.text))
    page.on("request", lambda request: requests.add(request.url))

    def open_file(path, address=""):
        page.goto(path.as_uri() + address)
        return page

    yield open_file
    page.close()
    assert not faults and len(requests) == 1


@pytest.fixture
def show(parser, visit, tmp_path):
    def write_and_open(sentences, **options):
        write_page(model_of(parser), sentences, tmp_path / "page.html", ParseOptions(**options))
        return visit(tmp_path / "page.html")

    return write_and_open


@pytest.fixture(scope="module")
def sample_page(parser, sample_test, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "sample.html"
    write_page(model_of(parser), sample_test, path, ParseOptions())
    return path


@pytest.fixture(scope="module")
def errors(parser, sample_test):
    """For each sentence, the words with a wrong head or label."""
    return [
        {
            row + 1
            for row in range(len(gold))
            if gold.heads[row] != parsed.heads[row]
            or gold.labels[row].split(":")[0] != parsed.labels[row].split(":")[0]
        }
        for gold, parsed in zip(sample_test, parser.parse_many(sample_test), strict=True)
    ]


def arcs(page, lane):
    script = "arcs => arcs.map(arc => [+arc.dataset.dependent, +arc.dataset.head])"
    return sorted(map(tuple, page.locator(f".{lane} .arc").evaluate_all(script)))


def selected(page):
    return int(page.get_attribute(".word.selected", "data-word"))


def test_the_three_trees_and_the_scores(visit, sample_page, parser, sample_test, errors):
    page = visit(sample_page)
    scores = gibbsdep.evaluate(sample_test, list(parser.parse_many(sample_test)))
    assert page.locator("#totals dd").all_inner_texts()[1:3] == [f"{scores.uas:.2f}", f"{scores.las:.2f}"]
    page.select_option("#order", "errors")
    gold, wrong = max(zip(sample_test, errors, strict=True), key=lambda pair: len(pair[1]))
    assert page.inner_text("#text") == gold.text
    assert arcs(page, "below") == [(word, gold.heads[word - 1]) for word in sorted(wrong)]
    for key, tree in zip("123", (parser.parse(gold), parser.parse(gold, local=True), gold), strict=True):
        page.click(f"#views button:nth-child({key})")
        assert arcs(page, "above") == list(enumerate(tree.heads, 1))


def test_doubt_shows_on_hover_on_focus_and_in_the_explanation(show, parser, sample_test):
    blind = [each.with_parse([None] * len(each), ["_"] * len(each)) for each in sample_test[:15]]
    page = show(blind)
    assert "UAS" not in page.inner_text("#totals") and page.is_hidden("#views [value=gold]")
    page.select_option("#order", "word")
    posterior, word = parser.posterior(blind[int(page.url.split("#")[1].split(".")[0]) - 1]), selected(page)
    row, truth = posterior.marginals[word - 1], posterior.explain(word)
    parsed = (
        each.marginals[range(len(each.sentence)), each.best().heads] for each in map(parser.posterior, blind)
    )
    assert row[truth.head] == pytest.approx(min(map(min, parsed)), abs=0.002)
    assert float(page.inner_text("#difference").replace("−", "-")) == pytest.approx(
        truth.difference, abs=0.006
    )
    for reach in (page.hover, page.focus):
        page.hover("h1")
        page.focus("#list")
        page.keyboard.press("Escape")
        assert not arcs(page, "rivals")
        reach(f'.word[data-word="{word}"]')
        assert (word, truth.rival) in arcs(page, "rivals")
    assert page.locator(f'#heatmap [data-word="{word}"] .cell').count() >= (row >= 0.01).sum()


def test_sentences_are_ordered_by_the_probability_of_the_whole_tree(visit, sample_page, parser, sample_test):
    trees = parser.parse_many(sample_test, confidence=True)
    stated = [float(str(tree).partition("# tree_prob = ")[2].split()[0]) for tree in trees]
    page = visit(sample_page)
    for order, extreme in ("likelyTree", max), ("unlikelyTree", min):
        page.select_option("#order", order)
        assert page.inner_text("#text") == sample_test[stated.index(extreme(stated))].text


def test_rival_tags_show_where_the_model_tagged(visit, text_parser, sample_test, tmp_path):
    words = gibbsdep.Sentence.from_words(["Blick", "the", "wug", "florp", "."])
    tree = text_parser.parse(words, confidence=True)
    stated = [float(misc.partition("TagProb=")[2][:5]) for misc in tree.misc]
    row = stated.index(min(stated))
    assert stated[row] < 0.9
    write_page(model_of(text_parser), [sample_test[0], words], tmp_path / "page.html", ParseOptions())
    page = visit(tmp_path / "page.html", "#1.1")
    assert page.is_visible(".labels") and page.locator(".tags, .tag.rival").count() == 0
    page.select_option("#order", "tag")
    page.click(f'.word[data-word="{row + 1}"]')
    shown = [text.split() for text in page.locator(".tags > span").all_inner_texts()]
    assert len(shown) > 1 and shown[0][0] == tree.upos[row]
    assert int(shown[0][1].rstrip("%")) == pytest.approx(100 * stated[row], abs=0.6)
    assert page.text_content(".word.selected .tag.rival").split() == shown[0]


def test_a_retagged_word_shows_its_annotated_tag(visit, text_parser, tmp_path):
    sentence = gibbsdep.Sentence.from_words(["The", "dog", "barks"], upos=["X", "NOUN", "VERB"])
    write_page(model_of(text_parser), [sentence], tmp_path / "page.html", ParseOptions(retag=True))
    page = visit(tmp_path / "page.html", "#1.1")
    assert (page.inner_text(".tags b"), page.inner_text(".tags .badge")) == ("DET", "annotated X")


def test_an_audit_shows_a_suspect_tag(visit, parser, sample_test, tmp_path):
    sentence = sample_test[0]
    finding = Finding(1, 2, 4, "tag", sentence.forms[1], "NOUN", "VERB", 0.1, 0.8, 0.7)
    write_audit_page(Audit([finding], {1: sentence}, {1: parser}), tmp_path / "audit.html", 10, 0)
    page = visit(tmp_path / "audit.html")
    assert "NOUN → VERB" in page.inner_text(".row")
    assert "tag is NOUN (10%)" in page.inner_text(".finding") and "VERB (80%)" in page.inner_text(".finding")
    assert arcs(page, "below") == [] and page.locator(".arc.gold").count() == 0


def test_the_keyboard_and_the_search(visit, sample_page, sample_test):
    page = visit(sample_page, "#2.3")
    page.keyboard.press("ArrowRight")
    assert selected(page) == 4 and page.url.endswith("#2.4")
    page.keyboard.press("j")
    assert page.inner_text("#text") == sample_test[2].text
    light = page.evaluate("getComputedStyle(document.body).backgroundColor")
    page.keyboard.press("t")
    assert page.evaluate("getComputedStyle(document.body).backgroundColor") != light
    page.keyboard.press("/")
    page.keyboard.type("THE label:obl tag:noun")
    found = [
        each
        for each in sample_test
        if "the" in each.text.lower() and ("obl", "NOUN") in zip(each.labels, each.upos, strict=True)
    ]
    assert (
        len(found) <= int(page.inner_text("#matches").split()[0]) < len(sample_test)
    )  # parsed labels count too
    page.fill("#search", sample_test[30].sent_id)
    assert page.locator(".row").count() == 1 and page.inner_text("#text") == sample_test[30].text
    page.fill("#search", "no-such-text")
    assert page.locator(".row").count() == 0


def test_a_search_marks_its_word_and_a_whole_id_comes_first(show):
    def sentence(sent_id, noun):
        words = gibbsdep.Sentence.from_words(["The", noun, "barks"], upos=["DET", "NOUN", "VERB"])
        return replace(words, other_lines=[(0, f"# sent_id = {sent_id}")])

    page = show([sentence("s12", "12th"), sentence("121", "fox"), sentence("12", "\u202bdóg\u202c")])
    page.fill("#search", "12")
    assert "id 12" in page.locator("#place bdi").all_inner_texts() and page.locator(".row").count() == 3
    for search, word in ("dog", 2), ("tag:verb", 3):
        page.fill("#search", search)
        assert selected(page) == word == int(page.get_attribute(".word.matched", "data-word"))
    assert page.inner_text("#text") == "The dóg barks"
    page.evaluate("location.hash = '#9.1'")
    page.wait_for_selector("#message:has-text('no sentence 9')")


def test_a_wrong_label_is_not_called_annotated(show):
    forms, tags = ["The", "dog", "barks"], ["DET", "NOUN", "VERB"]
    page = show(
        [gibbsdep.Sentence.from_words(forms, upos=tags, heads=[2, 3, 0], labels=["obj", "nsubj", "root"])]
    )
    assert selected(page) == 1 and page.inner_text("#word [data-head='2'] .badge") == "annotated as obj"


def test_the_saved_svg_is_the_same_in_the_dark_and_with_any_word_selected(visit, sample_page):
    page, drawings = visit(sample_page, "#2.1"), []
    for keys in (["Escape"], ["t", "ArrowRight", "n"]):
        with page.expect_download() as download:
            for key in (*keys, "e"):
                page.keyboard.press(key)
        drawings.append(download.value.path().read_text())
    assert drawings[0] == drawings[1] and 'fill="white"' in drawings[0]


def test_the_page_of_a_search_marks_each_match_and_counts_the_rest(visit, sample_test, tmp_path, monkeypatch):
    monkeypatch.setattr(searching, "MOST_MATCHES", 5)
    request = "pattern { N -[amod]-> A }"
    task, matches = searching.PageSearch(request=Request(request)), [*gibbsdep.search(request, sample_test)]
    texts = []
    for match in matches:
        place = Place("in", 1, 1, 1, "letter 7", match.sentence.sent_id, False)
        texts.append(task.text_of(task.result_of([match._replace(probability=0.75)]), place).encode())
    with open(tmp_path / "page.html", "wb") as file:
        task.write(texts, file)
    page = visit(tmp_path / "page.html")
    assert page.locator("#totals dd").all_inner_texts() == [str(len(matches)), "5"]
    for match in matches[:5]:
        marked = page.locator(".word.matched").evaluate_all("all => all.map(word => +word.dataset.word)")
        assert marked == sorted(match.nodes.values()) and "probability 75%" in page.inner_text("#place")
        assert arcs(page, "above") == [*enumerate(match.sentence.heads, 1)]
        assert "document letter 7" in page.inner_text("#place") and "letter 7" in page.inner_text("#list")
        for _ in range(2):  # whichever word is selected
            labels = page.locator(".above .arc text")
            weights = labels.evaluate_all("all => all.map(text => getComputedStyle(text).fontWeight)")
            assert weights.count("700") == 1 and labels.nth(weights.index("700")).text_content() == "amod"
            assert page.get_attribute(".arc.matched", "data-dependent") == str(match.nodes["A"])
            page.keyboard.press("n")
        page.keyboard.press("j")


def test_the_help_opens_at_its_top_in_a_low_window(visit, sample_page):
    page = visit(sample_page)
    page.set_viewport_size({"width": 800, "height": 300})
    page.keyboard.press("?")
    assert page.evaluate("document.activeElement.textContent") == "Keys"
    assert page.evaluate("document.getElementById('help').scrollTop") == 0


def test_markup_stays_text_in_the_page_and_in_the_saved_svg(show):
    sentence = gibbsdep.Sentence.from_words(
        ["Type", MARKUP, "=1+1"], upos=["VERB", MARKUP, "SYM"], lemmas=[MARKUP] * 3, feats=[MARKUP] * 3,
        heads=[2, 0, 1], labels=["<i>&amp;", "root", "<!--<script>"],
    )  # fmt: skip
    page = show([replace(sentence, source=MARKUP + "\udcff", other_lines=[(0, f"# sent_id = {MARKUP}")])])
    assert page.inner_text("#source") == MARKUP_SHOWN + "\\udcff" and page.title().startswith(MARKUP_SHOWN)
    for key in ("3", "Escape", "ArrowRight", "ArrowRight"):
        page.keyboard.press(key)
    for part in ("#place", "#text", "#list", "#word", "#tree"):
        assert MARKUP_SHOWN in page.text_content(part)
    assert page.locator("script").count() == 2 and page.locator("b:text-is('x')").count() == 0
    with page.expect_download() as download:
        page.keyboard.press("e")
    drawing = ElementTree.parse(download.value.path())
    assert {each.tag.split("}")[1] for each in drawing.iter()} == {"svg", "g", "rect", "path", "text"}
    texts = " ".join(drawing.getroot().itertext())
    assert all(text in texts for text in (MARKUP_SHOWN, "<i>&amp;", "<!--<script>"))
    assert all(each.get("fill") for each in drawing.iterfind(".//{*}path"))


def test_the_policy_stops_a_foreign_script(context, sample_page):
    page = context.new_page()
    page.goto(sample_page.as_uri())
    page.evaluate("document.head.append(Object.assign(document.createElement('script'), {text: 'ran = 1'}))")
    assert page.evaluate("typeof ran") == "undefined"
    page.close()


@pytest.mark.parametrize(
    "forms, way", [(["كتب", "الولد", "رسالة", "."], -1), (["我們", "喜歡", "圖書館", "。"], 1)]
)
def test_a_hundred_words_run_their_own_way_and_fit_a_narrow_window(show, forms, way):
    page = show(
        [gibbsdep.Sentence.from_words(forms * 25, upos=["VERB", "NOUN", "NOUN", "PUNCT"] * 25)], effort="fast"
    )
    page.set_viewport_size({"width": 380, "height": 700})
    boxes = page.locator(".word").evaluate_all("words => words.map(word => word.getBoundingClientRect())")[
        ::way
    ]
    assert len(boxes) == 100
    assert all(one["right"] <= other["left"] for one, other in pairwise(boxes))
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    for key in ("Escape", "ArrowRight", "ArrowRight" if way > 0 else "ArrowLeft", "f"):
        page.keyboard.press(key)
    assert selected(page) == 2 and page.locator("#tree svg").bounding_box()["width"] <= 380


def test_a_long_list_holds_only_the_rows_in_sight(show):
    page = show([gibbsdep.Sentence.from_words([f"w{number}"], upos=["NOUN"]) for number in range(2000)])
    assert page.locator(".row").count() < 40
    page.evaluate("document.getElementById('list').scrollTop = 1e6")
    page.click("#row-1999")
    assert page.inner_text("#text") == "w1999"


def test_an_audit_lists_its_findings_with_broken_sentences_first(visit, sample_test, tmp_path, capsys):
    broken = [
        each.with_parse([head, *each.heads[1:]], each.labels)
        for each, head in zip(sample_test, (1, 99), strict=False)
    ]
    text = (
        "".join(map(str, [*broken, *sample_test[2:]]))
        + "1\tx\tx\tX\t_\t_\t0\troot\t_\t_\n3\t<b>\tx\tX\t_\t_\t1\tdep\t_\t_\n\n"
    )
    (tmp_path / "in.conllu").write_text(text, encoding="utf-8")
    path = tmp_path / "audit.html"
    assert (
        main(["audit", str(tmp_path / "in.conllu"), "--folds", "2", "--top", "8", "--json", "-o", str(path)])
        == 0
    )
    findings = [*map(json.loads, capsys.readouterr().out.splitlines())]
    assert len(findings) == 8 and "format" in [finding["kind"] for finding in findings]
    page = visit(path)
    for finding in findings:
        assert f"{finding['kind']} · line {finding['line']}" in page.inner_text(".row[aria-selected=true]")
        if finding["kind"] == "format":
            assert finding["note"] in page.inner_text("#message")
        else:
            assert selected(page) == finding["word"] and page.is_visible(".finding")
        if finding["kind"] == "head":
            assert (finding["word"], finding["suggestion"]) in arcs(page, "below")
            assert (finding["word"], finding["annotated"]) in arcs(page, "above")
            assert page.is_visible("#difference")
        page.keyboard.press("j")
