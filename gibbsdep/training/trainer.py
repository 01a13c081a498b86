"""The sentences that calibrate a model, and the versions of its parts that learned nothing from them."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gibbsdep.inference.tagged_batch import TaggedBatch
from gibbsdep.model.model import Model
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.numerics.folds import assign_folds
from gibbsdep.training.job import TrainingJob
from gibbsdep.treebank.sentence import Sentence

CALIBRATION_WORDS = 15_000  # more would hardly change the fits
_MOST_WITHHELD_WORDS = 10_000  # from a network
#: Up to this size, a network is trained anew without each held-out fold, since half a fold is too little.
MOST_WORDS_TO_RETRAIN = 5_000
#: The sentences of so many files at most are scored apart. More are the documents of one treebank.
MOST_FILES = 20

#: Where there is no dev set, these are by fold the numbers of the training sentences that serve as one.
HeldOut = Mapping[int, Sequence[int]]


class Fitted(NamedTuple):
    part: Any
    #: Given a held-out sentence's fold and number, this returns a version of the part that has not seen it.
    without: Callable[[int, int], Any]
    is_borrowed: bool = False  #: whether it is, or started as, a base model's

    @classmethod
    def once(cls, part: Any) -> "Fitted":
        """Wrap a part that has seen no held-out sentence, and so needs no second version."""
        return cls(part, lambda fold, number: part)


class CalibrationSet(NamedTuple):
    """A set holds sentences and, by name, a version of each part that learned nothing from them."""

    sentences: Sequence[Sentence]
    parts: dict[str, Any]

    def model(self) -> Model:
        return Model.of_parts(self.parts)

    def retagged(self) -> TaggedBatch:
        return TaggedBatch(self.model(), self.sentences, retag=True)


def calibration_sample(sentences: Sequence[Sentence]) -> slice:
    """Take one sentence in so many, which leaves about as many words as calibration needs."""
    return slice(None, None, max(1, round(sum(map(len, sentences)) / CALIBRATION_WORDS)))


def sentence_folds(sentences: int, folds: int) -> np.ndarray:
    """Deal the sentences in runs of up to 50, with at least four runs a fold."""
    return assign_folds(sentences, folds, max(1, min(50, sentences // (4 * folds))))


def held_out_sentences(parser: ParserModel, sentences: Sequence[Sentence], is_new: np.ndarray) -> HeldOut:
    """Hold out a sample of the first fold, or in a small treebank of more, as far as `is_new` allows."""
    folds = sentence_folds(len(sentences), parser.settings.folds)
    members = [np.flatnonzero((folds == fold) & is_new).tolist() for fold in range(folds.max() + 1)]
    if len(members) == 1 or not (first := members[0]):
        return {}
    words, is_tiny = (
        sum(len(sentences[at]) for at in first),
        sum(map(len, sentences)) <= MOST_WORDS_TO_RETRAIN,
    )
    if "network" in parser.recipe.parts and not is_tiny:
        # The one network is trained without these for most of its epochs, so they are half a fold at most.
        runs = np.split(first, 1 + np.flatnonzero(np.diff(first) > 1))
        return {0: np.concatenate(runs[:: max(2, math.ceil(words / _MOST_WITHHELD_WORDS))]).tolist()}
    count = 4 if is_tiny and "network" not in parser.recipe.parts else 1 + (words < 0.75 * CALIBRATION_WORDS)
    chosen = {fold: own for fold, own in enumerate(members[:count]) if own}
    return {fold: own[calibration_sample([sentences[at] for at in own])] for fold, own in chosen.items()}


def calibration_sets(
    fitted: Mapping[str, Fitted], job: TrainingJob, held_out: HeldOut
) -> list[CalibrationSet]:
    """Return the dev set, or else the held-out sentences, by file and by the parts that did not see them."""
    whole = {name: each.part for name, each in fitted.items()}
    unseen = [(sentence, whole) for sentence in job.dev[calibration_sample(job.dev)]] or [
        (job.sentences[number], {name: each.without(fold, number) for name, each in fitted.items()})
        for fold, numbers in held_out.items()
        for number in numbers
    ]
    is_by_file = len({sentence.source for sentence, _ in unseen}) <= MOST_FILES
    groups: dict[tuple, tuple[list[Sentence], dict]] = {}
    for sentence, parts in unseen:
        key = is_by_file and sentence.source, *map(id, parts.values())
        groups.setdefault(key, ([], dict(parts)))[0].append(sentence)
    return [CalibrationSet(*group) for group in groups.values()]
