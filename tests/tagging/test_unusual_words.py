"""Symbols, text in capitals, and lemmas that must look like words."""

import random
from dataclasses import replace

import pytest

from gibbsdep.tagging.training.fit import train_tagger
from gibbsdep.tagging.unusual_words import casings_of, is_in_capitals
from tests.tagging.test_tagger import TRAIN, analysis, bare, sentence_of

MARKS = sentence_of(
    [("7", "7", "NUM", "M", "_"), (".", ".", "PUNCT", "Z", "_"), ("▲", "▲", "PUNCT", "Z", "_")]
)


@pytest.fixture(scope="module")
def tagger():
    acronym = sentence_of([("BANKO", "BANKO", "PROPN", "N", "_"), ("the", "the", "DET", "D", "_")])
    return train_tagger(
        [*TRAIN[:200], MARKS, acronym, *TRAIN[200:300], MARKS, *TRAIN[300:], MARKS, acronym]
    ).tagger


def tagged(tagger, text):
    return tagger.tag([bare(text)]).sentences[0]


@pytest.mark.parametrize(
    ("forms", "upos"),
    [("😡 👍🏽 ❤️ 👩‍🔬 🇳🇴 1️⃣ € ± × → § %", "SYM"), ("« — 。 ▲", "PUNCT"), (".75 -.5", "NUM")],
)
def test_unicode_settles_the_upos_of_an_unknown_sign_though_the_treebank_has_no_sym(tagger, forms, upos):
    for form in forms.split():
        found = tagged(tagger, f"the {form} bank")
        assert (found.upos[1], found.lemmas[1]) == (upos, form)


def test_text_in_capitals_is_read_in_its_usual_case(tagger):
    text = "we bank gepakudix the rivodust . BANKO"
    assert analysis(tagged(tagger, text.upper())) == analysis(tagged(tagger, text))
    assert analysis(tagged(tagger, "we BANK so")) == analysis(tagged(tagger, "we bank so"))


def test_a_given_upos_holds_in_capitals(tagger):
    given = replace(bare("THE BANK RIVODUST"), upos=["_", "VERB", "_"])
    assert tagger.tag([given], keep_upos=True).sentences[0].lemmas == ["the", "banken", "rivodu"]


def test_acronyms_are_not_text_in_capitals():
    assert not any(is_in_capitals(["The", "EU", ",", "UN", ",", "WHO", "and", "NATO"]))
    assert is_in_capitals(["It", "IS", "VERY", ",", "BAD"]) == [False, True, True, False, True]
    assert casings_of("KAPI", has_dotless_i=True) == ("kapı", "Kapı", "KAPI")


def test_a_misread_letter_is_read_as_it_was_meant(tagger):
    assert analysis(tagged(tagger, "the rivÃ©dust")) == analysis(tagged(tagger, "the rivédust"))


def plurals(pairs, feats="_"):
    return [sentence_of([(form, lemma, "NOUN", "N", feats)]) for form, lemma in pairs]


def stems(count, seed):
    choose = random.Random(seed).choice
    return ["".join(choose("bdklmprv") + choose("aiu") for _ in range(3)) for _ in range(count)]


def test_a_guessed_lemma_looks_like_a_word():
    """No plural ends in `-ches` or `-ques`; only singulars show that words end in `ch` but not `qu`."""
    pairs = [(f"{stem}{end}", f"{stem}{end}") for stem in stems(40, 0) for end in ("ch", "que")]
    for number, end in enumerate(["b", "de", "k", "le", "m", "pe", "r", "ve", "t", "ne", "g", "fe"] * 3):
        end = "aiu"[number // 12] + end
        pairs += [(f"{stem}{end}", f"{stem}{end}") for stem in stems(6, number)]
        pairs += [(f"{stem}{end.rstrip('e')}es", stem + end) for stem in stems(1, 100 + number)]
    random.Random(0).shuffle(pairs)
    assert tagged(train_tagger(plurals(pairs)).tagger, "zoniches zoniques").lemmas == ["zonich", "zonique"]


def test_a_known_lemma_beats_a_commoner_edit():
    pairs = [(f"{stem}ses", f"{stem}se") for stem in stems(30, 0)] + [(stem, stem) for stem in stems(30, 1)]
    pairs += [(f"{stem}{end}", f"{stem}sis") for stem in stems(4, 2) for end in ("ses", "sis")]
    random.Random(0).shuffle(pairs)
    tagger = train_tagger(plurals([*pairs, ("crisis", "crisis")])).tagger
    assert tagged(tagger, "crises prises").lemmas == ["crisis", "prise"]


def test_a_typo_teaches_the_lemma_of_the_word_that_was_meant():
    (typo,) = plurals([("tomatos", "tomato")], "Typo=Yes")
    regular = plurals((f"{stem}es", f"{stem}e") for stem in stems(30, 0))
    tagger = train_tagger([*regular, replace(typo, misc=["CorrectForm=tomatoes"])]).tagger
    assert tagged(tagger, "tomatoes").lemmas == ["tomato"]


def test_marks_that_a_small_treebank_lacks_are_punctuation(sample_train):
    treebank = [each for each in sample_train if {*'"![]'}.isdisjoint(each.forms)]
    found = tagged(train_tagger(treebank).tagger, 'She said " the [ old ] boat sank " !')
    assert {upos for form, upos in zip(found.forms, found.upos, strict=True) if not form.isalpha()} == {
        "PUNCT"
    }
