"""The stages from words to head marginals, each over a batch of sentences. Training runs the same ones.

They stand here in the order in which they run. The sampler comes after `prepare_chain`.
"""

import math
from typing import NamedTuple

import numpy as np

from gibbsdep.features.arcs import Arcs, arc_columns, score_arcs
from gibbsdep.features.stacking import set_stacked_attributes
from gibbsdep.features.token_attributes import ROLE, EncodedWords
from gibbsdep.inference.ruled_out import ruled_out
from gibbsdep.model.calibration import HeadCalibration
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.numerics.segments import segment_ids
from gibbsdep.sampling.candidates import (
    UNKNOWN,
    Candidates,
    all_arcs,
    best_of_each,
    normalise,
    prune,
    with_labels,
)
from gibbsdep.sampling.chain import GibbsChain, make_chain
from labeler.rows import rows_of_ones

#: The log probability of a label that is banned, where one must be finite.
BANNED = -30.0


class KnownArcs(NamedTuple):
    """A head and a label number for each word of a batch, UNKNOWN where there is none; both int32."""

    heads: np.ndarray
    labels: np.ndarray

    @classmethod
    def nothing(cls, words: EncodedWords) -> "KnownArcs":
        return cls(*np.full((2, words.starts[-1]), UNKNOWN, np.int32))

    @property
    def fixes_any(self) -> bool:
        return bool((self.heads != UNKNOWN).any() or (self.labels != UNKNOWN).any())


def filter_heads(model: ParserModel, words: EncodedWords, given: KnownArcs) -> Arcs:
    """Every arc, with its log probability under the tags-only pass. -inf where `given` rules it out."""
    arcs = all_arcs(words.starts)
    scores = score_arcs(model.tables.filter, model.hashed("filter"), words, arcs)
    if given.fixes_any:
        scores[ruled_out(model, words.starts, arcs, *given)] = -np.inf
    normalise(arcs.starts, scores)
    return arcs._replace(scores=scores)


def shortlist(model: ParserModel, filtered: Arcs, required: KnownArcs, breadth: float = 1.0) -> Arcs:
    most, margin = model.settings.filter_heads, model.settings.filter_margin
    return prune(filtered, math.ceil(most * breadth), margin * breadth, required.heads)


def score_heads(model: ParserModel, words: EncodedWords, arcs: Arcs) -> Arcs:
    """The same arcs, scored by their log probability under the token model."""
    scores = score_arcs(model.tables.token, model.hashed("token"), words, arcs)
    normalise(arcs.starts, scores)
    return arcs._replace(scores=scores)


def keep_likely_heads(
    model: ParserModel, words: EncodedWords, arcs: Arcs, required: KnownArcs, breadth: float = 1.0
) -> Arcs:
    """Prune by the token model, and fill the stacked attributes from its best heads."""
    set_stacked_attributes(words, arcs.heads[best_of_each(arcs.starts, arcs.scores)])
    most, margin = model.settings.heads, model.settings.head_margin
    return prune(arcs, math.ceil(most * breadth), margin * breadth, required.heads)


def guess_labels(model: ParserModel, words: EncodedWords, arcs: Arcs) -> np.ndarray:
    """(arcs, labels) log probabilities."""
    rows = rows_of_ones(*arc_columns(model.tables.label_guess, words, arcs))
    guesses = model.rank_labels("label_guess", rows)
    guesses += model.label_bans[(arcs.heads == 0).view(np.int8)]
    return np.maximum(guesses, BANNED, out=guesses)


def choose_candidates(
    model: ParserModel,
    words: EncodedWords,
    arcs: Arcs,
    guesses: np.ndarray,
    given: KnownArcs,
    required: KnownArcs,
    breadth: float = 1.0,
) -> Candidates:
    """Label the arcs, and fill the attribute `role`. A given label rules out the rest, in `guesses` too."""
    if (given.labels != UNKNOWN).any():
        guesses += with_given_labels(np.zeros_like(guesses), given.labels[segment_ids(arcs.starts)])
    words.rows[word_rows(words), ROLE] = 1 + guesses[best_of_each(arcs.starts, arcs.scores)].argmax(axis=1)
    return with_labels(arcs, guesses, model.settings.labels, model.settings.label_margin * breadth, *required)


def with_given_labels(scores: np.ndarray, given: np.ndarray) -> np.ndarray:
    """Overwrite `scores` (arcs, labels) where an arc's label is given: 0 for it, and -inf for the others."""
    fixed = np.flatnonzero(given != UNKNOWN)
    scores[fixed] = -np.inf
    scores[fixed, given[fixed]] = 0
    return scores


def word_rows(words: EncodedWords) -> np.ndarray:
    """The row of each word of the batch."""
    return np.arange(words.starts[-1]) + np.repeat(words.roots + 1 - words.starts[:-1], np.diff(words.starts))


def prior_scores(model: ParserModel, candidates: Candidates) -> np.ndarray:
    """What each candidate brings to the sentence model from the stages before it."""
    settings = model.settings
    return settings.token_weight * candidates.head_scores + settings.label_weight * candidates.label_scores


def prepare_chain(model: ParserModel, words: EncodedWords, arcs: Arcs, candidates: Candidates) -> GibbsChain:
    weights = model.hashed("sentence")
    scores = (
        prior_scores(model, candidates) + score_arcs(model.tables.arc, weights, words, arcs)[candidates.arcs]
    )
    return make_chain(model.tables.sentence, weights, words, candidates, scores)


def head_features(arcs: Arcs, guesses: np.ndarray, marginals: np.ndarray) -> dict[str, np.ndarray]:
    """The calibration features of the arcs that survived pruning, by their fields in `HeadCalibration`."""
    token = np.exp(arcs.scores)
    return {
        "sampled": np.log(marginals + 1e-4),  # about the least that the sampler can tell from zero
        "token": arcs.scores,
        "sampled_coarse": np.log(marginals + 0.01),
        "sampled_linear": marginals,
        "token_linear": token,
        "sampled_square": marginals**2,
        "sampled_sure": ((marginals**2) ** 2) ** 2,  # squares are much cheaper than a power
        "token_sure": ((token**2) ** 2) ** 2,
        "agreement": marginals * token,
        "label_guess": guesses[np.arange(len(guesses)), guesses.argmax(axis=1)],
    }


def head_log_marginals(
    calibration: HeadCalibration, filtered: Arcs, arcs: Arcs, guesses: np.ndarray, marginals: np.ndarray
) -> np.ndarray:
    """Calibrated log probabilities for all of `filtered`. Pruned arcs get a little, so a tree exists."""
    scores = np.float32(calibration.pruned) * filtered.scores + np.float32(calibration.pruned_offset)
    features = head_features(arcs, guesses, marginals)
    scores[cells_of(filtered, arcs)] = sum(
        getattr(calibration, name) * each for name, each in features.items()
    )
    normalise(filtered.starts, scores)
    return scores


def cells_of(filtered: Arcs, arcs: Arcs) -> np.ndarray:
    """The position of each of `arcs` among all arcs."""
    return filtered.starts[segment_ids(arcs.starts)] + arcs.heads
