"""Independent, exact draws from the distribution of one sentence."""

import numpy as np

from gibbsdep.inference.distribution import TreeDistribution
from gibbsdep.inference.distribution.inside_outside import draw_projective_trees
from gibbsdep.inference.distribution.sums import ALL_TREES, PROJECTIVE_TREES
from gibbsdep.inference.distribution.wilson import draw_columns, draw_trees
from gibbsdep.sampling.candidates import UNKNOWN


def draw_labelled_trees(
    distribution: TreeDistribution, count: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """(count, n) heads and label numbers. A component of the mixture is drawn, then heads, then labels."""
    trees, features = distribution.trees, distribution.trees.features
    length, single_root = len(features.decoded), features.single_root
    heads, weights = np.tile(features.decoded, (count, 1)), trees.weights.reshape(length, -1)
    components = draw_columns(trees.masses[:, 0], count, random)
    if (rows := np.flatnonzero(components == ALL_TREES)).size:
        heads[rows] = draw_trees(weights, single_root, len(rows), random)
    if (rows := np.flatnonzero(components == PROJECTIVE_TREES)).size:
        heads[rows] = draw_projective_trees(weights, single_root, random.random((len(rows), 2 * length)))
    cells, uses = np.unique(features.cell_starts[:-1] + heads, return_inverse=True)
    labels = _draw_from_rows(distribution.labels.probabilities(cells), uses.reshape(heads.shape), random)
    return heads, np.where(distribution.given_labels == UNKNOWN, labels, distribution.given_labels)


def _draw_from_rows(odds: np.ndarray, rows: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """A column for each of `rows`, by one search through all the rows' running sums, laid end to end."""
    sums = odds.cumsum(axis=1)
    ends = sums / sums[:, -1:] + np.arange(len(odds))[:, None]
    points = rows + random.uniform(1e-9, 1 - 1e-9, rows.shape)
    return np.searchsorted(ends.ravel(), points) - rows * odds.shape[1]
