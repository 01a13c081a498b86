"""The likeliest trees, from drawn trees and marginals.

A tree's probability is a product over its words of P(head | the heads of the words before). Each factor is
the head's share among the draws that agree so far, smoothed towards its marginal. For a tree that is drawn
often this is its frequency; in a long sentence, where no tree is drawn twice, it is close to the product
of the marginals.
"""

import numpy as np

#: The marginal counts as this many draws.
_SMOOTHING = 10.0
_LEAST_BEAM = 64


def likeliest_heads(
    marginals: np.ndarray, draws: np.ndarray, count: int, single_root: bool
) -> list[tuple[np.ndarray, float]]:
    """A beam search over the words, surest first. `draws` is (trees, n)."""
    length, width = len(marginals), max(_LEAST_BEAM, 4 * count)
    heads, log_probabilities = np.full((1, length), -1, np.int32), np.zeros(1)
    tops = np.arange(length + 1)[None]  # where the heads chosen so far lead from each node
    followed = np.zeros(len(draws), np.int64)  # the item of the beam that each draw agrees with
    for row in np.argsort(-marginals.max(axis=1), kind="stable"):
        counts = np.zeros((len(heads), length + 1))
        np.add.at(counts, (followed, draws[:, row]), 1)
        shares = (counts + _SMOOTHING * marginals[row]) / (counts.sum(axis=1, keepdims=True) + _SMOOTHING)
        shares[tops == row + 1] = 0
        if single_root:
            shares[(heads == 0).any(axis=1), 0] = 0
        items, chosen = np.nonzero(shares)
        extended = log_probabilities[items] + np.log(shares[items, chosen])
        kept = np.argsort(-extended, kind="stable")[:width]
        items, chosen, log_probabilities = items[kept], chosen[kept], extended[kept]
        places = np.full(counts.shape, -1)
        places[items, chosen] = np.arange(len(kept))
        followed = places[followed, draws[:, row]]
        followed, draws = followed[followed >= 0], draws[followed >= 0]
        heads, tops = (
            heads[items],
            np.where(tops[items] == row + 1, tops[items, chosen][:, None], tops[items]),
        )
        heads[:, row] = chosen
    return [*zip(heads[:count], np.exp(log_probabilities).tolist(), strict=False)]
