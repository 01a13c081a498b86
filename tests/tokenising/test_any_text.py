"""What holds for every string."""

import io
import subprocess
import sys
import unicodedata
from itertools import accumulate

import pytest
import regex
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import gibbsdep
from gibbsdep.tokenising import pieces
from gibbsdep.tokenising.pieces import cut_pieces
from gibbsdep.treebank.spelling import INVISIBLE
from tests.tokenising.treebanks import rebuilt, tokens_of, unescaped

AWKWARD = [
    *' \n\r\t\xa0\u2028\u2029\u2000\x85\x1c\x00\x1a\ufeff\u200b\u200d\xad\u0301\u0338\u0600\u0958.!"#_|=\\',
    *("\n\n", "\r\n", ". The ", "du ", "Du", "galbelo ", "galbki", "hai phong", "hai\n phong", "e\u0301"),
    *("👩🏽‍🚒", "🇳", "🇬", "क्", "ष", "ᄒ", "ᅡ", "ᆫ", "中", "。", "a@b.org", "http://a.b/c?d", "www."),
    *("galb-\n", "ga\xad\nlb", "中\n", "ﬁ", "ﻻ", "Dr. ", "\n1. ", "• ", ".[1] ", "\nAl: ", "_a_", ". . ."),
]
TEXTS = st.lists(st.sampled_from(AWKWARD) | st.text(max_size=3), max_size=40).map("".join)
LAYOUTS = st.sampled_from(["text", "text", "paragraphs", "lines", "words"])
quick = settings(
    max_examples=200, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)


def nfc(text):
    return unicodedata.normalize("NFC", text)


def visible(text):
    return "".join(regex.sub(f"[{INVISIBLE}\u200c\u200d]", "", text).split())


@pytest.fixture(params=["tokeniser", "contracting"])
def any_tokeniser(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def small_pieces(monkeypatch):
    for name, size in {"PIECE_SIZE": 60, "SHARED_SIZE": 12, "SLACK": 6}.items():
        monkeypatch.setattr(pieces, name, size)


@quick
@given(TEXTS | st.text(), LAYOUTS)
def test_the_text_can_be_rebuilt_and_the_output_read(any_tokeniser, text, layout):
    sentences = list(any_tokeniser.tokenise(text, layout))
    assert rebuilt(sentences) == (nfc(text) if visible(text) else "")
    if sentences:
        assert gibbsdep.read(io.BytesIO("".join(map(str, sentences)).encode())) == sentences


@quick
@given(TEXTS, LAYOUTS)
def test_ranges_are_in_the_text_as_given_and_split_no_cluster(any_tokeniser, text, layout):
    clusters = {0, *accumulate(map(len, regex.findall(r"\X", text)))}
    for sentence in any_tokeniser.tokenise(text, layout, ranges=True):
        for form, misc in tokens_of(sentence):
            start, end = map(int, misc["TokenRange"].split(":"))
            assert nfc(text[start:end]) == (unescaped(misc.get("SpacesInToken", "")) or form)
            assert end in clusters or text[end].isspace()


@quick
@given(TEXTS)
def test_nfc_and_nfd_give_the_same(any_tokeniser, text):
    assert list(any_tokeniser.tokenise(unicodedata.normalize("NFD", text))) == list(
        any_tokeniser.tokenise(text)
    )


@quick
@given(st.lists(TEXTS, max_size=6).map("".join), LAYOUTS, st.integers(1, 70))
def test_pieces_lose_and_double_nothing(contracting, small_pieces, text, layout, size):
    cut = list(cut_pieces([text[start : start + size] for start in range(0, len(text), size)], layout))
    assert cut == list(cut_pieces([text], layout))
    assert all(len(piece.text) <= 60 and text.startswith(piece.text, piece.offset) for piece in cut)
    sentences = [
        found for piece in cut for found in contracting.tokenise_piece(piece, layout=layout, ranges=True)
    ]
    places = [misc["TokenRange"].split(":") for sentence in sentences for _, misc in tokens_of(sentence)]
    kept = "".join(text[int(start) : int(end)] for start, end in places)
    assert visible(kept).replace("-", "") == visible(text).replace("-", "")  # a hyphen may lie between tokens
    if layout == "paragraphs" or regex.search(r"\p{Cf}", text):
        return
    paragraphs = regex.split(
        r"\n[^\n\S]*\n", text.replace("\r\n", "\n").replace("\r", "\n").replace("\x1c", " ")
    )
    opened = sum((0, "# newpar") in sentence.other_lines for sentence in sentences)
    assert opened == sum(bool(paragraph.strip()) for paragraph in paragraphs)


@quick
@given(st.lists(TEXTS, max_size=5), LAYOUTS)
def test_texts_together_give_what_each_gives_alone(contracting, texts, layout):
    def everything(sentences):
        return [
            (each, each.line, each.spans, each.word_probabilities, each.boundary_probabilities)
            for each in sentences
        ]

    together = contracting.tokenise_many(texts, layout=layout, ranges=True, probabilities=True)
    alone = (contracting.tokenise(text, layout, ranges=True, probabilities=True) for text in texts)
    assert [*map(everything, together)] == [*map(everything, alone)]
    for sentence in (sentence for sentences in together for sentence in sentences):
        assert len(sentence.spans) == len(sentence.word_probabilities) == len(sentence)
        assert all(0 <= each <= 1 for each in sentence.word_probabilities + sentence.boundary_probabilities)


def test_the_output_is_valid_ud(tokeniser, contracting, small_pieces, tmp_path):
    pytest.importorskip("udtools")
    text = "".join(first + second for first in AWKWARD for second in AWKWARD[::3])
    texts = [(tokeniser, "text"), (contracting, "text"), (contracting, "lines")]
    paths = [tmp_path / f"{number}.conllu" for number in range(len(texts))]
    for path, (model, layout) in zip(paths, texts, strict=True):
        sentences = list(model.tokenise(text, layout, ranges=True))
        for sentence in sentences:
            sentence.upos = ["X"] * len(sentence)
            sentence.heads, sentence.labels = range(len(sentence)), ["root"] + ["dep"] * (len(sentence) - 1)
        gibbsdep.write(sentences, path)
    command = [sys.executable, "-c", "import sys, udtools.cli; sys.exit(udtools.cli.main())"]
    for path in paths:
        done = subprocess.run(
            [*command, "--lang", "ud", "--level", "2", path], capture_output=True, text=True
        )
        assert done.returncode == 0 and "PASSED" in done.stdout + done.stderr, done.stdout + done.stderr
