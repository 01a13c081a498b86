"""The guesser prunes a word's tags before its sentence is seen, by a softmax over all tags.

A tag's score is the sum of those of its parts, such as its UPOS and `Case=Gen`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gibbsdep.numerics.jit import inner_kernel, kernel, unsigned
from gibbsdep.numerics.jit.reference import by_reference
from gibbsdep.tagging.form_features import AMBIGUITY, FINE, TAG, UPOS
from gibbsdep.tagging.hashing import HashMultimap, find_rows, mix
from gibbsdep.tagging.tagset import Tagset

_NEGLIGIBLE_SCORE = -12.0
_LEAST_RIVAL_ODDS = 0.1


class Guesser(NamedTuple):
    tagset: Tagset
    weights: HashMultimap  # a feature's parts, each with its weight
    lexicon_weights: np.ndarray  # float32 (a power of two): of the features that name a tag from the lexicon
    width: int  # the most candidate tags of a word
    least_ratio: float  # a candidate's least probability, divided by that of the best


class CandidateTags(NamedTuple):
    """The tags that each distinct word may have: `counts` of them, and at most `width`."""

    attributes: np.ndarray  # int64 (words, attributes)
    counts: np.ndarray  # int32 (words)
    tags: np.ndarray  # int32 (words, width), the likeliest first
    scores: np.ndarray  # float32 (words, width): log probabilities, less that of the best


def guess(guesser: Guesser, forms: np.ndarray, priors: np.ndarray | None = None) -> CandidateTags:
    """The candidate tags of these `FORM_FEATURES` records. `priors` (forms, tags) are added to the scores."""
    if priors is None:
        priors = np.zeros((1, len(guesser.tagset.upos)), np.float32)
    tags = np.zeros((len(forms), guesser.width), np.int32)
    counts, scores = np.zeros(len(forms), np.int32), np.zeros(tags.shape, np.float32)
    candidates = CandidateTags(forms["attributes"].copy(), counts, tags, scores)
    _guess(guesser, forms, priors, candidates, *new_buffers(guesser.tagset))
    return candidates


def new_buffers(tagset: Tagset) -> tuple[np.ndarray, np.ndarray]:
    """For `tag_odds`: a number for each part, and one for each tag."""
    return np.empty(len(tagset.groups), np.float32), np.empty(len(tagset.upos), np.float32)


@kernel
def _guess(
    guesser: Guesser,
    forms: np.ndarray,
    priors: np.ndarray,
    words: CandidateTags,
    part_scores: np.ndarray,
    odds: np.ndarray,
) -> None:
    guesser, words = by_reference(guesser), by_reference(words)
    for word in range(len(forms)):
        for tag in range(len(odds)):
            odds[tag] = priors[word % len(priors), tag]
        tag_odds(guesser, forms[word], part_scores, odds)
        _keep_best(odds, guesser.least_ratio, words, word)
        _fill_attributes(guesser.tagset, words, word, odds)


@inner_kernel
def tag_odds(guesser: Guesser, form: Any, part_scores: np.ndarray, odds: np.ndarray) -> float:
    """Turn each tag's prior score in `odds` to its probability over the best one's, and return their sum."""
    for part in range(len(part_scores)):
        part_scores[part] = 0
    supported, weights = guesser.weights.values, guesser.weights.amounts
    for index in range(form.count):
        found, found_end = find_rows(guesser.weights, mix(0, form.hashes[index]))
        for row in range(unsigned(found), unsigned(found_end)):
            part_scores[unsigned(supported[row])] += weights[row]
    starts, parts, groups = guesser.tagset.starts, guesser.tagset.parts, guesser.tagset.groups
    mask = len(guesser.lexicon_weights) - 1
    for index in range(form.lexicon_count):
        feature, tag = form.lexicon_hashes[index], form.lexicon_tags[index]
        for row in range(starts[tag], starts[tag + 1]):
            part_scores[parts[row]] += guesser.lexicon_weights[(feature + groups[parts[row]]) & mask]
    best = -math.inf
    for tag in range(len(odds)):
        score = odds[tag]
        for row in range(unsigned(starts[tag]), unsigned(starts[tag + 1])):
            score += part_scores[unsigned(parts[row])]
        odds[tag] = score
        best = max(best, score)
    odds_sum = 0.0
    for tag in range(len(odds)):
        odds[tag] = math.exp(odds[tag] - best) if odds[tag] - best > _NEGLIGIBLE_SCORE else 0.0
        odds_sum += odds[tag]
    return odds_sum


@inner_kernel
def _keep_best(odds: np.ndarray, least_ratio: float, candidates: CandidateTags, word: int) -> None:
    tags, width = candidates.tags, candidates.tags.shape[1]
    count = 0
    for tag in range(len(odds)):
        if odds[tag] < least_ratio:
            continue
        rank = count
        while rank and odds[tags[word, rank - 1]] < odds[tag]:
            if rank < width:
                tags[word, rank] = tags[word, rank - 1]
            rank -= 1
        if rank < width:
            tags[word, rank] = tag
        count = min(count + 1, width)
    candidates.counts[word] = count
    for rank in range(count):
        candidates.scores[word, rank] = math.log(odds[tags[word, rank]])


@inner_kernel
def _fill_attributes(tagset: Tagset, candidates: CandidateTags, word: int, odds: np.ndarray) -> None:
    """The best tag, and the ambiguity class: its UPOS, with the next likeliest if that is close."""
    attributes, best = candidates.attributes[word], candidates.tags[word, 0]
    rival = -1
    for rank in range(candidates.counts[word] - 1, 0, -1):
        tag = candidates.tags[word, rank]
        if tagset.upos[tag] != tagset.upos[best] and odds[tag] > _LEAST_RIVAL_ODDS:
            rival = tagset.upos[tag]
    attributes[TAG], attributes[UPOS], attributes[FINE] = (best, tagset.upos[best], tagset.fine[best])
    attributes[AMBIGUITY] = mix(tagset.upos[best], rival)
