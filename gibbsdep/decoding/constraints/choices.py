"""The labelled arcs that a constrained decoder chooses among."""

from dataclasses import dataclass

import numpy as np

from gibbsdep.decoding.constraints.conflicts import CHILD, FORBID, HEAD, KIND, NONE, OTHER, SIDE
from gibbsdep.decoding.solution import Solution
from gibbsdep.jit import hot, kernel


@dataclass(slots=True)
class Choices:
    """Each arc with its best labels, in order of word and then head, and the rules that they must obey."""

    #: Three rows: the word, the head and the label of each choice.
    table: np.ndarray
    scores: np.ndarray
    bits: np.ndarray
    rules: np.ndarray
    selectors: np.ndarray
    single_root: bool

    def parse(self, picks: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """`picks` holds one choice for each word."""
        return self.table[1][picks], self.table[2][picks], self.bits, self.selectors

    def solution(self, picks: np.ndarray, rounds: int = 0) -> Solution:
        score = sum(self.scores[picks].tolist(), 0.0)
        return Solution(self.table[1][picks], score, score, True, False, rounds, self.table[2][picks])


@kernel
def best_choices(
    scores: np.ndarray,
    rows: np.ndarray,
    heads: np.ndarray,
    label_scores: np.ndarray,
    best_labels: int,
    bits: np.ndarray,
    rules: np.ndarray,
    selectors: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, int]:
    """Give each arc (`rows`, `heads`) its `best_labels` best labels that no rule forbids outright.

    Returns the table (3, room) and scores (room) of `Choices`, and how much of the room is used.
    `label_scores` (arcs, labels) is overwritten.
    """
    table = np.empty((3, len(rows) * best_labels), np.int32)
    totals = np.empty(len(rows) * best_labels, np.float64)
    count = 0
    for arc in range(len(rows)):
        word, head, stop = rows[arc] + 1, heads[arc], count + best_labels
        while count < stop:
            label, best = NONE, -np.inf
            for other in range(label_scores.shape[1]):
                if label_scores[arc, other] > best:
                    label, best = other, label_scores[arc, other]
            if label == NONE:
                break
            label_scores[arc, label] = -np.inf
            if not _always_forbidden(word, head, label, bits, rules, selectors):
                table[0, count], table[1, count], table[2, count] = word, head, label
                totals[count] = scores[word - 1, head] + best
                count += 1
    return table, totals, count


@hot
def _always_forbidden(
    word: int, head: int, label: int, bits: np.ndarray, rules: np.ndarray, selectors: np.ndarray
) -> bool:
    """Whether a FORBID rule bars this labelled arc, whatever the rest of the tree."""
    for rule in range(len(rules)):
        applies = selectors[rules[rule, CHILD], label] & bits[word - 1] != 0
        if applies and rules[rule, KIND] == FORBID and rules[rule, OTHER] == NONE:  # noqa: SIM102
            if rules[rule, SIDE] * (word - head) >= 0 and _always_matches(
                selectors[rules[rule, HEAD]], head, bits
            ):
                return True
    return False


@hot
def _always_matches(selector: np.ndarray, word: int, bits: np.ndarray) -> bool:
    """Whether the selector matches the word under every label."""
    if word == 0:
        return selector[len(selector) - 1] != 0
    for label in range(len(selector) - 1):  # noqa: SIM110
        if selector[label] & bits[word - 1] == 0:
            return False
    return True
