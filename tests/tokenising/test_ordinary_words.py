"""Ordinary words that a treebank's typos, or its lack of examples, would lead the tokeniser to split."""

from dataclasses import replace

import pytest

from gibbsdep.tokenising.training.fit import train_tokeniser
from tests.tokenising.treebanks import STEMS, sentence, words


def typo(*tokens):
    made = sentence(*tokens)
    return replace(made, feats=["Typo=Yes" if form in ("s", "r", "nt") else "_" for form in made.forms])


def multiword(first, second):
    return [f"{first}{second}={first}+{second}"]


def touching(first, second):
    return [f"{first}~", second]


@pytest.mark.parametrize(("made", "pair"), [(typo, multiword), (sentence, multiword), (sentence, touching)])
def test_a_dropped_apostrophe_splits_no_plural_or_pronoun(made, pair):
    treebank = [sentence("The", *pair(stem, "'s"), "dog", *pair("do", "n't"), "work") for stem in STEMS]
    treebank += [made("The", *pair(stem, "s"), "work", *pair("do", "nt"), "end") for stem in STEMS[:30]]
    treebank += [made("So", *pair("it", "s"), "very", "good")] * 12 + [sentence("On", "its", "way")] * 12
    text = f"The {STEMS[0]}s work\nThe {STEMS[-1]}s work\nSo its very good\nThe dog dont end\nThe balb's dog"
    assert words(train_tokeniser(treebank), text, "lines") == [
        ["The", f"{STEMS[0]}s", "work"],
        ["The", f"{STEMS[-1]}s", "work"],
        ["So", "its", "very", "good"],
        ["The", "dog", "do", "nt", "end"],
        ["The", "balb", "'s", "dog"],
    ]


def test_a_typo_that_is_a_word_stays_whole():
    treebank = [typo("So", "your=you+r", "very", "good")] * 12 + [sentence("On", "your", "way")] * 12
    assert words(train_tokeniser(treebank), "So your very good") == [["So", "your", "very", "good"]]


def test_a_name_is_not_split_like_a_verb(contracting):
    assert words(contracting, "Il zorvelo zorvki Zorvelo Zorvki fin.\nZorvki fin.", "lines") == [
        ["Il", "zorva", "lo", "zorv", "ki", "Zorvelo", "Zorvki", "fin", "."],
        ["Zorvki", "fin", "."],
    ]
    assert words(contracting, f"{STEMS[20].title()}ki fin.")[0][:2] == [STEMS[20].title(), "ki"]


def test_given_tokens_may_be_several_words(contracting):
    (parsed,) = contracting.tokenise("Il du fin, hai phong balgki", "words")
    assert parsed.forms == ["Il", "de", "le", "fin,", "hai", "phong", "balg", "ki"]
    assert "2-3\tdu" in str(parsed)


@pytest.mark.parametrize("word", ["2019-03-14", "14.03.2019", "3/14/2019", ".75", "°C", "finansiÃ«le"])
def test_a_date_a_fraction_or_a_misread_letter_is_one_word(tokeniser, word):
    assert words(tokeniser, f"It was {word} in Oslo. We left.") == [
        ["It", "was", word, "in", "Oslo", "."],
        ["We", "left", "."],
    ]


def test_a_leading_point_ends_no_sentence(tokeniser):
    first, second = words(tokeniser, "It costs $.99 today. We found it (p < .05) there.")
    assert ".99" in "".join(first) and first.count(".") == 1 and ".05" in second


@pytest.mark.parametrize("tokens", [["{}-kal"], ["{}~", "-~", "kal"]])
def test_a_sign_keeps_an_ending_where_a_number_does(tokens):
    treebank = [
        sentence("Az", stem, *(token.format(number) for token in tokens), "nő~", ".")
        for number, stem in enumerate(STEMS)
    ]
    (found,) = words(train_tokeniser(treebank), "Az ár 21%-kal, 5€-kal nő.")
    assert [form[-5:] for form in found if "kal" in form] == (
        ["%-kal", "€-kal"] if len(tokens) == 1 else ["kal"] * 2
    )


@pytest.mark.parametrize("gap", ["\t", " "])
def test_a_lines_number_makes_no_abbreviation_of_the_word_before(tokeniser, gap):
    first, second = words(tokeniser, f"1{gap}The cat sat on the mat.\n2{gap}The dog slept.")
    assert (first[-2:], second[:2]) == (["mat", "."], ["2", "The"])
