"""Training uses Nakagawa's (2007) estimators of the token and sentence models, and does not calibrate."""

from dataclasses import replace

import numpy as np

from gibbsdep.features.token_attributes import EncodedWords
from gibbsdep.inference.stages import KnownArcs
from gibbsdep.model.model import Model
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.numerics.segments import segment_ids
from gibbsdep.papers.nakagawa.fixed_samples import sampled_likelihood
from gibbsdep.papers.nakagawa.kept_features import FeatureWeights, hashed_tables, mean_of
from gibbsdep.papers.nakagawa.recipe import NakagawaSettings
from gibbsdep.papers.nakagawa.token_likelihood import token_likelihood
from gibbsdep.reporting.progress import ProgressStep
from gibbsdep.sampling.candidates import UNKNOWN, Candidates
from gibbsdep.training.calibration import leave_uncalibrated
from gibbsdep.training.job import TrainingJob
from gibbsdep.training.parser_trainer import fit_parser, given_tags_set
from gibbsdep.training.trainer import calibration_sample
from gibbsdep.training.training_set import TrainingSet


def train(model: Model, job: TrainingJob) -> None:
    data = given_tags_set(model.parser, job)
    fit_parser(model.parser, data, job, {}, _fit_token_weights, _fit_sentence_weights)
    leave_uncalibrated(model.parser, job.sentences, job.dev[calibration_sample(job.dev)], job.seed)


def fit_global_weights(
    model: ParserModel[NakagawaSettings],
    words: EncodedWords,
    candidates: Candidates,
    gold: KnownArcs,
    seed: int,
) -> None:
    """Give `model` the weights of its sentence-level features, and their quantisation scale."""
    settings = model.settings
    likelihood = sampled_likelihood(model.tables.sentence, words, candidates, gold, settings, seed)
    (weights,), scale = hashed_tables([likelihood.fit(settings.sentence_sigma, settings.iterations)])
    model.weights["sentence"], model.settings = weights, replace(settings, sentence_unit=scale)


def _fit_token_weights(
    model: ParserModel[NakagawaSettings], data: TrainingSet, job: TrainingJob, advance: ProgressStep
) -> list[np.ndarray]:
    """The largest fitted weight sets a stage's quantisation scale, so the estimators change settings."""
    settings, words = model.settings, data.treebank.whole()

    def fit(fold: int) -> FeatureWeights:
        is_chosen = np.isin(segment_ids(words.starts), data.sentences_outside(fold))
        heads = np.where(is_chosen, data.gold.heads, UNKNOWN)
        likelihood = token_likelihood(model.tables.token, words, data.arcs, heads, settings.token_cutoff)
        return likelihood.fit(settings.token_sigma, settings.iterations)

    fitted = [*map(fit, range(data.fold_count))]
    (model.weights["token"], *of_folds), scale = hashed_tables([mean_of(fitted), *fitted])
    model.settings = replace(settings, token_unit=scale)
    return of_folds


def _fit_sentence_weights(
    model: ParserModel[NakagawaSettings], data: TrainingSet, job: TrainingJob, advance: ProgressStep
) -> np.ndarray:
    fit_global_weights(model, data.treebank.whole(), data.candidates, data.gold, job.seed)
    return model.weights["sentence"]
