"""Continuing from a base model."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import gibbsdep
from gibbsdep.model.description import describe
from gibbsdep.parser import model_of
from gibbsdep.tagging.hashing import build_table, rows_of, stored_bits

pytestmark = pytest.mark.filterwarnings("ignore::gibbsdep.GibbsdepWarning")
SWAPPED = str.maketrans("aeiostnr", "eaoitsrn")


def scores(parser, gold):
    return gibbsdep.evaluate(
        gold, parser.parse_many(gibbsdep.Sentence.from_words(each.forms) for each in gold)
    )


def values(sentences, column):
    return {value for each in sentences for value in getattr(each, column)}


def in_another_language(sentence):
    """The grammar stays, but the words are others, and the scheme has no subtypes and no XPOS."""
    words = {
        name: [each.translate(SWAPPED) for each in getattr(sentence, name)] for name in ("forms", "lemmas")
    }
    relations = [label.partition(":")[0] for label in sentence.labels]
    plain = gibbsdep.Sentence.from_words(words["forms"])
    return replace(plain, **words, upos=sentence.upos, feats=sentence.feats).with_parse(
        sentence.heads, relations
    )


@pytest.fixture(scope="module")
def continued(text_parser, sample_test):
    return gibbsdep.train(sample_test[:12], base=text_parser)


def test_a_few_sentences_of_the_same_language_lose_nothing(continued, text_parser, sample_test):
    before, after = (scores(each, sample_test[12:]) for each in (text_parser, continued))
    assert after.las > before.las - 2
    assert after.upos > before.upos - 1
    assert after.lemmas > before.lemmas - 1
    assert after.las > scores(gibbsdep.train(sample_test[:12]), sample_test[12:]).las + 10


def test_the_labels_that_a_sample_happens_to_lack_are_kept(continued, sample_test):
    parses = continued.parse_many(gibbsdep.Sentence.from_words(each.forms) for each in sample_test[12:])
    assert values(parses, "labels") - values(sample_test[:12], "labels")


def test_columns_that_the_treebank_leaves_empty_are_kept_from_the_base(text_parser, sample_test):
    own = [
        gibbsdep.Sentence.from_words(each.forms, upos=each.upos).with_parse(each.heads, each.labels)
        for each in sample_test[:20]
    ]
    parser = gibbsdep.train(own, base=text_parser)
    described = describe(model_of(parser))
    assert described["columns"] == ["form", "lemma", "upos", "xpos", "feats"]
    assert described["held_out_scores"]["lemmas"] is None
    assert scores(parser, sample_test[20:]).ufeats > scores(text_parser, sample_test[20:]).ufeats - 2


def test_a_base_of_few_sentences_is_still_known_for_the_same_language(sample_train, sample_test):
    base = gibbsdep.train(sample_train[:25])
    before = scores(base, sample_test[10:])
    assert before.upos < 80
    assert scores(gibbsdep.train(sample_test[:10], base=base), sample_test[10:]).upos > before.upos


def test_a_continued_model_parses_the_same_after_saving(continued, sample_test, tmp_path):
    continued.save(tmp_path / "model")
    text = " ".join(each.text for each in sample_test[20:30])
    assert [*gibbsdep.load(tmp_path / "model").parse_text(text)] == [*continued.parse_text(text)]


def test_another_language_gains_from_the_base_and_gets_none_of_its_values(text_parser, sample_test):
    own, others = (list(map(in_another_language, each)) for each in (sample_test[:15], sample_test[15:]))
    parser = gibbsdep.train(own, base=text_parser)
    parses = [*parser.parse_many(gibbsdep.Sentence.from_words(each.forms) for each in others)]
    for column in ("labels", "xpos", "feats"):
        assert values(parses, column) <= values(own, column)
    assert set(describe(model_of(parser))["labels"]) == values(own, "labels")
    with_tags = [
        gibbsdep.evaluate(others, each.parse_many(others)).las for each in (gibbsdep.train(own), parser)
    ]
    assert with_tags[1] > with_tags[0] + 3


def test_a_base_in_another_scheme_changes_nothing(text_parser, sample_test):
    own = [
        replace(each, upos=[tag[::-1].lower() for tag in each.upos], labels=[*map(str.upper, each.labels)])
        for each in map(in_another_language, sample_test[:10])
    ]
    alone, continued = (model_of(gibbsdep.train(own, base=base)) for base in (None, text_parser))
    assert np.array_equal(alone.sections["tagger"], continued.sections["tagger"])
    assert np.array_equal(alone.sections["text_parser"], continued.sections["text_parser"])


def test_what_the_base_has_learned_from_is_never_held_out(text_parser, sample_train, sample_test):
    old = model_of(text_parser).parser
    again = model_of(gibbsdep.train(sample_train[:20], base=text_parser)).parser
    assert "held-out scores" not in again.facts
    assert again.calibration == old.calibration
    mixed = model_of(gibbsdep.train([*sample_train[:16], *sample_test[:16]], base=text_parser)).parser
    assert mixed.facts["held-out scores"]["sentences"] == 16


def test_a_papers_recipe_is_refused(text_parser, sample_test):
    with pytest.raises(gibbsdep.GibbsdepError, match="neither continues a model"):
        gibbsdep.train(sample_test, base=text_parser, recipe="riedel2006")


def test_a_table_can_be_built_again_from_the_bits_that_it_holds():
    random = np.random.default_rng(0)
    keys = random.integers(-(2**63), 2**63 - 1, 300).repeat(2)
    table = build_table(keys, np.arange(600), np.ones(600))
    stored, numbers, _ = rows_of(table)
    assert np.array_equal(stored, keys[numbers] & stored_bits(table))
    assert all(map(np.array_equal, build_table(*rows_of(table), stored_bits(table)), table))


def test_the_command_continues_a_model_and_never_writes_over_its_base(text_model_path, sample_test, tmp_path):
    gibbsdep.write(sample_test[:12], tmp_path / "own.conllu")
    command = [
        sys.executable,
        "-m",
        "gibbsdep",
        "train",
        tmp_path / "own.conllu",
        "--from",
        text_model_path,
        "-o",
    ]
    assert subprocess.run([*command, text_model_path], capture_output=True).returncode
    assert (
        "Continued from"
        in subprocess.run([*command, tmp_path / "new"], capture_output=True, text=True).stderr
    )
    assert (
        model_of(gibbsdep.load(tmp_path / "new")).parser.facts["from the base"] == "tokeniser, tagger, parser"
    )
