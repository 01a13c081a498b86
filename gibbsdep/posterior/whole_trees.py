"""The likeliest trees of one sentence's distribution, by a beam search."""

import numpy as np

from gibbsdep.inference.distribution.trees import TreeMixture

_LEAST_BEAM, _LEAST_HEADS = 128, 10


def likeliest_heads(trees: TreeMixture, count: int) -> list[tuple[np.ndarray, float]]:
    """Up to `count` different head vectors, each with its probability, likeliest first."""
    found = _search(trees, max(_LEAST_BEAM, 8 * count), max(_LEAST_HEADS, count))
    contenders = np.unique([trees.features.decoded, *found[:count]], axis=0)
    logs = np.array([trees.log_probabilities(heads)[0] for heads in contenders])
    order = np.argsort(-logs, kind="stable")[:count]
    return [(contenders[each], float(np.exp(logs[each]))) for each in order if logs[each] > -np.inf]


def _search(trees: TreeMixture, width: int, most_heads: int) -> np.ndarray:
    """Beam search, in which the surest words get their heads first. Returns whole trees, best first.

    The ranking ignores the extra probability that the mixture gives to the parser's own best tree.
    """
    length = len(trees.features.decoded)
    marginals, scores = trees.marginals.reshape(length, -1), np.zeros(1)
    with np.errstate(divide="ignore"):
        logs = np.log(trees.weights.reshape(length, -1))
    words = np.arange(1, length + 1)
    heads, is_projective = words[None].astype(np.int32), np.ones(1, bool)  # its own head stands for none
    tops = np.arange(length + 1)[None]  # where the heads chosen so far lead from each node
    for row in np.argsort(-marginals.max(axis=1), kind="stable").tolist():
        options = np.argsort(-marginals[row], kind="stable")[:most_heads]
        fits = (tops[:, options] != row + 1) & (marginals[row, options] > 0)
        if trees.features.single_root:
            fits &= ~((heads == 0).any(axis=1, keepdims=True) & (options == 0))
        items, chosen = np.nonzero(fits)
        chosen = options[chosen]
        scores = scores[items] + logs[row, chosen]
        is_projective = is_projective[items] & (trees.projective_bonus > 0)
        is_projective[is_projective] = ~_crosses(heads[items[is_projective]], row + 1, chosen[is_projective])
        totals = scores + np.log1p(trees.projective_bonus * is_projective)
        kept = np.argsort(-totals, kind="stable")[:width]
        items, chosen, scores, is_projective = items[kept], chosen[kept], scores[kept], is_projective[kept]
        tops = np.where(tops[items] == row + 1, tops[items, chosen][:, None], tops[items])
        heads = heads[items]
        heads[:, row] = chosen
    return heads


def _crosses(heads: np.ndarray, word: int, chosen: np.ndarray) -> np.ndarray:
    """For each row of `heads`, whether the arc from `chosen` to `word` crosses one of its arcs."""
    words = np.arange(1, heads.shape[1] + 1)
    lefts, rights = np.minimum(heads, words), np.maximum(heads, words)
    left, right = np.minimum(chosen, word)[:, None], np.maximum(chosen, word)[:, None]
    leaves_left = (lefts < left) & (left < rights) & (rights < right)
    return (leaves_left | ((left < lefts) & (lefts < right) & (right < rights))).any(axis=1)
