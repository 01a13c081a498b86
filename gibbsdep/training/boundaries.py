"""Training the encoder's second opinion on the tokeniser's doubtful boundaries."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import expit
from threadpoolctl import threadpool_limits

from gibbsdep.numerics.folds import assign_folds
from gibbsdep.reporting.progress import begin_stage
from gibbsdep.tokenising.segmentation import BoundaryPosteriors
from gibbsdep.tokenising.tokeniser import Tokeniser
from gibbsdep.tokenising.training.fit import train_tokeniser
from gibbsdep.tokenising.training.gold_text import ends_of_words, multiword_splits
from gibbsdep.tokenising.training.multiwords import MultiwordSplits
from gibbsdep.tokenising.training.spacing import spaced_sentences
from gibbsdep.training.job import TrainingJob
from gibbsdep.transformer.boundaries import (
    CONTEXT,
    KINDS,
    BoundaryClassifier,
    doubtful_boundaries,
    features_of,
)
from gibbsdep.treebank.sentence import Sentence

if TYPE_CHECKING:
    from gibbsdep.transformer.encoder import PretrainedEncoder

_FOLDS, _RUN_LENGTH = 3, 40  # a run of sentences is one text
_MOST_WORDS = 250_000
_FEWEST_EXAMPLES, _MOST_EXAMPLES = 100, 8_000  # of each kind
_INVERSE_PENALTY = 0.003  # scikit-learn's C
_LOG_ODDS_SCALE = 30  # this frees the tokeniser's log odds from the penalty
#: The least doubts that are tried, by kind. A boundary's context costs as much time as a short sentence, so
#: a lower one is taken only if the classifier corrects this many boundaries for each context that it adds.
_LEAST_DOUBTS, _LEAST_GAIN = {"word": (0.1, 0.02, 0.003), "sentence": (0.1, 0.02)}, 0.08


def fit_boundaries(
    job: TrainingJob, tokeniser: Tokeniser, encoder: "PretrainedEncoder", withheld: Sequence[int]
) -> BoundaryClassifier:
    """It learns from the doubts of tokenisers that have not seen the text, since the model's own has none."""
    advance = begin_stage(job.progress, "boundaries", 0, 1)
    sentences = [job.gold[at] for at in np.delete(np.arange(len(job.gold)), list(withheld)).tolist()]
    sentences = sentences[: np.searchsorted(np.cumsum([*map(len, sentences)]), _MOST_WORDS) + 1]
    runs = [sentences[first : first + _RUN_LENGTH] for first in range(0, len(sentences), _RUN_LENGTH)]
    folds, splits = assign_folds(len(runs), _FOLDS, 1), multiword_splits(spaced_sentences(sentences))
    examples: dict[str, list[tuple[np.ndarray, ...]]] = {kind: [] for kind in KINDS}
    for fold in range(_FOLDS):
        others = [each for at in np.flatnonzero(folds != fold) for each in runs[at]]
        of_fold = train_tokeniser(others, seed=job.seed) if others else tokeniser
        for at in np.flatnonzero(folds == fold):
            kinds = [kind for kind in KINDS if sum(len(own[0]) for own in examples[kind]) < _MOST_EXAMPLES]
            for kind, found in _examples(of_fold, encoder, _gold_boundaries(runs[at], splits), kinds):
                examples[kind].append(found)
            advance(0.95 / len(runs))
    classifier = BoundaryClassifier({}, {})
    for kind, own in examples.items():
        if own and (fitted := _fit(_LEAST_DOUBTS[kind], *map(np.concatenate, zip(*own, strict=True)))):
            classifier.weights[kind], classifier.least_doubts[kind] = fitted
    return classifier


class _GoldBoundaries(NamedTuple):
    text: str
    # Offsets in it.
    word: list[int]
    sentence: list[int]


def _gold_boundaries(sentences: Sequence[Sentence], splits: MultiwordSplits) -> _GoldBoundaries:
    """A multiword token is cut where the tokeniser learns to cut it, even if its words are spelled anew."""
    text, words, ends = "", list[int](), list[int]()
    for sentence in spaced_sentences(sentences):
        text += "\n\n" * bool(text and sentence.opens_paragraph)
        for token in sentence.tokens:
            words += (len(text) + offset for offset, *_ in ends_of_words(token, splits))
            text += token.form + " " * token.is_spaced
        ends.append(words[-1])
    return _GoldBoundaries(text, words, ends)


def _examples(
    tokeniser: Tokeniser, encoder: "PretrainedEncoder", gold: _GoldBoundaries, kinds: list[str]
) -> Iterator[tuple[str, tuple[np.ndarray, ...]]]:
    """Give, for each kind, the doubtful boundaries' log odds and vectors, which are real, and their costs."""
    posteriors = list[BoundaryPosteriors]()
    list(tokeniser.with_rescorer(posteriors.append).tokenise(gold.text))
    # The offsets fit only if the text was neither cut into pieces nor changed.
    if len(posteriors) != 1 or (found := posteriors[0]).text.rstrip() != gold.text.rstrip():
        return
    least_doubts = {kind: _LEAST_DOUBTS[kind][-1] for kind in kinds}
    for kind, doubtful in doubtful_boundaries(encoder, found, least_doubts).items():
        offsets = found.offsets[doubtful.positions]
        costs = np.minimum(np.diff(offsets, prepend=0) / (2 * CONTEXT), 1)  # near ones share a context
        yield kind, (doubtful.log_odds, doubtful.vectors, np.isin(offsets, getattr(gold, kind)), costs)


def _fit(
    least_doubts: Sequence[float],
    log_odds: np.ndarray,
    vectors: np.ndarray,
    is_real: np.ndarray,
    costs: np.ndarray,
) -> tuple[np.ndarray, float] | None:
    """Return the weights, and the least doubt down to which they pay on a held-out third; or None."""
    from sklearn.linear_model import LogisticRegression

    is_held_out = assign_folds(len(is_real), 3, 20) == 0
    if len(is_real) < _FEWEST_EXAMPLES or len(set(is_real[~is_held_out])) < 2:
        return None
    features = np.column_stack([_LOG_ODDS_SCALE * log_odds.astype(np.float32), features_of(vectors)])
    regression = LogisticRegression(C=_INVERSE_PENALTY, max_iter=500, tol=1e-3, warm_start=True)
    with threadpool_limits(1):  # sums vary with the threads
        regression.fit(features[~is_held_out], is_real[~is_held_out])
        gains = (regression.predict(features) == is_real).astype(int) - ((log_odds > 0) == is_real)
        regression.fit(features, is_real)
    doubts, chosen = expit(-abs(log_odds)), None
    for most, least in pairwise([1.0, *least_doubts]):
        in_band = is_held_out & (least <= doubts) & (doubts < most)
        if gains[in_band].sum() <= _LEAST_GAIN * costs[in_band].sum():
            break
        chosen = least
    weights = np.append(regression.coef_, regression.intercept_)
    weights[0] *= _LOG_ODDS_SCALE
    return None if chosen is None else (weights.astype(np.float32), chosen)
