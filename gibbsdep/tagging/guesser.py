"""A word's few likely tags, before its sentence is seen: a softmax over all tags, scored by their parts."""

import math
from typing import NamedTuple

import numpy as np

from gibbsdep.jit import hot, kernel, single, unsigned
from gibbsdep.jit.reference import by_reference
from gibbsdep.tagging.clues import CHOICE, ECHOES, FEATURES, FINE, TAG, UPOS, Clues
from gibbsdep.tagging.table import Table, find, mix
from gibbsdep.tagging.tagset import Factors

_NEGLIGIBLE_SCORE = -12.0
_SECOND_CHOICE = 0.1


class Guesser(NamedTuple):
    weights: Table  # a feature's parts, each with its weight
    echo_weights: np.ndarray  # float32 (a power of two)


class Candidates(NamedTuple):
    """One row a distinct word."""

    views: np.ndarray  # int64 (words, views)
    counts: np.ndarray  # int32 (words)
    tags: np.ndarray  # int32 (words, width), the likeliest first
    scores: np.ndarray  # float32 (words, width)


def guess(guesser: Guesser, factors: Factors, clues: Clues, width: int, least_ratio: float) -> Candidates:
    """Each word's tags with at least `least_ratio` of the best one's probability, and their logarithms."""
    count = len(clues.counts)
    candidates = Candidates(
        clues.views.copy(),
        np.zeros(count, np.int32),
        np.zeros((count, width), np.int32),
        np.zeros((count, width), np.float32),
    )
    part_scores, odds = np.empty(len(factors.groups), np.float32), np.empty(len(factors.upos), np.float32)
    _guess(guesser, factors, clues, least_ratio, candidates, part_scores, odds)
    return candidates


@kernel
def _guess(
    guesser: Guesser,
    factors: Factors,
    clues: Clues,
    least_ratio: float,
    candidates: Candidates,
    part_scores: np.ndarray,
    odds: np.ndarray,
) -> None:
    for word in range(len(clues.counts)):
        tag_odds(by_reference(guesser), by_reference(factors), by_reference(clues), word, part_scores, odds)
        _keep_best(odds, least_ratio, by_reference(candidates), word)
        _fill_views(by_reference(factors), by_reference(candidates), word, odds)


@hot
def tag_odds(
    guesser: Guesser, factors: Factors, clues: Clues, word: int, part_scores: np.ndarray, odds: np.ndarray
) -> float:
    """Fill `odds` (tags) with each tag's probability over the best one's, and return their sum."""
    for part in range(len(part_scores)):
        part_scores[part] = 0
    supported, weights = guesser.weights.values, guesser.weights.amounts
    for index in range(clues.counts[word, FEATURES]):
        found, found_end = find(guesser.weights, mix(0, clues.features[word, index]))
        for row in range(unsigned(found), unsigned(found_end)):
            part_scores[unsigned(supported[row])] += weights[row]
    starts, parts = factors.starts, factors.parts
    mask = len(guesser.echo_weights) - 1
    for index in range(clues.counts[word, ECHOES]):
        echo, tag = clues.echoes[word, index], clues.echoed_tags[word, index]
        for row in range(starts[tag], starts[tag + 1]):
            part_scores[parts[row]] += guesser.echo_weights[(echo + factors.groups[parts[row]]) & mask]
    best = -math.inf
    for tag in range(len(odds)):
        score = single(0)
        for row in range(unsigned(starts[tag]), unsigned(starts[tag + 1])):
            score += part_scores[unsigned(parts[row])]
        odds[tag] = score
        best = max(best, score)
    odds_sum = 0.0
    for tag in range(len(odds)):
        odds[tag] = math.exp(odds[tag] - best) if odds[tag] - best > _NEGLIGIBLE_SCORE else 0.0
        odds_sum += odds[tag]
    return odds_sum


@hot
def _keep_best(odds: np.ndarray, least_ratio: float, candidates: Candidates, word: int) -> None:
    tags, width = candidates.tags, candidates.tags.shape[1]
    count = 0
    for tag in range(len(odds)):
        if odds[tag] < least_ratio:
            continue
        place = count
        while place and odds[tags[word, place - 1]] < odds[tag]:
            if place < width:
                tags[word, place] = tags[word, place - 1]
            place -= 1
        if place < width:
            tags[word, place] = tag
        count = min(count + 1, width)
    candidates.counts[word] = count
    for place in range(count):
        candidates.scores[word, place] = math.log(odds[tags[word, place]])


@hot
def _fill_views(factors: Factors, candidates: Candidates, word: int, odds: np.ndarray) -> None:
    """The best guess, and the choice between its UPOS and the next if that is close."""
    views, best = candidates.views, candidates.tags[word, 0]
    rival = -1
    for place in range(candidates.counts[word] - 1, 0, -1):
        tag = candidates.tags[word, place]
        if factors.upos[tag] != factors.upos[best] and odds[tag] > _SECOND_CHOICE:
            rival = factors.upos[tag]
    views[word, TAG], views[word, UPOS], views[word, FINE] = best, factors.upos[best], factors.fine[best]
    views[word, CHOICE] = mix(factors.upos[best], rival)
