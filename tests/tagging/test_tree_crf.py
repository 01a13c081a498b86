"""The sums and draws over a tree's readings, against enumeration; and what training learns."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gibbsdep.tagging.tagger import RivalTags
from gibbsdep.tagging.tagset import build_tagset, feats_by_name
from gibbsdep.tagging.tree_crf import draw_readings, likeliest_readings, tag_marginals, train_epoch
from gibbsdep.tagging.tree_tagger import TreeTagger
from gibbsdep.treebank.trees import is_tree

TAGS = [
    ("NOUN", "_", "Number=Sing"),
    ("NOUN", "_", "Number=Plur"),
    ("VERB", "_", "Number=Sing|Person=3"),
    ("VERB", "_", "Number=Plur|Person=1"),
    ("ADV", "_", "_"),
]
TAGSET = build_tagset(TAGS, np.ones(len(TAGS)))
TREES = [each for each in itertools.product(range(5), repeat=4) if is_tree(each, False)]
WEIGHT = 0.1


def readings_of(model, rivals, marginals, length):
    starts = np.cumsum([0, *map(len, rivals)])
    tags = RivalTags(starts, np.concatenate(rivals).astype(np.int32), np.float32(np.concatenate(marginals)))
    sentence_starts, words = np.arange(0, len(rivals) + 1, length), np.ones((len(rivals), 4), np.uint32)
    return model.readings(tags, words, sentence_starts, words[:, 0])


def random_case(seed):
    random = np.random.default_rng(seed)
    rivals = [random.permutation(len(TAGS))[: random.integers(1, 4)] for _ in range(4)]
    model = TreeTagger(TAGS, TAGSET, ["dep"], np.full(64, WEIGHT, np.float32))
    readings = readings_of(model, rivals, [random.dirichlet(np.ones(len(each))) for each in rivals], 4)
    return model.crf, readings, np.array(TREES[random.integers(len(TREES))], np.int32)


def enumerated(readings, heads, power):
    """Where all weights are equal, a score only counts the features."""
    states = np.array([*itertools.product(*map(range, readings.starts[:-1], readings.starts[1:]))])
    scores = readings.log_priors[states].sum(axis=1, dtype=float) * (1 + power * WEIGHT)
    for number, tags in enumerate(readings.tags[states]):
        for row, (tag, head) in enumerate(zip(tags, heads, strict=True)):
            contexts = 7 + 2 * (heads == row + 1).sum() + (heads == head).sum() - 1
            shared = (
                feats_by_name(TAGS[tag][2]).keys() & feats_by_name(TAGS[tags[head - 1]][2]) if head else ()
            )
            scores[number] += power * WEIGHT * (contexts * np.diff(TAGSET.starts)[tag] + 2 * len(shared))
    odds = np.exp(scores - scores.max())
    return states, odds / odds.sum()


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 10_000), st.sampled_from([0.0, 0.5, 1.0]))
def test_marginals_match_enumeration(seed, power):
    crf, readings, heads = random_case(seed)
    states, probabilities = enumerated(readings, heads, power)
    expected = np.bincount(states.ravel(), probabilities.repeat(4))
    np.testing.assert_allclose(tag_marginals(crf, readings, heads, 0 * heads, power), expected, atol=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_draws_match_enumeration_without_what_is_barred(seed):
    crf, readings, heads = random_case(seed)
    states, probabilities = enumerated(readings, heads, 1.0)
    is_barred = np.arange(len(readings.tags)) == readings.starts[np.diff(readings.starts).argmax()]
    probabilities *= ~is_barred[states].any(axis=1)
    trees, bits = np.tile(heads, (20_000, 1)), (is_barred.astype(np.int64), np.ones(1, np.int64))
    drawn = draw_readings(crf, readings, (trees, 0 * trees), bits, np.zeros((1, 1), np.uint64))
    shares = [(drawn == each).all(axis=1).mean() for each in states]
    np.testing.assert_allclose(shares, probabilities / probabilities.sum(), atol=0.012)


def test_a_verb_learns_to_agree_with_its_subject_against_the_tagger():
    model = TreeTagger(TAGS, TAGSET, ["nsubj", "root"], np.zeros(1 << 12, np.float32))
    readings = readings_of(model, [[0], [2, 3], [1], [2, 3]], [[1], [0.9, 0.1]] * 2, 2)
    heads, labels, right = np.int32([2, 0, 2, 0]), np.int32([0, 1, 0, 1]), np.array([0, 0, 0, 1])
    crf = model.crf._replace(accumulators=np.ones(1 << 12, np.float32))
    train_epoch(crf, readings, (heads, labels, right), np.arange(200) % 2, 0.05)
    chosen, _ = likeliest_readings(crf, readings, tag_marginals(crf, readings, heads, labels, 1.0))
    assert readings.tags[chosen].tolist() == [0, 2, 1, 3]
