"""The page of `annotate` as its users meet it, in headless Chromium."""

import re
import resource
import signal
from dataclasses import replace

import pytest

import gibbsdep
from experiments.common.udtools import validation_errors
from gibbsdep.treebank.drafts import state_of
from tests.transformer.conftest import build_encoder

pytestmark = pytest.mark.slow


@pytest.fixture
def path(tmp_path):
    return tmp_path / "treebank.conllu"


def unannotated(sentence):
    blank = ["_"] * len(sentence)
    return replace(sentence, lemmas=blank, upos=blank, xpos=blank, feats=blank, heads=None, labels=blank)


def test_correcting_splitting_undoing_training_and_a_kill(start, visit, path, sample_train, sample_test):
    gold, untouched = (
        next(each for each in sample_test if 6 <= len(each) <= 9),
        "".join(map(str, sample_train[:25])),
    )
    rest = [each for each in sample_test if each is not gold][:5]
    path.write_text(untouched + "".join(str(unannotated(each)) for each in [gold, *rest]), encoding="utf-8")
    server = start("annotate", path)
    tab = visit(server, "#26.1", ready=".row .meter")  # it has trained on the file's own trees
    tab.wait("#words .guess")
    scores = re.search(r"sentences: (\d+), likely between (\d+) and (\d+)", tab.text("#model"))
    assert int(scores[2]) < int(scores[1]) < int(scores[3])
    assert len(tab.heads) == len(gold) and tab.shows(gibbsdep.read(path)[25])
    original = path.read_bytes()

    def stored(position=26):
        assert tab.text("#saved") == "Saved"
        return gibbsdep.read(path)[position - 1]

    other = next(head for head in range(2, len(gold)) if head != tab.heads[0])
    tab.drag(1, other)
    assert stored().heads == tab.heads and tab.heads[0] == other and "Checked=Head" in stored().misc[0]
    tab.press("z")
    assert path.read_bytes() == original
    tab.press("Z")
    assert stored().heads[0] == other

    for row in range(len(gold)):  # by keys, with no pause for the server
        values = {"h": gold.heads[row], "l": gold.labels[row], "u": gold.upos[row], "m": gold.lemmas[row]}
        tab.page.keyboard.type("".join(f"{key}{value}\n" for key, value in values.items()))
        tab.page.keyboard.press("ArrowRight")
    tab.answer("Enter")
    approved = stored()
    assert (approved.heads, approved.labels, approved.upos) == (gold.heads, gold.labels, gold.upos)
    assert approved.lemmas == gold.lemmas and state_of(approved) == "checked"

    tab.page.fill("#search", rest[0].sent_id)
    tab.press("Enter", "Escape", *["ArrowRight"] * 3, "S")
    assert (stored(27).forms, stored(28).forms) == (rest[0].forms[:2], rest[0].forms[2:])
    tab.press("Control+z")
    assert stored(27).forms == rest[0].forms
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
    server.process.kill()
    server.process.wait()
    tab.page.keyboard.type("mlate\n")
    tab.wait("#picker:has-text('has stopped')")
    assert tab.text("#saved") == "No server" and not validation_errors(path, 2)

    assert start("annotate", path).address == server.address
    tab.page.wait_for_selector("#connection", state="hidden")
    tab.press("Enter")  # the typing was kept, and so is the history
    assert stored(27).lemmas[0] == "late"
    tab.press("z")
    assert stored(27).lemmas[0] == "kept"


def test_a_step_that_no_server_took_is_named_until_the_next_is_saved(start, visit, path):
    gibbsdep.write([gibbsdep.Sentence.from_words(["It", "rains"])], path)
    server = start("annotate", path)
    tab = visit(server)
    tree = tab.page.locator("#tree").bounding_box()
    server.process.kill()
    server.process.wait()
    tab.wait("#connection")
    assert tab.page.locator("#tree").bounding_box() == tree  # a drag may be under way
    tab.drag(1, 2)
    with tab.page.expect_response("**/show"):  # the sentence is drawn again
        start("annotate", path)
    tab.page.wait_for_selector("#connection", state="hidden")
    tab.wait()
    assert "was not done" in tab.text("#alert") and tab.page.is_visible("#alert")
    tab.drag(1, 2)
    assert tab.page.is_hidden("#alert") and gibbsdep.read(path)[0].heads[0] == 2


def test_an_audit_is_answered_across_a_restart(start, visit, path, sample_train, model_path):
    sentences = [replace(each, labels=[*each.labels]) for each in sample_train[:60]]
    for sentence in [each for each in sentences if "det" in each.labels][:3]:
        sentence.labels[sentence.labels.index("det")] = "punct"
    forms, tags = ["The", "zebra", "left", "."], ["DET", "NOUN", "VERB", "PUNCT"]
    labels = ["det", "nsubj", "root", "punct"]
    swapped = gibbsdep.Sentence.from_words(forms, upos=tags, heads=[3, 1, 0, 3], labels=labels)
    plain = gibbsdep.Sentence.from_words(["Quagga"], upos=["NOUN"], heads=[0], labels=["root"])
    gibbsdep.write([*sentences, swapped, plain], path)
    server = start("annotate", path, "--model", model_path)
    tab = visit(server, "#7.2")
    tab.press("A")
    tab.wait("[data-action=showFindings]")
    assert tab.place == "#7.2" and tab.page.input_value("#order") == "file"  # nothing has jumped
    tab.click("[data-action=showFindings]")

    def left():
        return int(tab.text("#totals dd >> nth=1").split()[0])

    findings = left()
    tab.page.fill("#search", "label:punct tag:DET")
    tab.press("Enter")
    assert tab.text("#matches").startswith("3 of") and "suggests det" in tab.text("#finding")
    tab.page.dblclick("[data-action=accept]", delay=100)
    tab.wait()
    assert left() == findings - 1
    tab.answer("r", "a")
    assert [tab.text("#list").count(answer) for answer in ("✓ changed", "✓ kept")] == [2, 1]
    assert "Nothing is left" in tab.text("#notice") and left() == findings - 3
    changed = [
        (new.labels[row], new.misc[row].split("|")[-1])
        for old, new in zip(sentences, gibbsdep.read(path), strict=False)
        for row in range(len(old))
        if (old.heads[row], old.labels[row], old.misc[row])
        != (new.heads[row], new.labels[row], new.misc[row])
    ]
    assert sorted(changed) == [("det", "Checked=Deprel")] * 2 + [("punct", "Checked=Deprel")]

    tab.page.fill("#search", "zebra tag:DET")
    tab.press("Enter")
    assert "“zebra”" in tab.asked("a", "y") and gibbsdep.read(path)[60].heads == [2, 3, 0, 3]
    tab.page.fill("#search", "quagga")  # it has no finding
    tab.press("Enter")
    assert tab.text("#text") == "Quagga"
    tab.page.fill("#search", "")
    tab.page.select_option("#order", "file")
    tab.page.select_option("#order", "audit")
    tab.wait()
    assert "✓" not in tab.text(".row[aria-selected=true]")
    position, before = tab.place.split(".")[0][1:], left()
    own = tab.page.locator(".word .tag.gold:text-is('✕')").count()
    tab.page.wait_for_timeout(550)
    tab.page.keyboard.press("Enter")
    tab.wait("#question, main[aria-busy=false]")
    tab.press("y")
    assert left() == before - own and state_of(gibbsdep.read(path)[int(position) - 1]) == "checked"

    tab.answer("r")
    place, before = tab.place, left()
    tab.page.wait_for_timeout(500)
    server.process.terminate()
    server.process.wait()
    server = start("annotate", path, "--model", model_path)
    tab = visit(server)
    assert (tab.place, left(), tab.page.input_value("#order")) == (place, before, "audit")
    assert visit(server, "#13.4").place == "#13.4"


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
    tab.answer("Enter")
    tab.press("T")
    first = gibbsdep.read(path)[0]
    assert (first.heads, first.labels[3], first.feats[3]) == (
        [0, 1, 1, 3, 1],
        "nmod:poss",
        "Gender=Fem|Person=3",
    )
    tab.wait("#model:has-text('5 words')")
    tab.page.wait_for_selector(".job", state="detached")
    assert not validation_errors(path, 2) and {*gibbsdep.read(path)[1].feats} == {"_"}


def test_other_tabs_other_programs_and_a_full_disk(start, visit, path, sample_test):
    gibbsdep.write(map(unannotated, sample_test[:3]), path)
    server = start("annotate", path)
    one, other = visit(server, "#1.1"), visit(server, "#1.1")
    other.page.route("**/status", lambda route: None)  # it hears of nothing
    other.page.wait_for_event("request")
    one.enter("m", "first")
    other.enter("m", "second")
    assert "another tab" in other.text("#alert") and "second" not in other.text("#words")
    assert gibbsdep.read(path)[0].lemmas[0] == "first"

    path.write_text(path.read_text("utf-8").replace("\tfirst\t", "\toutside\t"), encoding="utf-8")
    one.wait("#words:has-text('outside')")
    assert "another program" in one.text("#note")

    limit, before = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE), path.read_bytes()
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (100, limit[1]))
    one.enter("m", "third")
    assert "Cannot write" in one.text("#alert") and one.text("#saved") == "Not saved"
    assert path.read_bytes() == before and "third" not in one.text("#words")
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, limit)
    one.click("[data-action=retry]")
    assert gibbsdep.read(path)[0].lemmas[0] == "third" and one.text("#saved") == "Saved"

    inserted = str(sample_test[9])
    path.write_text(inserted + path.read_text("utf-8"), encoding="utf-8")
    one.wait("#place:has-text('Sentence 2')")
    one.press("z")
    assert [each.lemmas[0] for each in gibbsdep.read(path)[:2]] == [sample_test[9].lemmas[0], "outside"]

    whole = path.read_text("utf-8") + "".join(map(str, sample_test[10:20]))
    with open(path, "w", encoding="utf-8") as writer:
        writer.write(whole[: len(whole) // 2])
        writer.flush()
        one.enter("m", "fourth")
        assert "still writing" in one.text("#alert")
        writer.write(whole[len(whole) // 2 :])
    one.wait("#totals:has-text('of 14')")
    one.click("[data-action=retry]")
    assert len(gibbsdep.read(path)) == 14 and gibbsdep.read(path)[1].lemmas[0] == "fourth"

    moved = path.rename(path.with_suffix(".old"))
    one.wait("#problem:has-text('has been moved')")
    assert "server" not in one.text("#saved") and one.page.is_hidden("#connection")
    moved.rename(path)
    one.wait("#saved:has-text('Saved')")


def test_a_persons_work_changes_only_when_they_change_it(start, visit, path, sample_test, text_model_path):
    gold = [each for each in sample_test if 5 <= len(each) <= 12][:4]
    path.write_text("".join(f"# checked = yes\n{each}" for each in gold), encoding="utf-8")
    original = path.read_bytes()
    tab = visit(start("annotate", path, "--model", text_model_path), "#1.1")
    tab.click(1, 3, 2)
    tab.page.click('.word[data-word="4"] .tag')
    tab.wait("#picker [role=option]")
    tab.press("Escape")
    for key, words in (
        ("p", "person's work"),
        ("Backspace", "person's work"),
        ("W", gold[1].text),
        ("X", "Delete"),
    ):
        assert words in tab.asked(key, "Enter")
    assert path.read_bytes() == original

    root = gold[0].heads.index(0) + 1
    word = next(
        word
        for word in range(1, len(gold[0]))
        if word not in gold[0].heads and gold[0].heads[word - 1] != root
    )
    tab.click(word)
    tab.page.click(f'.word[data-word="{root}"] .form', modifiers=["Shift"])
    tab.wait(".state.changed")
    assert gibbsdep.read(path)[0].heads[word - 1] == root and tab.text("#totals dd").startswith("3 of")
    tab.press("z")
    assert path.read_bytes() == original

    tab.page.fill("#search", "pattern { V -[nsubj]-> S")
    tab.wait("#mistake:has-text('request')")
    tab.page.fill("#search", "pattern { V -[nsubj]-> S }")
    tab.press("Enter")
    found = [each for each in gold if "nsubj" in each.labels]
    assert tab.page.locator(".row").count() == len(found) > 1 and tab.page.is_hidden("#mistake")
    for each in found:
        arcs = [(at + 1, each.heads[at]) for at, label in enumerate(each.labels) if label == "nsubj"]
        marked = tab.page.locator(".word.matched").evaluate_all("all => all.map(word => +word.dataset.word)")
        assert marked == sorted({word for arc in arcs for word in arc})
        tab.press("j")
    tab.page.fill("#search", "")
    tab.wait()

    tab.click("#row-1", '#words [data-id="2"] td')
    tab.press("ArrowDown")
    tab.enter("F", "typo")
    assert gibbsdep.read(path)[1].forms[2] == "typo" and "typo" in gibbsdep.read(path)[1].text
    tab.asked("X", "y")
    assert [each.sent_id for each in gibbsdep.read(path)] == [gold[at].sent_id for at in (0, 2, 3)]
    tab.press("z", "z")
    assert path.read_bytes() == original


def test_a_parsers_output_is_shown_as_it_is_and_kept_from_a_weaker_model(
    start, visit, path, sample_test, text_parser, text_model_path
):
    sentences = [
        replace(each, other_lines=[(0, f"# sent_id = {21 - at}")]) for at, each in enumerate(sample_test[:20])
    ]
    gibbsdep.write(text_parser.parse_many(sentences), path)
    server = start("annotate", path, "--model", text_model_path)
    tab = visit(server, ready=".row .meter")
    tab.page.click("[data-action=markAllAsGuessed]")
    tab.wait("#question")
    tab.press("y")
    tab.wait(".state.draft")
    marked = gibbsdep.read(path)
    for sentence in marked:
        assert tab.shows(sentence) and tab.text("#saved") == "Saved"
        tab.press("j")
    assert gibbsdep.read(path) == marked

    tab.page.fill("#search", "12")
    tab.press("Enter")
    assert "id 12" in tab.text("#place")
    tab.page.fill("#search", "")
    tab.page.select_option("#order", "doubt")
    tab.wait()

    def doubts():
        return [
            int(text.split()[1].strip("<%")) for text in tab.page.locator(".facts [title]").all_inner_texts()
        ]

    before = doubts()
    assert before == sorted(before, reverse=True) and tab.page.is_visible("#row-0[aria-selected=true]")
    tab.press("Escape", "ArrowRight", *" " * len(tab.heads))
    assert doubts()[0] == 1 < before[0]
    tab.press(*"z" * len(tab.heads))
    assert doubts() == before
    tab.page.goto(server.address + "#99.1")
    tab.wait("#message:has-text('no sentence 99')")

    shortest = min(range(20), key=lambda at: len(marked[at]))
    tab.page.goto(server.address + f"#{shortest + 1}.1")
    tab.wait(f"#place:has-text('Sentence {shortest + 1}')")
    tab.page.wait_for_timeout(300)
    tab.page.keyboard.press("Enter")
    tab.wait("#question, main[aria-busy=false]")
    tab.press("y")
    server.process.terminate()
    server.process.wait()
    before = gibbsdep.read(path)
    other = next(at for at in range(20) if len(before[at]) > 8)
    tab = visit(
        start("annotate", path), f"#{other + 1}.1", ready=f"#model:has-text('{len(marked[shortest])} word')"
    )
    tab.page.wait_for_selector(".job", state="detached")  # the end of parsing draws the page anew
    tab.wait()
    tab.enter("m", "mine")
    tab.enter("l", "dep")
    assert "may be better" in tab.text("#notice")
    assert "19 drafts" in tab.asked("T", "y")
    tab.wait(".job")
    tab.page.wait_for_selector(".job", state="detached")
    expected = replace(
        before[other], lemmas=["mine", *before[other].lemmas[1:]], labels=["dep", *before[other].labels[1:]]
    )
    after = gibbsdep.read(path)
    assert (
        tab.shows(expected) and tab.shows(after.pop(other)) and after == before[:other] + before[other + 1 :]
    )


def test_approval_is_of_what_was_seen_and_is_valid(start, visit, path):
    tags, feats = ["PRON", "VERB"], ["Case=Nom|Person=3", "_"]
    tree = gibbsdep.Sentence.from_words(
        ["It", "rains"], upos=tags, feats=feats, heads=[2, 0], labels=["nsubj", "root"]
    )
    path.write_text("".join(f"# sent_id = {at}\n# checked = no\n{tree}" for at in range(5)))
    server = start("annotate", path)
    tab = visit(server, "#1.1")

    def approved():
        return path.read_text().count("# checked = yes")

    tab.page.dblclick("[data-action=approve]", delay=150)
    tab.wait()
    assert approved() == 1
    tab.page.wait_for_timeout(550)
    tab.press("Enter", "Enter")
    assert approved() == 2 and "only just appeared" in tab.text("#notice")

    tab.enter("u", "VB")
    assert "'VB'" in tab.text("#objections") and tab.page.is_visible('.word.objected[data-word="1"]')
    tab.page.wait_for_timeout(550)
    assert "'VB'" in tab.asked("Enter", "Enter") and approved() == 2
    tab.asked("Enter", "y")
    assert approved() == 3

    tab.page.keyboard.type("gplural\n")
    tab.wait("#picker .alarm:has-text('like Case=Nom')")
    assert tab.page.input_value("#picker-input") == "Case=Nom|Person=3|plural"
    tab.press("Escape")
    server.process.send_signal(signal.SIGSTOP)  # all of this is typed while the first save runs
    try:
        tab.page.keyboard.type("mit\ngnumber=plur\n")
        tab.wait("#connection:has-text('has not answered')")
    finally:
        server.process.send_signal(signal.SIGCONT)
    tab.wait()
    assert gibbsdep.read(path)[3].feats[0] == "Case=Nom|Number=Plur|Person=3" == tab.cell(1, "feats")


def test_training_and_correcting_with_a_transformer(start, visit, path, tmp_path, sample_train, sample_test):
    encoder = build_encoder(tmp_path / "encoder", sample_train)
    gold = "".join(f"# checked = yes\n{each}" for each in sample_train[:8])
    path.write_text(gold + "".join(str(unannotated(each)) for each in sample_test[:2]), encoding="utf-8")
    server = start("annotate", path, "--recipe", "transformer", "--encoder", encoder)
    tab = visit(server, "#9.1")
    tab.page.wait_for_selector("#words .guess", timeout=600_000)
    assert "transformer" in tab.text("#model") and tab.shows(gibbsdep.read(path)[8])
    tab.enter("h", "3")
    tab.enter("m", "mine")
    tab.press("T")
    tab.wait(".job")
    tab.page.wait_for_selector(".job", state="detached", timeout=600_000)
    tab.page.wait_for_timeout(1000)
    tab.wait()
    *_, corrected, last = gibbsdep.read(path)
    assert (corrected.heads[0], corrected.lemmas[0]) == (3, "mine") and tab.shows(corrected)
    assert None not in last.heads and path.read_text("utf-8").startswith(gold)
    assert tab.page.locator("#jobs .alarm").count() == 0
