"""A second set of the parser's weights, for tags that the model has predicted itself.

It learns from each sentence twice: as tagged by a tagger that had not seen it, and with its gold tags.
One set of weights for both kinds of input would be worse on gold tags.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gibbsdep.model.model import ParserModel
from gibbsdep.model.recipes import TrainingJob
from gibbsdep.model.storage import pack_text_parser
from gibbsdep.tagging.tagger import Tagging
from gibbsdep.training.calibration import Trial, calibrate
from gibbsdep.training.pipeline import Training, assign_folds

#: Gold copies are added only up to so many words in all, which bounds the time.
MOST_WORDS = 220_000
_MOST_WEIGHTS = 1 << 21


def add_text_parser(model: ParserModel, job: TrainingJob, held_out_tags: Tagging) -> None:
    training = TextTraining(model, job, held_out_tags)
    training.run()
    keep_text_parser(model, training.model)


def keep_text_parser(model: ParserModel, own: ParserModel) -> None:
    model.sections["text_parser"] = pack_text_parser(own)
    if uas := own.facts.get(f"held-out UAS, {own.decoder}"):
        model.facts["held-out UAS, predicted tags"] = uas


class TextTraining(Training):
    """Fills in a copy of the model."""

    def __init__(self, model: ParserModel, job: TrainingJob, held_out_tags: Tagging) -> None:
        count, words = len(job.sentences), sum(map(len, job.sentences))
        copies = np.linspace(0, count, int(count * min(MOST_WORDS / words - 1, 1)), False, dtype=int)
        sentences = [*held_out_tags.sentences, *(job.sentences[number] for number in copies)]
        named = job._replace(
            sentences=sentences, progress=lambda stage, done: job.progress(f"{stage}, for text", done)
        )
        super().__init__(replace(model, weights={}, facts={"words": words}), named, held_out_tags)
        self.size, self._originals = min(self.size, _MOST_WEIGHTS), count
        # A copy goes in the fold of its original, or that would not be held out.
        folds = assign_folds(count, model.settings.folds)
        self.folds, self.fold_count = np.concatenate([folds, folds[copies]]), int(folds.max()) + 1
        self.word_folds = np.repeat(self.folds, self.treebank.lengths)

    def held_out(self, fold: int) -> list[int]:
        return [number for number in super().held_out(fold) if number < self._originals]

    def settle_on_held_out(self) -> None:
        if trials := self.trials():
            calibrate_for_text(self.model, self.with_predicted_tags(trials), self.seed)


def calibrate_for_text(model: ParserModel, trials: Sequence[Trial], seed: int) -> None:
    """The second set of weights meets only predicted tags."""
    calibrate(model, trials, seed)
    fitted = model.calibration
    model.calibration = fitted._replace(tagged_trees=fitted.trees, local_tagged_trees=fitted.local_trees)
