import unicodedata

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gibbsdep import Sentence
from gibbsdep.features.encoder import WordEncoder
from gibbsdep.neural.word_features import FeatureVocabulary
from gibbsdep.training.lexicon import learn_lexicon
from gibbsdep.treebank.spelling import REPLACEMENTS, normalise


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("com\xadmit\xadtees", "committees"),
        ("\ufeffThe", "The"),
        ("wo\u200brd\u200e", "word"),
        ("Auf\u200clage", "Auflage"),
        ("oﬃce", "office"),
        ("n´t", "n't"),
        ("n`t", "n't"),
        ("`s", "'s"),
        ("l’", "l'"),
        ("„", '"'),
        ("e\u2011mail", "e-mail"),
        ("10\u202f000", "10 000"),
        ("cafe\xad\u0301", "café"),
        ("ＮＨＫ", "NHK"),
        ("ｶﾞｽ", "ガス"),
        ("⼤学", "大学"),
        ("ﻛﺘﺎﺏ", "كتاب"),
        ("𝐁𝐨𝐥𝐝", "Bold"),
    ],
)
def test_ways_of_typing_become_plain(typed, plain):
    assert normalise(typed) == plain


@pytest.mark.parametrize(
    "form",
    [
        "می\u200cروم",
        "क्\u200dष",
        "അവന്\u200d",
        "👩\u200d💻",
        "❤\ufe0f\u200d🔥",
        "m²",
        "``",
        "5′",
        "，",
        "\u200b",
    ],
)
def test_what_carries_meaning_or_would_vanish_stays(form):
    assert normalise(form) == form


def test_a_run_of_marks_is_cut_before_it_is_sorted():
    assert normalise("x" + "\u0301\u0316" * 200_000) == "x" + "\u0316" * 15 + "\u0301" * 15


@settings(derandomize=True, deadline=None, database=None)
@given(
    st.text(
        st.sampled_from([*REPLACEMENTS]) | st.sampled_from("ae `′\xad\u200c\u0301می") | st.characters(),
        min_size=1,
    )
)
def test_the_result_is_composed_and_final(form):
    plain = normalise(form)
    assert plain and unicodedata.is_normalized("NFC", plain)
    assert normalise(plain) == plain


def encoded(lexicon, forms):
    return WordEncoder(lexicon).encode([Sentence.from_words(forms, lemmas=forms)]).rows


def test_the_parser_reads_the_plain_spelling(sample_train):
    lexicon = learn_lexicon(sample_train)
    typed, plain = ["\ufeffThe", "ﬁrst", "com\xadmittee", "’s", "“"], ["The", "first", "committee", "'s", '"']
    assert np.array_equal(encoded(lexicon, typed), encoded(lexicon, plain))


def test_the_network_reads_the_plain_spelling():
    plain, typed = (
        Sentence.from_words(forms, lemmas=forms) for forms in (["first", "l'"], ["ﬁ\xadrst", "l’"])
    )
    vocabulary = FeatureVocabulary.learn([plain, typed], ["form", "lemma"])
    assert {"wfirst", "lfirst", "wl'"} <= set(vocabulary.features)
    rows = vocabulary.rows([plain, typed], np.ones(2, bool))
    assert np.array_equal(rows[:3], rows[3:])


def test_the_parser_learns_no_lemma_from_a_split_word():
    sentence = Sentence.from_words(
        ["Daniel", "Roe@CORP", "went"],
        lemmas=["DanielRoe@CORP", "_", "go"],
        heads=[3, 1, 0],
        labels=["nsubj", "goeswith", "root"],
    )
    assert learn_lexicon([sentence] * 5).usual_lemmas == {"went\t_": "go"}
