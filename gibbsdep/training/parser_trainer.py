"""Training the parser, stage by stage. Each stage learns from held-out predictions of the one before it.

The token model is a distribution over each word's heads; the sentence model reweights whole trees by global
features (Nakagawa 2007). A setting named `*_unit` is a quantisation step.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from gibbsdep.features.arcs import Arcs
from gibbsdep.features.weights import quantise
from gibbsdep.inference import stages
from gibbsdep.inference.stages import KnownArcs
from gibbsdep.model.parser_model import BYTE_STAGES, ParserModel
from gibbsdep.model.settings import Settings
from gibbsdep.reporting.progress import ProgressStep, begin_stage, part_of
from gibbsdep.sampling.candidates import UNKNOWN, Candidates, select
from gibbsdep.training import relations
from gibbsdep.training.blocks import TreebankBlock, joined_arcs, joined_candidates
from gibbsdep.training.job import TrainingJob
from gibbsdep.training.lexicon import form_shares
from gibbsdep.training.sentence_model import fit_sentence_model
from gibbsdep.training.silver import GOLD_REPEATS
from gibbsdep.training.token_model import fit_filter, fit_token_model
from gibbsdep.training.trainer import Fitted, HeldOut, sentence_folds
from gibbsdep.training.training_set import TrainingSet
from labeler.maxent import window_width

_FEWEST_WEIGHTS, _USUAL_WEIGHTS, _MOST_WEIGHTS = 1 << 14, 1 << 22, 1 << 24
#: The cap on a table is the usual size or, if more, this many weights a word, rounded down to a power of two.
_WEIGHTS_PER_WORD_TO_GROW = 32
_RETRAINING_SHARE = 0.25  # of the time, where there is no dev set


def given_tags_set(parser: ParserModel, job: TrainingJob) -> TrainingSet:
    """Return the sentences to learn from, with the treebank's own tags."""
    size = table_size(parser.settings, parser.facts["words"])
    borrowed = borrowed_weights(parser, job, for_text=False)
    return TrainingSet(parser, job.sentences, *folds_and_repeats(job, parser.settings), size, 0, *borrowed)


def borrowed_weights(
    parser: ParserModel, job: TrainingJob, for_text: bool
) -> tuple[dict[str, np.ndarray], float]:
    """Return by stage the weights to start from, if the base lends any, and the pace of learning."""
    if not job.base or not job.base.share:
        return {}, 1.0
    old = job.base.model.text_parser if for_text else job.base.model.parser
    # A label's weights lie in windows, whose places depend on the room that the last one leaves.
    wider = window_width(len(parser.labels.names)) - window_width(len(old.labels.names))
    weights = {}
    for stage in BYTE_STAGES:
        is_for_labels = stage in ("label_guess", "relation")
        unit = getattr(old.settings, "label_unit" if is_for_labels else f"{stage}_unit")
        weights[stage] = np.pad(old.weights[stage], (0, wider * is_for_labels)) * np.float32(
            unit * job.base.share
        )
    return weights, job.base.pace


def _fit_token_weights(
    parser: ParserModel[Any], data: TrainingSet, job: TrainingJob, advance: ProgressStep
) -> list[np.ndarray]:
    """Give the parser the token model's weights, and return those that were fitted without each fold."""
    fit = partial(fit_token_model, parser, data)
    return _fit_folds(parser, "token", parser.settings.token_unit, fit, data, job, advance)


def _fit_sentence_weights(
    parser: ParserModel[Any], data: TrainingSet, job: TrainingJob, advance: ProgressStep
) -> np.ndarray:
    return fit_sentence_model(parser, data, None, job.seed, advance)


def fit_parser(
    parser: ParserModel[Any],
    data: TrainingSet,
    job: TrainingJob,
    held_out: HeldOut,
    fit_token_weights: Callable[..., list[np.ndarray]] = _fit_token_weights,
    fit_sentence_weights: Callable[..., np.ndarray] = _fit_sentence_weights,
) -> Fitted:
    """Give the parser its weights. A paper's recipe may bring its own two estimators."""
    progress = job.within(0, 1 - _RETRAINING_SHARE * bool(held_out)).progress

    advance = begin_stage(progress, "head filter", 0, 0.08)
    parser.weights["filter"] = fit_filter(parser, data, None, job.seed, part_of(advance, 0.7))
    data.arcs = joined_arcs(data.map_blocks(partial(_shortlist, parser, data), part_of(advance, 0.3)))

    advance = begin_stage(progress, "token model", 0.08, 0.4)
    of_folds = [
        _with(parser, token=each) for each in fit_token_weights(parser, data, job, part_of(advance, 0.9))
    ]
    data.arcs = joined_arcs(data.map_blocks(partial(_likely_heads, of_folds, data), part_of(advance, 0.1)))

    advance = begin_stage(progress, "label guesses", 0.4, 0.54)
    fit = partial(relations.fit_label_guess, parser, data, relations.gold_arc_rows(parser, data))
    guesses = _fit_folds(
        parser, "label_guess", parser.settings.label_unit, fit, data, job, part_of(advance, 0.75)
    )
    of_folds = [_with(own, label_guess=each) for own, each in zip(of_folds, guesses, strict=True)]
    del fit  # with its rows, which are large
    data.guessed_labels = np.zeros(len(data.is_labelled), np.int64)
    labelled = data.map_blocks(partial(_label_arcs, of_folds, data), part_of(advance, 0.25))
    data.candidates = joined_candidates(labelled, data.arcs)
    del labelled

    advance = begin_stage(progress, "sentence model and labeler", 0.54, 1)
    fit_sentence = partial(fit_sentence_weights, parser, data, job, part_of(advance, 0.6))
    fit_labeler = partial(relations.fit_labeler, parser, data, job.seed, part_of(advance, 0.4))
    parser.weights["sentence"], of_labeler = _in_threads(job, [fit_sentence, fit_labeler])
    parser.weights |= of_labeler

    held_out_parsers = {}
    if held_out:
        advance = begin_stage(job.progress, "training without a fold", 1 - _RETRAINING_SHARE, 1)
        retrain = partial(_retrained, data, job.seed, part_of(advance, 1 / len(held_out)))
        tasks = (
            partial(retrain, _unfamiliar_with(of_folds[fold], job, held_out[fold]), fold) for fold in held_out
        )
        held_out_parsers = dict(zip(held_out, _in_threads(job, tasks), strict=True))
    return Fitted(parser, lambda fold, number: held_out_parsers[fold])


def _fit_folds(
    parser: ParserModel,
    stage: str,
    scale: float,
    fit: Callable[[int, int, ProgressStep], np.ndarray],
    data: TrainingSet,
    job: TrainingJob,
    advance: ProgressStep,
) -> list[np.ndarray]:
    """Return each fold's weights, by `fit(fold, seed, advance)`. The parser keeps their mean."""
    advance = part_of(advance, 1 / data.fold_count)
    exact = _in_threads(
        job, (partial(fit, fold, job.seed + fold, advance) for fold in range(data.fold_count))
    )
    parser.weights[stage] = quantise(sum(exact[1:], exact[0]) / np.float32(len(exact)), scale)
    return [quantise(weights, scale) for weights in exact]


def folds_and_repeats(job: TrainingJob, settings: Settings) -> tuple[np.ndarray, np.ndarray]:
    """For each sentence: its fold, and how often an epoch takes it."""
    counts = len(job.gold), job.silver_count
    folds = np.concatenate([sentence_folds(count, settings.folds) for count in counts])
    return folds, np.repeat([GOLD_REPEATS if job.silver_count else 1, 1], counts)


def table_size(settings: Settings, words: int) -> int:
    """The number of weights of the largest stages: a power of two."""
    most = settings.most_weights or min(max(_WEIGHTS_PER_WORD_TO_GROW * words, _USUAL_WEIGHTS), _MOST_WEIGHTS)
    wanted = settings.weights_per_word * words
    return max(1 << min(wanted.bit_length(), most.bit_length() - 1), _FEWEST_WEIGHTS)


def _shortlist(parser: ParserModel, data: TrainingSet, block: TreebankBlock) -> Arcs:
    filtered = stages.filter_heads(parser, block.words, KnownArcs.nothing(block.words))
    return stages.shortlist(parser, filtered, block.known(data.gold))


def _likely_heads(of_folds: Sequence[ParserModel], data: TrainingSet, block: TreebankBlock) -> Arcs:
    """Each arc is scored by the token model that was fitted without its sentence."""
    arcs = block.arcs(data.arcs)
    for parser, own in zip(of_folds, data.arcs_by_fold(block, arcs), strict=True):
        arcs.scores[own] = stages.score_heads(parser, block.words, select(arcs, own)).scores
    kept = stages.keep_likely_heads(of_folds[0], block.words, arcs, block.known(data.gold))
    data.treebank.keep_predicted_attributes(block)
    return kept


def _label_arcs(of_folds: Sequence[ParserModel], data: TrainingSet, block: TreebankBlock) -> Candidates:
    """Each arc is labelled by the weights that were fitted without its sentence. Fills `guessed_labels`."""
    words, arcs, gold = block.words, block.arcs(data.arcs), block.known(data.gold)
    guesses = np.empty((len(arcs.heads), len(of_folds[0].labels.names)), np.float32)
    for parser, own in zip(of_folds, data.arcs_by_fold(block, arcs), strict=True):
        guesses[own] = stages.guess_labels(parser, words, select(arcs, own))
    data.guessed_labels[block.numbers[gold.labels != UNKNOWN]] = guesses[data.is_gold(block, arcs)].argmax(
        axis=1
    )
    candidates = stages.choose_candidates(of_folds[0], words, arcs, guesses, KnownArcs.nothing(words), gold)
    data.treebank.keep_predicted_attributes(block)
    return candidates


def _unfamiliar_with(parser: ParserModel, job: TrainingJob, numbers: Sequence[int]) -> ParserModel:
    """Take the common words from the other sentences, or all new text would look stranger than these do."""
    others = np.delete(np.arange(len(job.sentences)), numbers).tolist()
    words = Counter[tuple[str, ...]]((form,) for each in others for form in job.sentences[each].forms)
    has_forms = "form" in parser.lexicon.columns
    return replace(
        parser, lexicon=replace(parser.lexicon, form_shares=form_shares(words) if has_forms else {})
    )


def _retrained(
    data: TrainingSet, seed: int, advance: ProgressStep, parser: ParserModel[Any], fold: int
) -> ParserModel:
    """A fold's parser, with its other stages also trained without that fold."""
    return _with(
        parser,
        relation=relations.fit_relation_ranker(parser, data, fold, seed, part_of(advance, 0.15)),
        filter=fit_filter(parser, data, fold, seed, part_of(advance, 0.15)),
        sentence=fit_sentence_model(parser, data, fold, seed, part_of(advance, 0.7)),
    )


def _with(parser: ParserModel, **weights: np.ndarray) -> ParserModel:
    return replace(parser, weights=parser.weights | weights)


def _in_threads(job: TrainingJob, tasks: Iterable[Callable[[], Any]]) -> list[Any]:
    """Kernels free the GIL. Tasks share nothing that they write."""
    return Parallel(job.jobs, backend="threading")(delayed(task)() for task in tasks)
