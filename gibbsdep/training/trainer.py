"""The steps that every part of a model goes through in training."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from gibbsdep.model.model import Model
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.model.recipes import TrainingJob
from gibbsdep.treebank.sentence import Sentence

CALIBRATION_WORDS = 15_000  # more would hardly change the fits


def calibration_sample(sentences: Sequence[Sentence]) -> slice:
    """Takes one sentence in so many, which leaves about as many words as calibration needs."""
    return slice(None, None, max(1, round(sum(map(len, sentences)) / CALIBRATION_WORDS)))


@dataclass
class TrainingRun:
    """What the trainers of one model share."""

    parser: ParserModel[Any]  #: with its settings, templates, lexicon and labels
    job: TrainingJob
    #: Without a dev set: by fold, the numbers of the training sentences that serve as one.
    held_out: dict[int, list[int]] = field(default_factory=dict)
    trainers: dict[str, Any] = field(default_factory=dict)  #: by the name of their part


class CalibrationSet(NamedTuple):
    """Sentences, and a version of each part that learned nothing from them."""

    sentences: Sequence[Sentence]
    parts: dict[str, Any]

    def model(self) -> Model:
        return Model.of_parts(self.parts)


class Trainer:
    """Makes one part: `fit`, then `calibrate`, then `saved`. The part's own class loads what is saved."""

    relative_time: ClassVar[float]  #: of `fit`, where the default recipe's parts take 1 in all
    runs_apart: ClassVar[bool] = False  #: whether `fit` may run in a thread beside the later parts
    stays_loaded: ClassVar[bool] = False  #: whether the model keeps the part itself, which is slow to load
    part: Any  #: set by `fit`

    def __init__(self, run: TrainingRun) -> None:
        """Refuses bad input now, before any part is fitted."""
        self.run = run

    @classmethod
    def is_needed(cls, run: TrainingRun) -> bool:
        """Whether the job, the treebank and the earlier parts call for this one."""
        return True

    def fit(self, job: TrainingJob) -> None:
        raise NotImplementedError

    def part_without(self, fold: int, sentence: int) -> Any:
        """A version of the part that learned nothing from this sentence of `run.held_out`."""
        return self.part

    def calibrate(self, sets: Sequence[CalibrationSet]) -> None:
        """Settle what needs held-out sentences, once every part is fitted and the earlier ones calibrated."""

    def saved(self) -> tuple[dict[str, Any], dict[str, Any]] | None:
        """The description and the arrays of the part's section, if it has one."""
        return self.part.saved()
