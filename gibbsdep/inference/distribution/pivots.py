"""The global features' say in how arcs go together.

Their average effect on each arc is in the sampler's estimates. What is left is interaction: an arc is worth
more or less if another is there. A *pivot* is a doubtful labelled arc whose interactions are strong. Once
it is known which pivots a tree has, those are scores of single arcs, and the sum over trees is exact again:
cutset conditioning (Pearl 1986).
"""

from typing import NamedTuple

import numpy as np

from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.distribution.mixture import Mixture
from gibbsdep.jit import hot, kernel
from gibbsdep.jit.reference import by_reference
from gibbsdep.sampling.candidates import UNKNOWN, best_of_each
from gibbsdep.sampling.chain import (
    ABSENT,
    GibbsChain,
    arc_at,
    attach,
    crossed_by,
    descends_from,
    detach,
    node_at,
    replace_arc,
)
from gibbsdep.sampling.gains import gain
from gibbsdep.sampling.start import load_sentence
from gibbsdep.segments import segment_ids

#: Each pivot doubles the cost of the sums, which is cubic in the length. So a sentence has one pivot for each
#: of these lengths that it does not exceed.
_LONGEST_WITH_PIVOT = (200, 100, 60)
_TRIED = 6
_LEAST_STRENGTH = 0.002
#: Scales the global features, which are trained to win by a margin and so are too sure. Chosen on dev sets,
#: by the likelihood of the gold trees.
_INTERACTION = 0.4


class Pivots(NamedTuple):
    positions: np.ndarray  #: (most, sentences) each one's candidate, strongest first; then UNKNOWN
    #: (most, candidates) what each candidate gains if the pivot is there, less the mean for its word.
    couplings: np.ndarray
    estimates: np.ndarray  #: (most, sentences) of each pivot's probability


def choose_pivots(analysis: Analysis, decoded: np.ndarray, estimates: np.ndarray) -> Pivots:
    """Among the runners-up of the decoded tree's most doubtful arcs. `estimates` is (candidates,)."""
    starts, candidates = analysis.words.starts, analysis.candidates
    words = segment_ids(candidates.starts)
    sentences = segment_ids(starts)[words]
    context, tried = _context_and_rivals(analysis, decoded, estimates)
    gains = np.full((1 + _TRIED, len(estimates)), np.nan)
    _gains_with_each(analysis.new_chain(), analysis.model.single_root, context, tried, gains)
    couplings = np.array([_centred(each - gains[0], estimates, candidates.starts) for each in gains[1:]])

    chances = estimates[tried] * (tried != UNKNOWN)
    spreads = np.add.reduceat(estimates * couplings**2, candidates.starts[starts[:-1]], axis=1)
    strengths = chances * (1 - chances) * spreads
    order = np.argsort(-strengths, axis=0, kind="stable")[: len(_LONGEST_WITH_PIVOT)]
    is_kept = np.take_along_axis(strengths, order, axis=0) > _LEAST_STRENGTH
    is_kept &= np.diff(starts) <= np.array(_LONGEST_WITH_PIVOT)[:, None]
    positions = np.where(is_kept, np.take_along_axis(tried, order, axis=0), UNKNOWN)
    couplings = np.take_along_axis(couplings, order[:, sentences], axis=0) * is_kept[:, sentences]
    couplings[:, np.isin(words, words[positions[is_kept]])] /= 2  # two pivots each count their interaction
    return Pivots(positions, couplings, estimates[positions] * is_kept)


def with_pivots(mixture: Mixture, pivots: Pivots) -> Mixture:
    """`mixture`, which has one setting, split in two by each pivot in turn."""
    weights, is_free = mixture.candidate_weights, mixture.is_free
    words = segment_ids(mixture.candidate_starts)
    sentences = segment_ids(mixture.starts)[words]
    for positions, couplings, estimates in zip(*pivots, strict=True):
        own, is_held = positions[positions != UNKNOWN], np.zeros(is_free.shape[1], bool)
        if not len(own):
            break
        is_held[words[own]] = True
        is_displaced = is_held[words]
        is_displaced[own] = False
        # Measured from the pivot's mean, since the estimates already hold its average effect.
        lacking = weights * np.exp(-_INTERACTION * estimates[sentences] * couplings)
        having = lacking * np.exp(_INTERACTION * couplings)
        lacking[:, own], having[:, is_displaced] = 0, 0
        weights, is_free = np.concatenate([lacking, having]), np.concatenate([is_free, is_free & ~is_held])
    settings = 1 << (pivots.positions != UNKNOWN).sum(axis=0)
    return mixture._replace(candidate_weights=weights, is_free=is_free, settings=settings)


def _context_and_rivals(
    analysis: Analysis, decoded: np.ndarray, estimates: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each word's candidate in the decoded tree, and (tried, sentences) rivals. UNKNOWN is none."""
    starts, candidates = analysis.words.starts, analysis.candidates
    is_decoded = candidates.heads == decoded[segment_ids(candidates.starts)]
    context = best_of_each(candidates.starts, np.where(is_decoded, estimates, -1))
    others = estimates.copy()
    others[context] = 0
    rivals, sentences = best_of_each(candidates.starts, others), segment_ids(starts)
    doubts = others[rivals] * estimates[context] * is_decoded[context]
    order, ranks = np.lexsort((-doubts, sentences)), np.arange(len(rivals)) - starts[sentences]
    is_tried = (ranks < _TRIED) & (doubts[order] > _LEAST_STRENGTH)
    tried = np.full((_TRIED, len(starts) - 1), UNKNOWN)
    tried[ranks[is_tried], sentences[is_tried]] = rivals[order][is_tried]
    return np.where(is_decoded[context], context, UNKNOWN), tried


def _centred(changes: np.ndarray, estimates: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Less each word's mean. Zero where the change is unknown (NaN)."""
    is_known = ~np.isnan(changes)
    changes, shares = np.where(is_known, changes, 0), estimates * is_known
    means = np.add.reduceat(changes * shares, starts[:-1]) / (np.add.reduceat(shares, starts[:-1]) + 1e-30)
    return (changes - means[segment_ids(starts)]) * is_known


@kernel
def _gains_with_each(
    fields: GibbsChain, single_root: bool, context: np.ndarray, tried: np.ndarray, gains: np.ndarray
) -> None:
    """Row 0 of `gains` is for the tree `context`, and each further row for that tree with one rival in it."""
    chain = by_reference(fields)
    state, starts = chain.state[0], chain.words.starts
    for sentence in range(len(starts) - 1):
        if tried[0, sentence] == UNKNOWN:
            continue
        load_sentence(chain, sentence, 0)
        for word in range(starts[sentence], starts[sentence + 1]):
            if context[word] != UNKNOWN:
                attach(chain, context[word] - state.offset)
        _note_gains(chain, single_root, 0, gains, 0)
        for trial in range(len(tried)):
            if tried[trial, sentence] != UNKNOWN and not np.isnan(gains[0, tried[trial, sentence]]):
                rival = tried[trial, sentence] - state.offset
                word = arc_at(chain, rival).dep
                usual = node_at(chain, word).arc
                replace_arc(chain, rival)
                _note_gains(chain, single_root, word, gains, trial + 1)
                replace_arc(chain, usual)


@hot
def _note_gains(chain: GibbsChain, single_root: bool, skipped: int, gains: np.ndarray, row: int) -> None:
    """For each candidate that could take its word's place in the tree, if the word has a choice.

    A cycle, a second root or a crossing is left out, since the distribution sees to those for all arcs.
    """
    for word in range(1, chain.state[0].length + 1):
        node = node_at(chain, word)
        if word == skipped or node.arc == ABSENT or node.end_arc - node.first_arc == 1:
            continue
        usual = detach(chain, word)
        for number in range(node.first_arc, node.end_arc):
            head = arc_at(chain, number).head
            is_second_root = single_root and head == 0 and node_at(chain, 0).first_child != 0
            if not (is_second_root or descends_from(chain, head, word) or crossed_by(chain, number)[0]):
                gains[row, chain.state[0].offset + number] = gain(chain, number)
        attach(chain, usual)
