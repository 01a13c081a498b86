"""Making samples keep the rules, by redrawing a word of each conflict (after Moser and Tardos 2010).

Drawing the whole sentence again would hardly ever succeed for a long one, and would move all its marginals.
"""

import numpy as np

from gibbsdep.decoding.constraints import conflicts
from gibbsdep.decoding.constraints.conflicts import LabelledArcs, mark_satisfying, next_conflict
from gibbsdep.decoding.constraints.table import RuleTable
from gibbsdep.numerics.generators import draw_uniform
from gibbsdep.numerics.jit import inner_kernel, kernel, signed

_MOST_PASSES = 8
#: The odds of a move are multiplied by these if it changes a head, and for each arc that it then crosses.
#: A head thus moves only where no label will do, and the samples keep the heads' distribution.
_NEW_HEAD, _CROSSING = 1e-4, 0.02


def barred_tags(table: RuleTable) -> np.ndarray:
    """For each label, give the bits of the tags that may not have it anywhere in a tree."""
    kind, child, head, other, side, _ = table.rules.T
    always = (
        (kind == conflicts.FORBID) & (head == conflicts.ANYTHING) & (other == conflicts.NONE) & (side == 0)
    )
    return np.bitwise_or.reduce(table.selectors[child[always], :-1], axis=0)


@kernel
def mend(
    arcs: LabelledArcs,
    arc_starts: np.ndarray,
    starts: np.ndarray,
    tag_bits: np.ndarray,
    barred: np.ndarray,
    generators: np.ndarray,
    drawn: np.ndarray,
) -> None:
    """Change `drawn`, which has each word's position in `arcs`. It and `tag_bits` are (samples, words).

    The `arcs` are those of the whole batch, and their scores are probabilities. A conflict that none of them
    resolves stays, as one among given values does.
    """
    for sentence in range(len(generators)):
        first, end, own = (
            starts[sentence],
            starts[sentence + 1],
            slice(arc_starts[sentence], arc_starts[sentence + 1]),
        )
        heads, labels = np.empty(end - first, np.int32), np.empty(end - first, np.int32)
        conflict, satisfies = (
            np.empty((3, end - first + 1), np.int64),
            np.empty(own.stop - own.start, np.bool_),
        )
        for sample in range(len(drawn)):
            state, bits = drawn[sample, first:end], tag_bits[sample, first:end]
            choices = LabelledArcs(
                arcs.words[own], arcs.heads[own], arcs.labels[own], arcs.scores[own], bits, arcs.rules,
                arcs.selectors, arcs.single_root,
            )  # fmt: skip
            for row in range(end - first):
                heads[row], labels[row] = arcs.heads[state[row]], arcs.labels[state[row]]
            tree = heads, labels, bits, arcs.selectors
            for _ in range(_MOST_PASSES):
                position, has_moved = next_conflict(tree, arcs.rules, signed(0), conflict), False
                while position >= 0:
                    mark_satisfying(conflict, choices, satisfies)
                    move = _draw_move(
                        choices, satisfies, heads, arcs.scores, state, barred, generators[sentence]
                    )
                    if move >= 0:
                        row, has_moved = choices.words[move] - 1, True
                        state[row], heads[row], labels[row] = (
                            own.start + move,
                            choices.heads[move],
                            choices.labels[move],
                        )
                    position = next_conflict(tree, arcs.rules, position, conflict)
                if not has_moved:
                    break


@inner_kernel
def _draw_move(
    choices: LabelledArcs,
    satisfies: np.ndarray,
    heads: np.ndarray,
    probabilities: np.ndarray,
    state: np.ndarray,
    barred: np.ndarray,
    generator: np.ndarray,
) -> int:
    """Draw an arc that resolves the conflict, by its odds against the one that it replaces; or return -1."""
    chosen, mass = -1, 0.0
    for arc in range(len(satisfies)):
        row = choices.words[arc] - 1
        if satisfies[arc] and not choices.tag_bits[row] & barred[choices.labels[arc]]:
            odds = choices.scores[arc] / (probabilities[state[row]] + 1e-30)
            if choices.heads[arc] != heads[row]:
                odds *= _odds_of_head(heads, row + 1, choices.heads[arc], choices.single_root)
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
