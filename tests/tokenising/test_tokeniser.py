from concurrent.futures import ThreadPoolExecutor
from itertools import islice, repeat

import pytest

from gibbsdep import GibbsdepError
from gibbsdep.tokenising import pieces
from gibbsdep.tokenising.addresses import find_addresses
from gibbsdep.tokenising.pieces import PIECE_SIZE, cut_pieces
from gibbsdep.tokenising.sentence_lattice import LONGEST_SENTENCE
from gibbsdep.treebank.sentence import MAX_WORDS
from tests.tokenising.treebanks import contracting_treebank, rebuilt, words


def test_comments_and_misc(contracting):
    first, second, third = contracting.tokenise(
        "  Il du galb\nfin.\tOn fin.\n\nFin", ranges=True, source="a.txt"
    )
    assert str(first).replace("\t_" * 7, "").split("\n") == [
        "# newpar",
        "# sent_id = 1",
        "# text = Il du galb fin.",
        "1\tIl\tSpacesBefore=\\s\\s|TokenRange=2:4",
        "2-3\tdu\tTokenRange=5:7",
        "2\tde\t_",
        "3\tle\t_",
        "4\tgalb\tSpacesAfter=\\n|TokenRange=8:12",
        "5\tfin\tSpaceAfter=No|TokenRange=13:16",
        "6\t.\tSpacesAfter=\\t|TokenRange=16:17",
        "",
        "",
    ]
    assert second.other_lines == [(0, "# sent_id = 2"), (0, "# text = On fin.")]
    assert (third.sent_id, third.place, third.forms) == ("3", "a.txt:4", ["Fin"])


def test_lines_are_sentences_and_tokens_stay_as_given(contracting):
    text = "On du fin. Il fin.\r\n\r\nhai phong\nfin"
    assert words(contracting, text, "lines") == [
        ["On", "de", "le", "fin", ".", "Il", "fin", "."],
        ["hai phong"],
        ["fin"],
    ]
    assert words(contracting, text, "words") == [
        ["On", "de", "le", "fin.", "Il", "fin."],
        ["hai", "phong"],
        ["fin"],
    ]
    assert [
        (sentence.line, sentence.other_lines[0][1]) for sentence in contracting.tokenise(text, "lines")
    ] == [(1, "# newpar"), (3, "# newpar"), (4, "# sent_id = 3")]


def test_curly_quotes_and_soft_hyphens_change_nothing(tokeniser):
    straight = "\"It's late,\" she said. 'We didn't go.' The fenders' ropes broke."
    curly = "“It’s late,” she said. ‘We didn’t go.’ The fen\xadders’ ropes broke."
    plain = str.maketrans("“”‘’", "\"\"''", "\xad")
    found = [[form.translate(plain) for form in forms] for forms in words(tokeniser, curly)]
    assert found == words(tokeniser, straight)


@pytest.mark.parametrize(
    ("before", "address", "after"),
    [
        ("At ", "https://example.org/forms/berth-4?lang=en&v=2", ". Next"),
        ("(", "http://en.wikipedia.org/wiki/Dock_(maritime)", "), so"),
        ("見", "https://zh.example.org/wiki/港口", "。"),
        ("見", "www.example.co.uk", "的"),
        ('"', "example.org/a,b", '"'),
        ("<", "o'neil+port@mail.example.org", ">."),
        ("in ", "s3://my-bucket/data/file.csv", " now"),
        ("(", "chrome-extension://abc/page.html", ")"),
        ("link-", "https://example.org", ""),
        ("", "https://ja.example.org/wiki/サーバー", "。"),
        ("", "https://example.org/Michelson–Morley_experiment", "– so"),
        ("", "zoë@café.example", ""),
        ("", "ftp://me@example.org:21/", "\n"),
    ],
)
def test_an_address_is_never_split(tokeniser, before, address, after):
    text = before + address + after
    assert find_addresses(text) == [(len(before), len(before + address))]
    assert any(address in form for forms in words(tokeniser, text) for form in forms)


@pytest.mark.parametrize("text", ["and/or e.g. 3.5/4", "@someone", "end.Start", "a@b", "://"])
def test_what_is_no_address(text):
    assert find_addresses(text) == []


@pytest.mark.parametrize("unit", ["galb ", "galbki ", "du ", "!?", "galbki", "\u0301"])
def test_a_run_without_end_is_cut(contracting, unit):
    text = unit * (PIECE_SIZE // len(unit) + 3000)
    sentences = list(contracting.tokenise(text))
    assert rebuilt(sentences) == text
    assert max(map(len, sentences)) <= 2 * LONGEST_SENTENCE


@pytest.mark.parametrize("layout", ["lines", "words"])
def test_a_line_is_cut_only_past_the_longest_sentence(tokeniser, layout):
    lengths = [
        len(forms) for forms in words(tokeniser, "dog " * MAX_WORDS + "\n" + "dog " * (MAX_WORDS + 1), layout)
    ]
    assert lengths[0] == MAX_WORDS
    assert sum(lengths[1:]) == MAX_WORDS + 1 and len(lengths) > 2


def test_an_endless_line_streams():
    assert [piece.opens_paragraph for piece in islice(cut_pieces(repeat("and on " * 100)), 3)] == [
        True,
        False,
        False,
    ]


def test_endless_white_space_is_passed_over(tokeniser):
    gap = " " * (2 * PIECE_SIZE)
    text = f"{gap}\nOne\n{gap}\nTwo{gap}three"
    sentences = list(tokeniser.tokenise(text, ranges=True))
    openings = [(sentence.line, sentence.other_lines[0][1]) for sentence in sentences]
    assert openings == [(2, "# newpar"), (4, "# newpar"), (4, "# sent_id = 3")]
    assert sentences[-1].misc[0].endswith(f"TokenRange={len(text) - 5}:{len(text)}")


def test_cuts_inside_a_paragraph_cost_no_sentence(contracting, monkeypatch):
    texts = [sentence.text for sentence in contracting_treebank(3000)]
    monkeypatch.setattr(pieces, "PIECE_SIZE", 20_000)
    assert len(list(cut_pieces([" ".join(texts)]))) > 4
    assert [sentence.text for sentence in contracting.tokenise(" ".join(texts))] == texts


def test_a_paragraph_does_not_depend_on_its_neighbours(tokeniser, sample_test):
    paragraphs = [sentence.text[: 20 + 7 * (number % 9)] for number, sentence in enumerate(sample_test)]
    alone = [forms for paragraph in paragraphs for forms in words(tokeniser, paragraph)]
    assert words(tokeniser, "\n\n".join(paragraphs)) == alone


def test_threads_may_share_it(tokeniser, sample_test):
    texts = [sentence.text for sentence in sample_test]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(words, repeat(tokeniser), texts)) == [words(tokeniser, text) for text in texts]


def test_bad_arguments_are_named(tokeniser):
    with pytest.raises(GibbsdepError, match="U\\+D800"):
        list(tokeniser.tokenise("a \ud800"))
    with pytest.raises(GibbsdepError, match="text, paragraphs, lines or words"):
        list(tokeniser.tokenise("a", "prose"))
