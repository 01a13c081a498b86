"""The usual stages, with the paper's estimators of Q and of λ, and no calibration."""

from dataclasses import replace

import numpy as np

from gibbsdep.features.arcs import Arcs
from gibbsdep.features.token_attributes import EncodedWords
from gibbsdep.inference.stages import KnownArcs
from gibbsdep.model.model import ParserModel
from gibbsdep.model.recipes import TrainingJob
from gibbsdep.papers.nakagawa.fixed_samples import fit_on_fixed_samples
from gibbsdep.papers.nakagawa.kept_features import hashed_tables, mean_of
from gibbsdep.papers.nakagawa.token_likelihood import fit_token_likelihood
from gibbsdep.sampling.candidates import Candidates
from gibbsdep.training.calibration import leave_uncalibrated
from gibbsdep.training.pipeline import Training


def train(model: ParserModel, job: TrainingJob) -> None:
    NakagawaTraining(model, job).run()


def fit_global_weights(
    model: ParserModel, words: EncodedWords, candidates: Candidates, gold: KnownArcs, seed: int
) -> None:
    (weights,), unit = hashed_tables([fit_on_fixed_samples(model, words, candidates, gold, seed)])
    model.weights["sentence"], model.settings = weights, replace(model.settings, sentence_unit=unit)


class NakagawaTraining(Training):
    """The largest fitted weight sets a stage's unit, so each estimator also changes a setting."""

    def fit_token_weights(self, arcs: Arcs) -> None:
        model, words = self.model, self.treebank.whole()
        fitted = [
            fit_token_likelihood(model, words, arcs, self.gold.heads, self.outside(self.folds, fold))
            for fold in range(self.fold_count)
        ]
        tables, unit = hashed_tables([mean_of(fitted), *fitted])
        model.weights["token"], *self.fold_weights["token"] = tables
        model.settings = replace(model.settings, token_unit=unit)

    def fit_sentence_weights(self) -> np.ndarray:
        fit_global_weights(self.model, self.treebank.whole(), self.candidates, self.gold, self.seed)
        return self.model.weights["sentence"]

    def settle_on_held_out(self) -> None:
        leave_uncalibrated(self.model, self.sentences, self.dev, self.seed)
