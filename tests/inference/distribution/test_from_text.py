"""What the tokeniser's errors and doubt do to the probabilities."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logit

from gibbsdep import Sentence
from gibbsdep.evaluation.alignment import align
from gibbsdep.inference.distribution.calibration_features import CalibrationFeatures
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.tagged_batch import TaggedBatch
from gibbsdep.parser import model_of
from gibbsdep.sampling.candidates import UNKNOWN
from gibbsdep.training.held_out_text import aligned_heads, tokenised_batches
from gibbsdep.training.trainer import CalibrationSet
from gibbsdep.training.tree_calibration import HEAD_LOST, NO_GOLD_WORD, fit_trees

FORMS = ["She", "saw", "the", "old", "man", "with", "a", "telescope", "."]


def split_from_text(forms, words=None, ends=None):
    return replace(
        Sentence.from_words(forms),
        word_probabilities=words or [1.0] * len(forms),
        boundary_probabilities=ends or [0.0] * (len(forms) - 1) + [1.0],
    )


def features_of(parser, sentences):
    return CalibrationFeatures(TaggedBatch(model_of(parser), sentences).analysis(ParseOptions()))


def test_gold_heads_follow_the_tokenisers_words_and_sentences():
    gold = [
        Sentence.from_words(["In", "New York", "dogs", "bark", "loudly"], heads=[2, 4, 4, 0, 4]),
        Sentence.from_words(["Cats", "do", "not"], heads=[2, 0, None]),
    ]
    texts = "In New York dogs bark", "loudly Cats do not"
    found = aligned_heads(align(gold, [Sentence.from_words(text.split()) for text in texts]))
    assert found.tolist() == [HEAD_LOST, NO_GOLD_WORD, NO_GOLD_WORD, 5, 0, HEAD_LOST, 3, 0, UNKNOWN]


def test_the_tokenisers_doubt_follows_its_definition(text_parser):
    words, ends = np.random.default_rng(0).uniform([[0.5], [0]], [[1], [0.3]], (2, len(FORMS)))
    sentences = [Sentence.from_words(["Hello", "there"]), split_from_text(FORMS, [*words], [*ends])]
    features = features_of(text_parser, sentences)
    found = features.of_decoded_arcs()["tokeniser_doubt"]
    assert not found[:2].any()
    estimates = np.minimum(np.exp(features.log_estimates[features.decoded_cells]), 0.995)[2:]
    for row, head in enumerate(features.decoded[2:]):
        between = ends[min(row, head - 1) : max(row, head - 1)]
        exists = words[head - 1] * np.prod(1 - between) if head else ends[-1]
        expected = logit(estimates[row] * max(exists, 0.01)) - logit(estimates[row])
        assert found[2 + row] == pytest.approx(expected, abs=1e-3)


def test_a_doubtful_word_makes_its_dependents_doubtful_and_changes_no_tree(text_parser):
    sure = text_parser.posterior(split_from_text(FORMS))
    heads = sure.best().heads
    row = max(
        (row for row, head in enumerate(heads) if head), key=lambda row: sure.marginals[row, heads[row]]
    )
    words = [0.5 if word == heads[row] else 1.0 for word in range(1, len(FORMS) + 1)]
    doubtful = text_parser.posterior(split_from_text(FORMS, words))
    assert doubtful.best().heads == heads
    features = features_of(text_parser, [split_from_text(FORMS, words)])
    weight = features.analysis.model.calibration.tagged_trees.tokeniser_doubt
    expected = weight * features.of_decoded_arcs()["tokeniser_doubt"][row]
    before, after = (logit(each.marginals[row, heads[row]]) for each in (sure, doubtful))
    assert expected < -2 and after - before == pytest.approx(expected, rel=0.3)


def test_sentences_from_text_and_from_words_may_share_a_batch(text_parser):
    plain = Sentence.from_words(FORMS)
    edited = replace(plain, word_probabilities=[0.5], boundary_probabilities=[1.0])
    sentences = [split_from_text(FORMS, [0.7] * len(FORMS)), plain, edited, split_from_text(["Yes"])]
    together = [*text_parser.parse_many(sentences, confidence=True)]
    assert together == [text_parser.parse(each, confidence=True) for each in sentences]
    assert together[0].misc != together[1].misc == together[2].misc


def test_held_out_text_gets_the_gold_heads_back(text_parser, sample_test):
    model = model_of(text_parser)
    parts = {name: getattr(model, name) for name in ("parser", "tokeniser", "tagger", "text_parser")}
    [(_, batch, heads)] = tokenised_batches([CalibrationSet(sample_test, parts)])
    assert all(each.word_probabilities for each in batch.sentences)
    parsed = np.concatenate([each.heads for each in text_parser.parse_many(map(untagged, batch.sentences))])
    assert (heads >= 0).mean() > 0.8 and (parsed == heads).mean() > 0.4
    assert not [*tokenised_batches([CalibrationSet(sample_test, parts | {"tokeniser": None})])]


def untagged(sentence):
    return Sentence.from_words(sentence.forms)


def test_lost_heads_count_against_the_decoded_ones(text_parser, sample_test):
    features = features_of(text_parser, [*map(untagged, sample_test)])
    gold = np.where(np.arange(len(features.decoded)) % 2, features.decoded, HEAD_LOST)
    fitted = fit_trees([(features.analysis, gold)], 1.0)
    assert np.exp(features.log_arcs(fitted)[features.decoded_cells]).mean() == pytest.approx(0.5, abs=0.08)


def test_without_a_dev_set_new_text_has_the_usual_share_of_rare_words(text_parser, sample_test):
    features = features_of(text_parser, [*map(untagged, sample_test)])
    share = features.rare_words().sum() / len(features.decoded)
    assert features.analysis.model.calibration.tagged_trees.rare_share == pytest.approx(share, abs=0.05)


def test_rare_words_beyond_the_usual_share_make_a_sentence_less_sure(text_parser):
    forms = ["Zorblax", "quuxed", "the", "frobnitz", "with", "a", "wibble", "."]
    features = features_of(text_parser, [Sentence.from_words(forms)])
    fitted = features.analysis.model.calibration.tagged_trees
    assert features.rare_words().tolist() == [5] and 0.2 < fitted.rare_share < 5 / 8
    hedged, plain = (
        np.exp(features.log_arcs(each)[features.decoded_cells]).mean()
        for each in (fitted, fitted._replace(unfamiliarity=0))
    )
    assert hedged < plain
