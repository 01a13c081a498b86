"""Prose as people write and paste it. In an expected result, `|` stands between sentences."""

import textwrap
import unicodedata

import numpy as np
import pytest

from gibbsdep.tokenising.characters import composed
from gibbsdep.tokenising.training.fit import train_tokeniser
from tests.tokenising.treebanks import STEMS, rebuilt, sentence, tokens_of, words

HAN_WORDS = ["港口", "船", "委員會", "今天", "到", "工人", "修理", "了", "屋頂"]


def texts(tokeniser, text, layout="text", **options):
    return [each.text for each in tokeniser.tokenise(text, layout, **options)]


@pytest.fixture(scope="module")
def chinese():
    random = np.random.default_rng(0)
    return train_tokeniser(
        [sentence(*(f"{word}~" for word in random.permutation(HAN_WORDS)[:5]), "。") for _ in range(200)]
    )


@pytest.mark.parametrize(
    "text",
    [
        "Opening of the meeting\nI welcome all members to the hall and thank them for coming.\n"
        "Approval of the minutes\nThe minutes were approved without changes.",
        "The ferry left at noon\nNobody saw the captain\nwe waited for two hours\nThe harbour was closed.",
        "Features:\n• Runs on one core\n• Needs no network\n• Reads plain text",
        "Bring these\n- a long rope that can hold the weight of a boat in a storm at sea\n"
        "- two lamps with enough oil to last for the whole of the long night\n- tea",
        "apples\npears\nplums\nlimes\nfigs",
        "1. Open the box\n2. Take out the lamp\n3. Plug it in",
        "[10:02] anna: are you coming\n[10:03] ben: yes i think so\n[10:03] anna: See you at eight",
        "Interviewer:\tWhere did you grow up?\nRespondent:\tIn a small town.\nInterviewer:\tDid you like it?",
        "            Harbour Licence\r\n      Version 2.0, January 2004\r\n         All rights reserved",
    ],
)
def test_a_line_that_was_ended_on_purpose_is_a_sentence(tokeniser, text):
    assert texts(tokeniser, text) == [" ".join(line.split()) for line in text.splitlines()]


def test_sentences_one_a_line_come_out_whole_without_their_stops(tokeniser, sample_test):
    lines = [each.text.rstrip(".?!") for each in sample_test]
    assert texts(tokeniser, "\n".join(lines)) == lines


@pytest.mark.parametrize("width", [25, 40, 72, 100])
def test_wrapping_changes_nothing(tokeniser, sample_test, width):
    text = " ".join(each.text for each in sample_test)
    assert words(tokeniser, textwrap.fill(text, width, break_on_hyphens=False)) == words(tokeniser, text)


def test_a_heading_needs_no_blank_line_in_wrapped_text(tokeniser, sample_test):
    body = [each.text for each in sample_test[:8]]
    wrapped = textwrap.fill(" ".join(body), 70)
    assert texts(tokeniser, f"{wrapped}\nOther business\n{wrapped}") == [*body, "Other business", *body]


def test_a_sentence_broken_by_hand_goes_on(tokeniser):
    assert texts(tokeniser, "We waited for the\nferry in the rain.") == [
        "We waited for the ferry in the rain."
    ]


def test_each_line_of_paragraphs_is_one(tokeniser):
    found = list(tokeniser.tokenise("It rained. We stayed in the\nhouse was cold. It is old.", "paragraphs"))
    assert [each.text for each in found] == [
        "It rained.",
        "We stayed in the",
        "house was cold.",
        "It is old.",
    ]
    assert [(0, "# newpar") in each.other_lines for each in found] == [True, False, True, False]


@pytest.mark.parametrize("width", [2, 3, 4, 7, 20])
def test_a_break_inside_chinese_is_no_space(chinese, width):
    text = "今天工人修理了屋頂。委員會今天到港口了。工人到船修理屋頂。"
    wrapped = "\n".join(textwrap.wrap(text, width))
    found = list(chinese.tokenise(wrapped))
    assert [(each.text, each.forms) for each in found] == [
        (each.text, each.forms) for each in chinese.tokenise(text)
    ]
    assert rebuilt(found) == wrapped


def test_a_chinese_heading_is_a_sentence(chinese):
    lines = ["委員會", "今天工人修理了屋頂到港口到船了。", "港口工人", "委員會今天到港口修理船屋頂了。"]
    assert texts(chinese, "\n".join(lines)) == lines


@pytest.mark.parametrize(
    ("typed", "read"),
    [
        ("commit-\ntee", "committee"),
        ("recom- \r\n  mendation", "recommendation"),
        ("COUN-\nCIL", "COUNCIL"),
        ("coun\xad\ncil", "coun\xadcil"),
        ("city-\ncouncil", "city-council"),
        ("city-\nstereo", "city-stereo"),
        ("anti-\nDutch", "anti-Dutch"),
        ("1990-\n1995", "1990-1995"),
        ("state-of-\nthe-art", "state-of-the-art"),
        ("pre-\nand post-war", "pre- and post-war"),
    ],
)
def test_a_hyphen_at_the_end_of_a_line(tokeniser, typed, read):
    found = list(tokeniser.tokenise(f"We saw the {typed} plan."))
    assert [each.text for each in found] == [f"We saw the {read} plan."]
    assert found[0].forms == words(tokeniser, f"We saw the {read} plan.")[0]
    assert rebuilt(found) == f"We saw the {typed} plan."


def test_a_mended_word_keeps_its_place_and_its_spelling(tokeniser):
    (found,) = tokeniser.tokenise("The commit-\ntee met.", ranges=True)
    assert tokens_of(found)[1] == ("committee", {"SpacesInToken": "commit-\\ntee", "TokenRange": "4:15"})
    assert found.spans == [(0, 3), (4, 15), (16, 19), (19, 20)]


@pytest.mark.parametrize(
    "expected",
    [
        "Lee et al. found no effect.",
        "It took approx. five days.",
        "I visited the U.S.A. last year.",
        "Prof. Lund teaches here.",
        "See Smith v. Jones for details.",
        "I read J. K. Marsh last year.",
        "We saw many towns, pl. Szeged and Eger.",
        "See Fig. 3 on p. 55 of the report.",
        "This shirt is size M.|It fits well.|We chose plan B.|Nobody objected.",
        "She lives in the U.S.|They do not.",
        "It was founded in 1820.[1]|It grew quickly.[2][3]|The mill closed.²|We left. [4]|They stayed.",
        '"Where are you going?" she asked.|He did not say.',
        "It was less simple . . . than we thought.",
        "1. Open the box|2. Take out the lamp",
        "See https://example.org/a for more.",
    ],
)
def test_where_sentences_end(tokeniser, expected):
    assert texts(tokeniser, expected.replace("|", " ")) == expected.split("|")


def test_an_abbreviation_keeps_its_stop_unless_the_treebank_splits_them_off(tokeniser):
    assert words(tokeniser, "Prof. Lund left.") == [["Prof.", "Lund", "left", "."]]
    initials = zip("BCDEFGHJKLMNPRST", STEMS, strict=False)
    splitting = train_tokeniser(
        [sentence("By", f"{one}~", ".", f"{stem.title()}~", ".") for one, stem in initials]
    )
    assert words(splitting, "By W. Lund.") == [["By", "W", ".", "Lund", "."]]


@pytest.mark.parametrize("entry", ["colloquia", "colloquia.", " Colloquia. ", "op. colloquia."])
def test_users_may_list_abbreviations(tokeniser, entry):
    text = "We read Colloquia. Lund and Colloquia. They are long."
    assert len(texts(tokeniser, text)) == 3
    first, second = tokeniser.tokenise(text, abbreviations=frozenset([entry]))
    assert (first.forms[2:4], second.text) == (["Colloquia.", "Lund"], "They are long.")


def test_emphasis_is_no_part_of_a_word(tokeniser):
    assert words(tokeniser, "It was _never_ late.") == [["It", "was", "_", "never", "_", "late", "."]]


@pytest.mark.parametrize(
    "typed",
    [
        "The ﬁrst ofﬁce didn't close. It's ﬁne.",
        "The first office didn´t close. Itʼs fine.",
        "The first office didn`t close. It′s fine.",
        "\ufeffThe first of\u200bfice didn't close. \ufeffIt's fine.",
    ],
)
def test_other_ways_of_typing_split_alike(tokeniser, typed):
    def summary(text):
        found = list(tokeniser.tokenise(text, probabilities=True))
        assert rebuilt(found) == text
        return [(each.word_probabilities, each.boundary_probabilities) for each in found]

    assert summary(typed) == summary("The first office didn't close. It's fine.")


@pytest.mark.parametrize("gap", ["\n\n\u200b\n\n", "\n\ufeff\n", " \u200b\u200e "])
def test_invisible_characters_alone_are_no_token(tokeniser, gap):
    found = list(tokeniser.tokenise(f"It rained.{gap}We left."))
    assert [each.text for each in found] == ["It rained.", "We left."]
    assert rebuilt(found) == f"It rained.{gap}We left."


def test_a_long_run_of_marks_reaches_normalisation_in_order(monkeypatch):
    """Sorting them is what takes `normalize` quadratic time."""
    text, normalise, seen = "a" + "\u0301\u0323\u0f73" * 40, unicodedata.normalize, []
    monkeypatch.setattr(
        unicodedata, "normalize", lambda form, each: seen.append(each) or normalise(form, each)
    )
    assert composed(text) == normalise("NFC", text)
    classes = [*map(unicodedata.combining, seen[-1])]
    assert len(classes) > 120 and classes == sorted(classes)


def test_each_word_of_a_multiword_token_has_a_span(contracting):
    text = "Cafe\u0301 du balgki balbelo fin."
    (found,) = contracting.tokenise(text)
    assert found.forms == ["Café", "de", "le", "balg", "ki", "balba", "lo", "fin", "."]
    spelled = ["Cafe\u0301", "du", "du", "balg", "ki", "balbelo", "balbelo", "fin", "."]
    assert [text[start:end] for start, end in found.spans] == spelled


def test_rescoring_can_add_and_remove_boundaries(tokeniser):
    text, listed = "It rained; We stayed in a well-known inn.", []
    (whole,) = tokeniser.with_rescorer(listed.append).tokenise(text)
    (posteriors,) = listed
    at = posteriors.offsets == text.index(" We")
    assert posteriors.text == text and posteriors.word[at] > 0.5 > posteriors.sentence[at]

    def rescore(posteriors):
        return -30.0 * np.isin(posteriors.offsets, [text.index("-"), text.index("known")]), 12.0 * at

    first, second = tokeniser.with_rescorer(rescore).tokenise(text, probabilities=True)
    assert (first.text, second.forms[-3], whole.text) == ("It rained;", "well-known", text)
    assert first.boundary_probabilities[-1] > 0.9
