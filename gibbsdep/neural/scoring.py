"""The kernels at either end of the network: from features to embeddings, and from states to scores."""

import numpy as np

from gibbsdep.neural.arithmetic import dot, fused
from gibbsdep.neural.shapes import RMS_NORM_EPSILON
from gibbsdep.numerics.jit import float32, kernel
from gibbsdep.numerics.jit.lanes import WIDTH, broadcast, load, store


@kernel
def embed(features: np.ndarray, weights: np.ndarray, embeddings: np.ndarray, sums: np.ndarray) -> None:
    """Add to `sums` (rows, width) each row's embeddings, weighted by column, and apply RMS normalisation."""
    width = sums.shape[1]
    for row in range(len(features)):
        for column in range(features.shape[1]):
            feature = features[row, column]
            if feature > 0:
                weight = broadcast(weights[column])
                for at in range(0, width, WIDTH):
                    store(sums, row, at, fused(weight, load(embeddings, feature, at), load(sums, row, at)))
        scale = float32(1 / np.sqrt(dot(sums, row, sums, row, width) / width + RMS_NORM_EPSILON))
        for at in range(width):
            sums[row, at] *= scale


@kernel
def score_tags(
    states: np.ndarray,
    rows: np.ndarray,
    tags: np.ndarray,
    vectors: np.ndarray,
    biases: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Score each of `tags` (words, candidates) that is not -1: its vector times the word's state."""
    for word in range(len(tags)):
        for place in range(tags.shape[1]):
            tag = tags[word, place]
            if tag >= 0:
                scores[word, place] = dot(states, rows[word], vectors, tag, states.shape[1]) + biases[tag]


@kernel
def score_heads(
    starts: np.ndarray,
    dependents: np.ndarray,
    heads: np.ndarray,
    dependent_distances: np.ndarray,
    head_distances: np.ndarray,
    bins: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Write the biaffine score of Dozat and Manning (2017), plus each word's score for the distance.

    The matrices have a row for each root and word. `bins` has the root's distance bin first, and from its
    middle outwards those of the heads on either side. `scores` gets each sentence's (n, n + 1) matrix.
    """
    cell, middle = 0, len(bins) // 2
    for sentence in range(len(starts) - 1):
        root, end = starts[sentence], starts[sentence + 1]
        for dep in range(root + 1, end):
            for head in range(root, end):
                distance = bins[0 if head == root else middle + head - dep]
                score = dot(dependents, dep, heads, head, heads.shape[1])
                scores[cell] = score + dependent_distances[dep, distance] + head_distances[head, distance]
                cell += 1
