"""A second opinion on the boundaries of words and sentences that the tokeniser doubts.

A logistic regression reads the tokeniser's log odds and the encoder's vectors on either side of the boundary,
and how alike those are. Only a little text around each doubtful boundary is encoded, so a language with few
of them pays little.
"""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from scipy.special import logit

from gibbsdep.neural.vectors import VECTOR_SCALE
from gibbsdep.numerics.saved import Saved, require
from gibbsdep.tokenising.segmentation import BoundaryPosteriors
from gibbsdep.transformer.spans import TextSpans

if TYPE_CHECKING:
    from gibbsdep.transformer.encoder import PretrainedEncoder

KINDS = ("word", "sentence")
CONTEXT = 40  # characters on either side
_LIKENESS_SCALE = 100  # this frees its weight from the penalty
_SPACE = re.compile(r"\s")


class DoubtfulBoundaries(NamedTuple):
    positions: np.ndarray  #: among the tokeniser's candidates
    log_odds: np.ndarray  #: the tokeniser's
    vectors: np.ndarray  #: (boundaries, 2 * width) int8: of the piece before, and of the piece after


class BoundaryClassifier(NamedTuple):
    #: By kind, if it pays: the weights of the tokeniser's log odds and of `features_of`, then the intercept.
    weights: dict[str, np.ndarray]
    #: By kind: a boundary is in doubt if the tokeniser gives the less likely answer at least this much.
    least_doubts: dict[str, float]

    def saved(self) -> Saved:
        return Saved(self.least_doubts, self.weights)

    @classmethod
    def from_saved(cls, width: int, description: dict[str, Any], arrays: dict[str, np.ndarray]) -> Self:
        weights = {
            kind: Saved(description, arrays).array(kind, np.float32) for kind in KINDS if kind in arrays
        }
        is_sound = all(len(each) == 3 * width + 3 and np.isfinite(each).all() for each in weights.values())
        require(is_sound and len(weights) == len(arrays), "the boundary classifier")
        return cls(weights, {kind: Saved(description, arrays).number(kind, 1e-6, 0.5) for kind in weights})

    def rescore(
        self, encoder: "PretrainedEncoder", found: BoundaryPosteriors
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return what to add to the log odds that each candidate ends a word, and that it ends a sentence."""
        changes = {kind: np.zeros(len(found.offsets)) for kind in KINDS}
        for kind, doubtful in doubtful_boundaries(encoder, found, self.least_doubts).items():
            weights = self.weights[kind].astype(float)
            # Not by BLAS, whose sums vary with the number of rows.
            from_vectors = np.einsum("ij,j->i", features_of(doubtful.vectors).astype(float), weights[1:-1])
            changes[kind][doubtful.positions] = (
                (weights[0] - 1) * doubtful.log_odds + from_vectors + weights[-1]
            )
        return changes["word"], changes["sentence"]


def features_of(vectors: np.ndarray) -> np.ndarray:
    """Return both sides' vectors, their distance in each dimension, and their scaled dot product."""
    before, after = np.hsplit(vectors * np.float32(VECTOR_SCALE), 2)
    likeness = _LIKENESS_SCALE * (before * after).mean(axis=1)
    return np.column_stack([before, after, abs(before - after), likeness])


def doubtful_boundaries(
    encoder: "PretrainedEncoder", found: BoundaryPosteriors, least_doubts: dict[str, float]
) -> dict[str, DoubtfulBoundaries]:
    is_doubtful = {
        kind: abs(getattr(found, kind) - 0.5) < 0.5 - least for kind, least in least_doubts.items()
    }
    positions = np.flatnonzero(np.any([*is_doubtful.values()], axis=0))
    if not len(positions):
        return {}
    encoded = encoder.span_vectors([*_contexts(found, found.offsets[positions])])
    vectors = np.concatenate(encoded).reshape(len(positions), -1)
    return {
        kind: DoubtfulBoundaries(
            np.flatnonzero(own), logit(getattr(found, kind)[own]), vectors[own[positions]]
        )
        for kind, own in is_doubtful.items()
    }


def _contexts(found: BoundaryPosteriors, offsets: np.ndarray) -> Iterator[TextSpans]:
    """Give stretches of text, each within a paragraph, with the characters before and after each offset."""
    bounds = [0, *found.breaks.tolist(), len(found.text)]
    paragraphs = np.searchsorted(found.breaks, offsets)
    for number in np.unique(paragraphs).tolist():
        text = _SPACE.sub(" ", found.text[bounds[number] : bounds[number + 1]]).rstrip()
        own = offsets[paragraphs == number] - bounds[number] - (len(text) - len(text.lstrip()))
        text = text.lstrip()
        for group in np.split(own, 1 + np.flatnonzero(np.diff(own) > 2 * CONTEXT)):
            first, last = group[[0, -1]].tolist()
            start, end = (
                first - _extent(text[max(first - CONTEXT, 0) : first][::-1]),
                last + _extent(text[last : last + CONTEXT]),
            )
            next_characters = [
                at + len(after := text[at : at + CONTEXT]) - len(after.lstrip()) for at in group.tolist()
            ]
            sides = np.column_stack([group - 1, next_characters]).reshape(-1, 1)
            yield TextSpans(text[start:end], sides - start + [0, 1])


def _extent(side: str) -> int:
    """Return how much of the text on one side is context, which is all but a word that is cut short."""
    last_space = side.rfind(" ")
    return last_space if len(side) == CONTEXT and last_space > CONTEXT // 2 else len(side)
