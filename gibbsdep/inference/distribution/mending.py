"""Making samples keep the rules, by redrawing a word of each conflict (after Moser and Tardos 2010).

Drawing the whole sentence again would hardly ever succeed for a long one, and would move all its marginals.
"""

import numpy as np

from gibbsdep.decoding.constraints.conflicts import LabelledArcs, mark_satisfying, next_conflict
from gibbsdep.numerics.generators import draw_uniform
from gibbsdep.numerics.jit import inner_kernel, kernel, signed

_MOST_PASSES = 8
#: The odds of a move are multiplied by these if it changes a head, and for each arc that it then crosses.
#: A head thus moves only where no label will do, and the samples keep the heads' distribution.
_NEW_HEAD, _CROSSING = 1e-4, 0.02


@kernel
def mend(
    arcs: LabelledArcs, tag_bits: np.ndarray, barred: np.ndarray, generator: np.ndarray, drawn: np.ndarray
) -> None:
    """Change `drawn`, which has each word's position in `arcs`. It and `tag_bits` are (samples, words).

    The scores of `arcs` are probabilities, and their own tag bits are scratch space. A conflict that none of
    them resolves stays, as one among given values does.
    """
    length = drawn.shape[1]
    heads, labels = np.empty(length, np.int32), np.empty(length, np.int32)
    conflict, satisfies = np.empty((3, length + 1), np.int64), np.empty(len(arcs.scores), np.bool_)
    tree = heads, labels, arcs.tag_bits, arcs.selectors
    for sample in range(len(drawn)):
        state = drawn[sample]
        for row in range(length):
            heads[row], labels[row] = arcs.heads[state[row]], arcs.labels[state[row]]
            arcs.tag_bits[row] = tag_bits[sample, row]
        for _ in range(_MOST_PASSES):
            position, has_moved = next_conflict(tree, arcs.rules, signed(0), conflict), False
            while position >= 0:
                mark_satisfying(conflict, arcs, satisfies)
                move = _draw_move(arcs, satisfies, heads, state, barred, generator)
                if move >= 0:
                    row, has_moved = arcs.words[move] - 1, True
                    state[row], heads[row], labels[row] = move, arcs.heads[move], arcs.labels[move]
                position = next_conflict(tree, arcs.rules, position, conflict)
            if not has_moved:
                break


@inner_kernel
def _draw_move(
    arcs: LabelledArcs,
    satisfies: np.ndarray,
    heads: np.ndarray,
    state: np.ndarray,
    barred: np.ndarray,
    generator: np.ndarray,
) -> int:
    """Draw an arc that resolves the conflict, by its odds against the one that it replaces; or return -1."""
    chosen, mass, judged, of_head = -1, 0.0, (-1, -1), 0.0
    for arc in range(len(satisfies)):
        row = arcs.words[arc] - 1
        if satisfies[arc] and not arcs.tag_bits[row] & barred[arcs.labels[arc]]:
            odds = arcs.scores[arc] / (arcs.scores[state[row]] + 1e-30)
            if arcs.heads[arc] != heads[row]:
                if judged != (row, signed(arcs.heads[arc])):  # once for all the labels of an arc
                    judged = row, signed(arcs.heads[arc])
                    of_head = _odds_of_head(heads, row + 1, arcs.heads[arc], arcs.single_root)
                odds *= of_head
            mass += odds
            if odds > 0 and draw_uniform(generator) * mass <= odds:
                chosen = arc
    return chosen


@inner_kernel
def _odds_of_head(heads: np.ndarray, word: int, head: int, single_root: bool) -> float:
    """They are zero if no tree would be left."""
    ancestor = head
    while ancestor not in (0, word):
        ancestor = heads[ancestor - 1]
    if ancestor == word or (single_root and head == 0):
        return 0.0
    odds, left, right = _NEW_HEAD, min(word, head), max(word, head)
    for other in range(1, len(heads) + 1):
        low, high = min(other, heads[other - 1]), max(other, heads[other - 1])
        if left < low < right < high or low < left < high < right:
            odds *= _CROSSING
    return odds
