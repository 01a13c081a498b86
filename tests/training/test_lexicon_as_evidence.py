"""A user's lexicon in training: evidence, which the treebank tests and the model keeps."""

import csv
from dataclasses import replace

import numpy as np
import pytest

import gibbsdep
from gibbsdep import GibbsdepError, GibbsdepWarning
from gibbsdep.tagging.training.fit import train_tagger
from gibbsdep.treebank.user_lexicon import Entry


def lexicon_of(sentences):
    lexicon = {}
    for each in sentences:
        for form, lemma, upos, feats in zip(each.forms, each.lemmas, each.upos, each.feats, strict=True):
            lexicon[form] = tuple(dict.fromkeys([*lexicon.get(form, ()), Entry(lemma, upos, "", feats)]))
    return lexicon


def accuracy(gold, tagged, is_counted=lambda form: True):
    words = (
        zip(own.forms, own.upos, other.upos, strict=True) for own, other in zip(gold, tagged, strict=True)
    )
    return np.mean([tag == guess for own in words for form, tag, guess in own if is_counted(form)])


@pytest.fixture(scope="module")
def few(sample_train):
    return sample_train[:50]


@pytest.fixture(scope="module")
def alone(few):
    return train_tagger(few)


def test_it_helps_listed_words_and_the_others_too(few, alone, sample_train, sample_test):
    lexicon = lexicon_of(sample_train[50:])
    before, after = (
        each.tagger.tag(sample_test).sentences for each in (alone, train_tagger(few, lexicon=lexicon))
    )
    for is_counted, gain in (lexicon.__contains__, 0.03), (lambda form: form not in lexicon, 0):
        assert accuracy(sample_test, after, is_counted) > accuracy(sample_test, before, is_counted) + gain


def test_a_list_of_the_treebank_s_own_words_does_not_flatter_the_held_out_tags(few, alone):
    held_out = train_tagger(few, lexicon=lexicon_of(few)).held_out
    assert accuracy(few, held_out.sentences) < accuracy(few, alone.held_out.sentences) + 0.01


def test_a_column_in_other_conventions_is_left_out(few, sample_train):
    lexicon = lexicon_of(sample_train[50:])
    lexicon = {form: tuple(each._replace(feats="Class=A") for each in own) for form, own in lexicon.items()}
    with pytest.warns(GibbsdepWarning, match="the lexicon's column feats differs from the treebank"):
        tagger, _, kept = train_tagger(few, lexicon=lexicon)
    assert {entry.feats for own in kept.values() for entry in own} == {""}
    assert not any("Class" in feats for _, _, feats in tagger.model.tags)


def test_the_model_keeps_what_the_treebank_does_not_contradict(few, tmp_path):
    rows = [("form", "lemma", "upos"), ("zib-zab", "zib", "INTJ"), ("the", "", "NOUN"), ("of the", "", "ADP")]
    with open(tmp_path / "words.csv", "w", newline="") as file:
        csv.writer(file).writerows(rows)
    gibbsdep.train(few, lexicon=tmp_path / "words.csv").save(tmp_path / "my.model")
    (parsed,) = gibbsdep.load(tmp_path / "my.model").parse_text("I saw the end of the zib-zab.")
    assert parsed.forms[2:] == ["the", "end", "of", "the", "zib-zab", "."]
    assert (parsed.upos[2], parsed.upos[6], parsed.lemmas[6]) == ("DET", "INTJ", "zib")


def test_it_fills_the_columns_that_the_treebank_lacks(few, tmp_path):
    bare = [replace(each, lemmas=["_"] * len(each), feats=["_"] * len(each)) for each in few[:25]]
    (tmp_path / "words.csv").write_text("form,lemma,upos,feats\nwugs,wug,NOUN,Number=Plur\n")
    (parsed,) = gibbsdep.train(bare, lexicon=tmp_path / "words.csv").parse_text("I saw wugs")
    assert (parsed.lemmas, parsed.feats) == (["_", "_", "wug"], ["_", "_", "Number=Plur"])


def test_it_needs_a_tagger(few):
    with pytest.raises(GibbsdepError, match="a lexicon is for the tagger"):
        gibbsdep.train(few, parser_only=True, lexicon="words.csv")
