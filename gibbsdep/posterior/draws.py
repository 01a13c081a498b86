"""Independent, exact draws from the distribution of one sentence."""

import numpy as np

from gibbsdep.inference.distribution import TreeDistribution
from gibbsdep.inference.distribution.inside_outside import draw_projective_trees
from gibbsdep.inference.distribution.mixture import ALL_TREES, PROJECTIVE_TREES, arc_weights
from gibbsdep.inference.distribution.wilson import draw_columns, draw_trees


def draw_labelled_trees(
    distribution: TreeDistribution, count: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """(count, n) heads and label numbers. A term of the sum is drawn, then the pivots, then the rest."""
    trees = distribution.trees
    mixture, decoded = trees.mixture, trees.evidence.decoded
    heads, labels = np.empty((2, count, len(decoded)), np.int32)
    terms, settings = draw_columns(trees.masses[:, 0], count, random), np.empty(count, np.int64)
    log_weights = [*trees.sums.log_parts[0].T, mixture.log_weights(decoded)[:, 0]]
    for term in np.unique(terms).tolist():
        odds = np.exp(log_weights[term] - log_weights[term].max())
        settings[terms == term] = draw_columns(odds, int((terms == term).sum()), random)
    heads[:] = decoded
    for setting in np.unique(settings).tolist():
        weights, is_own = arc_weights(mixture, 0, setting)[0], settings == setting
        if (rows := np.flatnonzero(is_own & (terms == ALL_TREES))).size:
            heads[rows] = draw_trees(weights, mixture.single_root, len(rows), random)
        if (rows := np.flatnonzero(is_own & (terms == PROJECTIVE_TREES))).size:
            chances = random.random((len(rows), 2 * len(decoded)))
            heads[rows] = draw_projective_trees(weights, mixture.single_root, chances)
        cells, uses = np.unique(mixture.cell_starts[:-1] + heads[is_own], return_inverse=True)
        labels[is_own] = _draw_from_rows(distribution.label_odds(cells, setting), uses, random)
    return heads, labels


def _draw_from_rows(odds: np.ndarray, rows: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """A column for each of `rows`, by one search through all the rows' running sums, laid end to end."""
    sums = odds.cumsum(axis=1)
    ends = sums / sums[:, -1:] + np.arange(len(odds))[:, None]
    points = rows + random.uniform(1e-9, 1 - 1e-9, rows.shape)
    return np.searchsorted(ends.ravel(), points) - rows * odds.shape[1]
