import random
from collections import Counter

import numpy as np
import pytest

from gibbsdep import GibbsdepError, GibbsdepWarning
from gibbsdep.tokenising.boundaries import PLAIN_CUT, SplitRule
from gibbsdep.tokenising.training.fit import train_tokeniser
from gibbsdep.tokenising.training.multiwords import align, learn_multiwords
from tests.tokenising.treebanks import STEMS, contracting_treebank, sentence, tokens_of, words

TEXT = "The dog (a big one) barks. Cats don't, at 3.50!"
WORDS = [["The", "dog", "(", "a", "big", "one", ")", "barks", "."], ["Cats", "don't", ",", "at", "3.50", "!"]]


def test_one_sentence_is_enough():
    assert words(train_tokeniser([sentence("Hello")]), TEXT) == WORDS


def test_a_text_that_disagrees_with_the_forms_is_ignored():
    assert words(train_tokeniser([sentence("It", "rains~", ".", text="Something else")] * 3), TEXT) == WORDS


def test_without_spacing_it_guesses_and_says_so():
    treebank = [sentence("In", "New_York", "_", ",", stem, "rains", ".", text=False) for stem in STEMS]
    with pytest.warns(GibbsdepWarning, match="guessed spacing"):
        tokeniser = train_tokeniser(treebank)
    assert words(tokeniser, "In New York, it rains. In Rome too.") == [
        ["In", "New", "York", ",", "it", "rains", "."],
        ["In", "Rome", "too", "."],
    ]


def test_a_treebank_without_forms_still_gives_one():
    with pytest.warns(GibbsdepWarning):
        assert words(train_tokeniser([sentence("_", "_", text=False)]), TEXT) == WORDS


def test_no_sentences_are_refused():
    with pytest.raises(GibbsdepError, match="no words"):
        train_tokeniser([])


def test_marks_that_the_treebank_lacks_are_split_off(tokeniser):
    assert words(tokeniser, "It is «good»→see ⟨this⟩") == [
        ["It", "is", "«", "good", "»", "→", "see", "⟨", "this", "⟩"]
    ]


def test_abbreviations_are_learned():
    treebank = [sentence("We", "met", "Dr.", stem.title(), "at", f"{stem}~", ".") for stem in STEMS[1:]]
    found = words(train_tokeniser(treebank), "We met Dr. Balb at balb. We met.")
    assert found == [["We", "met", "Dr.", "Balb", "at", "balb", "."], ["We", "met", "."]]


def test_a_script_without_spaces():
    chance = random.Random(0)
    vocabulary = ["港口", "船", "委員會", "今天", "到", "工人", "修理", "了", "屋頂"]
    made = [[*chance.sample(vocabulary, 5), "。"] for _ in range(220)]
    tokeniser = train_tokeniser(
        [sentence(*(f"{word}~" for word in forms[:-1]), "。") for forms in made[:200]]
    )
    assert words(tokeniser, "".join(map("".join, made[200:]))) == made[200:]


def test_multiword_tokens_by_rule_by_list_and_by_context(contracting):
    found = words(contracting, "Du balbelo sans du balgki du balt fin.")
    assert found == [["De", "le", "balba", "lo", "sans", "du", "balg", "ki", "de", "le", "balt", "fin", "."]]


def test_a_word_with_a_space_may_span_a_line_break(contracting):
    (parsed,) = contracting.tokenise("Il hai\nphong fin.")
    assert tokens_of(parsed)[1] == ("hai phong", {"SpacesInToken": "hai\\nphong"})


def test_alignment_changes_the_fewest_letters():
    assert align("stin", ("s", "tin")) == ((1, PLAIN_CUT),)
    assert align("நாடாக", ("நாட்", "ஆக")) == ((3, SplitRule("ா", "்", "ஆ")),)
    assert align("au", ("à", "le")) == ()


def test_a_few_misspelled_tokens_teach_no_invented_letters():
    counts = Counter((f"{stem}daki", (f"{stem}da", "ki")) for stem in STEMS)
    counts.update((f"{stem}deki", (f"{stem}de", "eki")) for stem in STEMS[:3])
    learned = learn_multiwords(counts)
    assert (learned.rules, learned.listed) == ((PLAIN_CUT,), {})


def test_training_is_repeatable():
    first, second = (train_tokeniser(contracting_treebank(60), seed=3).saved() for _ in range(2))
    assert first[0] == second[0]
    assert all(np.array_equal(array, second[1][name]) for name, array in first[1].items())
