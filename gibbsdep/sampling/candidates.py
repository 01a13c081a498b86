"""Narrowing each word's choices: from all heads to a few, and from those to labelled arcs."""

from typing import NamedTuple

import numpy as np

from gibbsdep.features.arcs import Arcs
from gibbsdep.numerics.jit import float32, kernel, unsigned
from gibbsdep.numerics.segments import offsets, segment_ids

UNKNOWN = -1  #: in an array of heads or of labels


class Candidates(NamedTuple):
    """The labelled arcs that the sampler chooses among, by word and then by head."""

    starts: np.ndarray  #: (words + 1,) the first candidate of each word
    arcs: np.ndarray  #: each candidate's position in the `Arcs` it came from
    heads: np.ndarray
    labels: np.ndarray
    head_scores: np.ndarray  #: the head's log probability under the token model, Q
    label_scores: np.ndarray  #: log probability of the label, given the head


def all_arcs(sentence_starts: np.ndarray) -> Arcs:
    """Every cell of each sentence's (n, n + 1) matrix, row by row, with score zero."""
    lengths = np.diff(sentence_starts)
    widths = np.repeat(lengths + 1, lengths)
    starts = offsets(widths)
    heads = (np.arange(starts[-1]) - np.repeat(starts[:-1], widths)).astype(np.int32)
    return Arcs(starts, heads, np.zeros(len(heads), np.float32))


def best_of_each(starts: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """For each word, the position of its highest score; the first, among equals."""
    words = segment_ids(starts)
    maxima = np.flatnonzero(scores == np.maximum.reduceat(scores, starts[:-1])[words])
    return maxima[np.searchsorted(maxima, starts[:-1])]


def select(arcs: Arcs, kept: np.ndarray) -> Arcs:
    positions = np.flatnonzero(kept)
    return Arcs(np.searchsorted(positions, arcs.starts), arcs.heads[positions], arcs.scores[positions])


def prune(arcs: Arcs, most: int, margin: float, required: np.ndarray) -> Arcs:
    """Each word's `most` best heads within `margin` of its best, and its `required` head if it has one."""
    kept = np.zeros(len(arcs.heads), np.bool_)
    _mark_best(arcs, float(margin), required, np.empty(most, np.int64), kept)
    return select(arcs, kept)


def with_labels(
    arcs: Arcs, guesses: np.ndarray, most: int, margin: float, heads: np.ndarray, labels: np.ndarray
) -> Candidates:
    """Each arc with its best label, and with up to `most` whose pair is within `margin` of the word's best.

    `guesses` is (arcs, labels), in logs. A word's pair in `heads` and `labels` is kept whatever its score.
    """
    chosen, maxima = np.empty((2, len(arcs.heads) * (most + 1)), np.int32), guesses.argmax(axis=1)
    count = _choose_labels(arcs, guesses, maxima, most, float(margin), heads, labels, chosen)
    positions, kept_labels = chosen[:, :count]
    return Candidates(
        np.searchsorted(positions, arcs.starts),
        positions,
        arcs.heads[positions],
        kept_labels,
        arcs.scores[positions],
        guesses[positions, kept_labels],
    )


@kernel
def normalise(starts: np.ndarray, scores: np.ndarray) -> None:
    """Make each word's scores log probabilities."""
    for word in range(len(starts) - 1):
        best, mass = float32(-np.inf), float32(0)
        for arc in range(starts[word], starts[word + 1]):
            best = max(best, scores[arc])
        for arc in range(starts[word], starts[word + 1]):
            if scores[arc] > best - 17:  # the rest is below float32's precision
                mass += np.exp(scores[arc] - best)
        log_mass = np.log(mass)
        for arc in range(starts[word], starts[word + 1]):
            scores[arc] = scores[arc] - best - log_mass


@kernel
def _mark_best(arcs: Arcs, margin: float, required: np.ndarray, top: np.ndarray, kept: np.ndarray) -> None:
    scores = arcs.scores
    for word in range(len(arcs.starts) - 1):
        first, end = unsigned(arcs.starts[word]), unsigned(arcs.starts[word + 1])
        best, count = float32(-1e30), 0
        for arc in range(first, end):
            best = max(best, scores[arc])
        for arc in range(first, end):
            kept[arc] = arcs.heads[arc] == required[word]
            if scores[arc] >= best - margin and (count < len(top) or scores[arc] > scores[top[count - 1]]):
                count = min(count + 1, len(top))
                place = count - 1  # `top` stays sorted, best first
                while place > 0 and scores[top[place - 1]] < scores[arc]:
                    top[place], place = top[place - 1], place - 1
                top[place] = arc
        for place in range(count):
            kept[top[place]] = True


@kernel
def _choose_labels(
    arcs: Arcs,
    guesses: np.ndarray,
    maxima: np.ndarray,
    most: int,
    margin: float,
    heads: np.ndarray,
    labels: np.ndarray,
    chosen: np.ndarray,
) -> int:
    count = 0
    for word in range(len(arcs.starts) - 1):
        best = -np.inf
        for arc in range(arcs.starts[word], arcs.starts[word + 1]):
            best = max(best, arcs.scores[arc])
        for arc in range(arcs.starts[word], arcs.starts[word + 1]):
            required = labels[word] if arcs.heads[arc] == heads[word] else UNKNOWN
            label, least = maxima[arc], best - margin - arcs.scores[arc]
            for rank in range(most):
                chosen[0, count], chosen[1, count] = arc, label
                count += 1
                if label == required:
                    required = UNKNOWN
                ceiling, score = guesses[arc, label], least
                # Probabilities sum to one, so a sure label leaves no room for another above `least`.
                has_rival = rank < most - 1 and least < ceiling and np.exp(ceiling) + np.exp(least) < 1.001
                for other in range(guesses.shape[1] if has_rival else 0):
                    if score < guesses[arc, other] < ceiling:
                        label, score = other, guesses[arc, other]
                if score == least:
                    break
            if required != UNKNOWN:
                chosen[0, count], chosen[1, count] = arc, required
                count += 1
    return count
