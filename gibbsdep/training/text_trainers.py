"""The parts that let a model read plain text: the tokeniser, the tagger, and a parser for predicted tags."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gibbsdep.inference.tagged_batch import TaggedBatch
from gibbsdep.model.parser_section import save_text_parser
from gibbsdep.model.recipes import TrainingJob
from gibbsdep.numerics.saved import Saved
from gibbsdep.reporting.progress import begin_stage, part_of
from gibbsdep.tagging.model import UNCALIBRATED
from gibbsdep.tagging.tagger import Tagger
from gibbsdep.tagging.training.fit import fit_calibrations, train_tagger
from gibbsdep.tokenising.tokeniser import Tokeniser
from gibbsdep.tokenising.training.fit import train_tokeniser
from gibbsdep.training.calibration import calibrate
from gibbsdep.training.held_out_text import tokenised_batches
from gibbsdep.training.lexicon import with_only
from gibbsdep.training.parser_trainer import ParserTrainer, folds_and_repeats, table_size
from gibbsdep.training.trainer import CalibrationSet, Trainer, TrainingRun
from gibbsdep.training.training_set import TrainingSet

#: The text parser learns from no more words, which bounds the time. A larger treebank gets none.
MOST_WORDS = 220_000
_MOST_WEIGHTS = 1 << 21  # of each of its stages


class TokeniserTrainer(Trainer):
    relative_time = 0.135

    @classmethod
    def is_needed(cls, run: TrainingRun) -> bool:
        return not run.job.parser_only and "form" in run.parser.lexicon.columns

    def fit(self, job: TrainingJob) -> None:
        sentences = with_only(self.run.parser.lexicon.columns, job.gold)
        withheld = {*self.run.held_out.get(0, ())}
        advance = part_of(begin_stage(job.progress, "tokeniser", 0, 1), 0.5 if withheld else 1)
        self.part = train_tokeniser(sentences, job.seed, advance)
        if withheld:
            others = [each for number, each in enumerate(sentences) if number not in withheld]
            self._without_first_fold = train_tokeniser(others, job.seed, advance)

    def part_without(self, fold: int, sentence: int) -> Tokeniser | None:
        """One fold's text is enough to show what the tokeniser's errors cost the parser."""
        return self._without_first_fold if fold == 0 else None


class TaggerTrainer(Trainer):
    relative_time = 0.315

    @classmethod
    def is_needed(cls, run: TrainingRun) -> bool:
        return "tokeniser" in run.trainers and bool({"upos", "xpos", "feats"} & {*run.parser.lexicon.columns})

    def fit(self, job: TrainingJob) -> None:
        sentences, dev = (
            with_only(self.run.parser.lexicon.columns, each) for each in (job.sentences, job.dev)
        )
        advance = begin_stage(job.progress, "tagger", 0, 1)
        #: `jackknifed` has each training sentence as tagged by a tagger that had not seen it.
        self.part, self.jackknifed = train_tagger(sentences, dev, job.seed, job.jobs, advance)

    def part_without(self, fold: int, sentence: int) -> Tagger:
        return self.jackknifed.tagger_of(sentence)

    def calibrate(self, sets: Sequence[CalibrationSet]) -> None:
        """Anew, if the tagger is to work with a network, or if `fit` has calibrated it on silver tags."""
        if "network" not in self.run.trainers and not self.run.job.silver_count:
            return
        for each in sets:
            each.parts["tagger"] = Tagger(replace(each.parts["tagger"].model, calibrations=UNCALIBRATED))
        parts = [tagging for each in sets if (tagging := _with_predicted_tags(each).tagging)]
        tagging = replace(
            parts[0],
            sentences=[each for part in parts for each in part.sentences],
            upos_probabilities=np.concatenate([part.upos_probabilities for part in parts]),
            tag_probabilities=np.concatenate([part.tag_probabilities for part in parts]),
        )
        gold = [sentence for each in sets for sentence in each.sentences]
        fitted = fit_calibrations(tagging, with_only(self.run.parser.lexicon.columns, gold))
        self.part = Tagger(replace(self.part.model, calibrations=fitted))
        for each in sets:
            each.parts["tagger"] = Tagger(replace(each.parts["tagger"].model, calibrations=fitted))


class TextParserTrainer(ParserTrainer):
    """A second set of the parser's weights. One set for both kinds of tags would be worse on gold ones."""

    relative_time = 0.33

    def __init__(self, run: TrainingRun) -> None:
        super().__init__(run)
        self.part = replace(run.parser, weights={}, facts={})

    @classmethod
    def is_needed(cls, run: TrainingRun) -> bool:
        return "tagger" in run.trainers and run.parser.facts["words"] <= MOST_WORDS

    def fit(self, job: TrainingJob) -> None:
        super().fit(job._replace(progress=lambda stage, done: job.progress(f"{stage}, for text", done)))

    def training_set(self, job: TrainingJob) -> TrainingSet:
        """Each sentence with jackknifed tags, and as many as there is room for again with their gold tags."""
        count, words, settings = len(job.sentences), self.run.parser.facts["words"], self.part.settings
        copies = np.linspace(0, count, int(count * min(MOST_WORDS / words - 1, 1)), False, dtype=int)
        sentences = [*self.run.trainers["tagger"].jackknifed.sentences, *(job.sentences[at] for at in copies)]
        size = min(table_size(settings, sum(map(len, sentences))), _MOST_WEIGHTS)
        # A copy goes in the fold of its original, or that would not be held out.
        folds, repeats = (np.concatenate([each, each[copies]]) for each in folds_and_repeats(job, settings))
        return TrainingSet(self.part, sentences, folds, repeats, size)

    def calibrate(self, sets: Sequence[CalibrationSet]) -> None:
        parser = self.part
        calibrate(parser, [*map(_with_predicted_tags, sets)], self.run.job.seed, [*tokenised_batches(sets)])
        fitted = parser.calibration
        parser.calibration = fitted._replace(tagged_trees=fitted.trees, local_tagged_trees=fitted.local_trees)
        self.run.parser.facts["held-out UAS, predicted tags"] = parser.facts[
            f"held-out UAS, {parser.decoder}"
        ]

    def saved(self) -> Saved:
        return save_text_parser(self.part)


def _with_predicted_tags(held_out: CalibrationSet) -> TaggedBatch:
    return TaggedBatch(held_out.model(), held_out.sentences, retag=True)
