"""The usual stages, with the paper's estimators of Q and of λ, and no calibration."""

from dataclasses import replace

import numpy as np

from gibbsdep.features.token_attributes import EncodedWords
from gibbsdep.inference.stages import KnownArcs
from gibbsdep.model.model import Model
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.model.recipes import TrainingJob
from gibbsdep.papers.nakagawa.fixed_samples import fit_on_fixed_samples
from gibbsdep.papers.nakagawa.kept_features import hashed_tables, mean_of
from gibbsdep.papers.nakagawa.recipe import NakagawaSettings
from gibbsdep.papers.nakagawa.token_likelihood import fit_token_likelihood
from gibbsdep.progress import Advance
from gibbsdep.sampling.candidates import Candidates
from gibbsdep.training.calibration import leave_uncalibrated
from gibbsdep.training.parser_trainer import ParserTrainer
from gibbsdep.training.trainer import TrainingRun, thinned
from gibbsdep.training.training_set import TrainingSet


def train(model: Model, job: TrainingJob) -> None:
    NakagawaTrainer(TrainingRun(model.parser, job)).fit(job)
    leave_uncalibrated(model.parser, job.sentences, job.dev[thinned(job.dev)], job.seed)


def fit_global_weights(
    model: ParserModel[NakagawaSettings],
    words: EncodedWords,
    candidates: Candidates,
    gold: KnownArcs,
    seed: int,
) -> None:
    (weights,), scale = hashed_tables([fit_on_fixed_samples(model, words, candidates, gold, seed)])
    model.weights["sentence"], model.settings = weights, replace(model.settings, sentence_unit=scale)


class NakagawaTrainer(ParserTrainer):
    """The largest fitted weight sets a stage's quantisation scale, so the estimators change settings."""

    def fit_token_weights(self, data: TrainingSet, job: TrainingJob, advance: Advance) -> list[np.ndarray]:
        model, words = self.part, data.treebank.whole()
        fitted = [
            fit_token_likelihood(model, words, data.arcs, data.gold.heads, data.sentences_outside(fold))
            for fold in range(data.fold_count)
        ]
        (model.weights["token"], *of_folds), scale = hashed_tables([mean_of(fitted), *fitted])
        model.settings = replace(model.settings, token_unit=scale)
        return of_folds

    def fit_sentence_weights(self, data: TrainingSet, job: TrainingJob, advance: Advance) -> np.ndarray:
        fit_global_weights(self.part, data.treebank.whole(), data.candidates, data.gold, job.seed)
        return self.part.weights["sentence"]
