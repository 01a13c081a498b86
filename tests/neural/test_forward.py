from copy import deepcopy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gibbsdep import Sentence
from gibbsdep.neural.arithmetic import as_panels, product
from gibbsdep.neural.network import Network
from gibbsdep.neural.training.examples import NetworkExamples, Noise
from gibbsdep.neural.vectors import VECTOR_SCALE
from gibbsdep.neural.word_features import COLUMN_WEIGHTS, LEMMA, FeatureVocabulary, spelling_features


def all_scores(network, sentences, is_tagged):
    """For each sentence: its tag scores, its head scores, and the label scores of its own arcs."""
    reading, lengths = network.forward(sentences, np.array(is_tagged)), np.array([*map(len, sentences)])
    heads = np.array([head or 0 for sentence in sentences for head in sentence.heads])
    tags = reading.tag_scores(np.tile(np.arange(len(network.tags), dtype=np.int32), (len(heads), 1)))
    labels = reading.label_scores(np.arange(len(heads)), heads)
    matrices = np.split(reading.head_scores, np.cumsum(lengths * (lengths + 1))[:-1])
    cuts = np.cumsum(lengths)[:-1]
    return list(zip(np.split(tags, cuts), matrices, np.split(labels, cuts), strict=True))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 60), st.integers(1, 40), st.integers(1, 70))
def test_the_product_is_numpys(rows, inputs, outputs):
    random = np.random.default_rng(rows)
    left, weights = (random.normal(size=(size, inputs)).astype(np.float32) for size in (rows, outputs))
    np.testing.assert_allclose(product(left, as_panels(weights))[:, :outputs], left @ weights.T, atol=1e-4)


def test_our_forward_pass_is_pytorchs_in_a_padded_batch(random_network, sample_train):
    torch = pytest.importorskip("torch")
    from gibbsdep.neural.training.layers import ForwardPass

    network, arrays = random_network, random_network.members[0].arrays
    longest = max(sample_train, key=len)
    sentences = [sample_train[0], longest, min(sample_train, key=len), sample_train[1]]
    examples = NetworkExamples(
        sentences, network.vocabulary, network.tags, [], network.saved()[0]["vector_words"], None, Noise()
    )
    lengths = np.array([len(each) + 1 for each in sentences])
    positions, starts = np.arange(len(longest) + 4)[:, None], np.cumsum(lengths) - lengths
    batch = examples.batch(np.where(positions < lengths, starts + positions, lengths.sum()), untagged=2)
    assert batch.vectors.any()
    sums = (arrays["embeddings"][batch.features] * (COLUMN_WEIGHTS * (batch.features > 0))[..., None]).sum(2)
    sums += network.vectors[batch.vectors] * np.float32(VECTOR_SCALE) @ arrays["from_vector"].T
    weights = {name: torch.tensor(values) for name, values in arrays.items()}
    theirs = ForwardPass(weights, 0.0, torch.Generator()).scores(batch, torch.tensor(sums))

    for index, (tags, heads, labels) in enumerate(all_scores(network, sentences, [False, False, True, True])):
        end = len(tags) + 1
        is_arc = ~np.eye(end, dtype=bool)[1:]
        expected = theirs.heads[index, 1:end, :end].numpy()
        np.testing.assert_allclose(heads.reshape(-1, end)[is_arc], expected[is_arc], atol=0.005)
        np.testing.assert_allclose(labels, theirs.labels[1:end, index], atol=0.005)
        assert labels.std() > 0.2
        if index < 2:
            np.testing.assert_allclose(tags, theirs.tags[1:end, index], atol=0.005)


def test_scores_are_the_same_to_the_bit_in_any_batch(random_network, sample_train):
    sentences = [*sample_train[:70], Sentence.from_words(["Hi"])]
    is_tagged = [index % 3 == 0 for index in range(len(sentences))]
    together = all_scores(random_network, sentences, is_tagged)
    reversed_ = all_scores(random_network, sentences[::-1], is_tagged[::-1])[::-1]
    for index, sentence in enumerate(sentences):
        (alone,) = all_scores(random_network, [sentence], [is_tagged[index]])
        for other in (together[index], reversed_[index]):
            assert [each.tobytes() for each in other] == [each.tobytes() for each in alone]


def ensemble_of(*networks):
    described, arrays = deepcopy(networks[0].saved())
    described["sizes"]["members"] = len(networks)
    for name in arrays.keys() - {"vectors"}:
        arrays[name] = np.concatenate([each.saved().arrays[name] for each in networks])
    return Network.from_saved(described, arrays)


def test_an_ensemble_gives_the_mean_of_its_members_logits(random_network, sample_train):
    described, arrays = random_network.saved()
    reversed_ = {name: each if name == "vectors" else each[::-1].copy() for name, each in arrays.items()}
    members = random_network, Network.from_saved(described, reversed_)
    first, second, both = (
        all_scores(each, sample_train[:1], [False])[0] for each in (*members, ensemble_of(*members))
    )
    for one, other, mean in zip(first, second, both, strict=True):
        assert not np.allclose(one, other, atol=0.1)
        np.testing.assert_allclose(mean, (one + other) / 2, atol=1e-5)


def test_tags_count_only_where_they_are_shown(random_network, sample_train):
    tagged = sample_train[0]
    bare = Sentence.from_words(tagged.forms)
    shown, hidden, absent = all_scores(random_network, [tagged, tagged, bare], [True, False, False])
    assert np.array_equal(hidden[1], absent[1])
    assert not np.allclose(shown[1], hidden[1], atol=0.1)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.text(st.characters(exclude_categories=("Cc", "Cs")), min_size=1), min_size=1, max_size=5))
def test_any_words_get_finite_scores(random_network, forms):
    (scores,) = all_scores(random_network, [Sentence.from_words(forms)], [True])
    assert all(np.isfinite(each).all() for each in scores)


def test_composed_and_decomposed_letters_are_one_word():
    assert spelling_features("Café")[:4] == ["wcafé", "sXxx", "pé>", "pfé>"]


def test_an_ignored_column_is_never_read(sample_train):
    rows = FeatureVocabulary.learn(sample_train, ["form"]).rows(sample_train[:5], np.ones(5, bool))
    assert rows[:, :LEMMA].any() and not rows[:, LEMMA:].any()


@pytest.mark.parametrize(
    "damage",
    [
        lambda described, arrays: described["sizes"].update(state=48),
        lambda described, arrays: described["sizes"].update(labels=-37),
        lambda described, arrays: described["sizes"].update(members=2),
        lambda described, arrays: described["sizes"].update(members=0),
        lambda described, arrays: described["clues"].append("one more than there are embeddings"),
        lambda described, arrays: described["tags"].pop(),
        lambda described, arrays: described["vector_words"].append("x"),
        lambda described, arrays: arrays.pop("pairing"),
        lambda described, arrays: arrays.update(tags=arrays["tags"][:-1]),
        lambda described, arrays: arrays.update(labels=arrays["labels"].astype(np.float64)),
        lambda described, arrays: arrays["embeddings"].put(5, np.nan),
    ],
)
def test_a_damaged_network_is_refused(random_network, damage):
    described, arrays = deepcopy(random_network.saved())
    Network.from_saved(described, arrays)
    damage(described, arrays)
    with pytest.raises(ValueError, match="the network's"):
        Network.from_saved(described, arrays)
