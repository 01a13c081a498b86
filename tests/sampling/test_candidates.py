import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import log_softmax

from gibbsdep.sampling.candidates import all_arcs, best_of_each, normalise, prune, with_labels

seeded = settings(max_examples=50, derandomize=True, deadline=None)


def random_arcs(length, random):
    arcs = all_arcs(np.array([0, length]))
    return arcs._replace(scores=random.normal(scale=3, size=len(arcs.heads)).astype(np.float32))


@seeded
@given(st.integers(1, 12), st.integers(1, 6), st.floats(0, 9), st.integers(0, 999))
def test_pruning_is_sorting_and_cutting(length, most, margin, seed):
    random = np.random.default_rng(seed)
    arcs, required = random_arcs(length, random), random.integers(-1, length + 1, length, np.int32)
    pruned, matrix = prune(arcs, most, margin, required), arcs.scores.reshape(length, -1).astype(float)
    for word, row in enumerate(matrix):
        expected = {head for head in np.argsort(-row)[:most] if row[head] >= row.max() - margin}
        kept = pruned.heads[pruned.starts[word] : pruned.starts[word + 1]]
        assert kept.tolist() == sorted(expected | {required[word]} - {-1})
    assert (arcs.heads[best_of_each(arcs.starts, arcs.scores)] == matrix.argmax(axis=1)).all()
    normalise(arcs.starts, arcs.scores)
    np.testing.assert_allclose(arcs.scores, log_softmax(matrix, axis=1).ravel(), atol=1e-5)


@seeded
@given(st.integers(1, 5), st.integers(1, 3), st.integers(0, 999))
def test_each_arc_keeps_its_best_labels_and_the_required_one(length, most, seed):
    random = np.random.default_rng(seed)
    arcs = random_arcs(length, random)
    guesses = log_softmax(random.normal(size=(len(arcs.heads), 4)), axis=1).astype(np.float32)
    heads, labels = (random.integers(-1, limit, length, np.int32) for limit in (length + 1, 4))
    found, expected = with_labels(arcs, guesses, most, 3.0, heads, labels), set()
    for arc, row in enumerate(guesses):
        word, ranking = arc // (length + 1), np.argsort(-row)
        least = arcs.scores.reshape(length, -1)[word].max() - 3.0 - arcs.scores[arc]
        expected |= {(arc, ranking[0])} | {(arc, label) for label in ranking[:most] if row[label] > least}
        if arcs.heads[arc] == heads[word] and labels[word] >= 0:
            expected.add((arc, labels[word]))
    assert sorted(zip(found.arcs, found.labels, strict=True)) == sorted(expected)
