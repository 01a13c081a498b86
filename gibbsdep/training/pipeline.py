"""Training, stage by stage. Each stage learns from held-out predictions of the one before it."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from joblib import Parallel, delayed

from gibbsdep.features.arcs import Arcs, arc_columns
from gibbsdep.features.relations import relation_columns
from gibbsdep.features.weights import quantise
from gibbsdep.inference import stages
from gibbsdep.inference.stages import KnownArcs
from gibbsdep.model.model import ParserModel
from gibbsdep.model.recipes import TrainingJob
from gibbsdep.model.settings import Settings
from gibbsdep.progress import Advance, begin_stage, part_of, unwatched
from gibbsdep.sampling.candidates import UNKNOWN, Candidates, select
from gibbsdep.segments import segment_ids
from gibbsdep.training.blocks import Block, EncodedTreebank, joined_arcs, joined_candidates
from gibbsdep.training.calibration import Trial, calibrate, calibrate_for_predicted_tags
from gibbsdep.training.gold import read_gold
from gibbsdep.training.relations import fit_labeler, fit_ranker, stacked, with_repeats_counted
from gibbsdep.training.sentence_model import fit_sentence_model
from gibbsdep.training.token_model import fit_heads
from gibbsdep.treebank.sentence import Sentence
from labeler.rows import SparseRows, rows_of_ones

if TYPE_CHECKING:
    from gibbsdep.tagging.tagger import Tagging

Result = TypeVar("Result")

_MOST_HELD_OUT_WORDS = 15_000
_FEWEST_WEIGHTS = 1 << 14
#: The tables pause at 2²² weights, for speed and size, until they have this few a word. They end at 2²⁴.
_LEAST_PER_WORD = 16
#: The share of the time that each stage takes. Training again without a fold comes on top.
_STAGES = {
    "head filter": 0.08,
    "token model": 0.3,
    "label guesses": 0.14,
    "sentence model and labeler": 0.44,
    "calibration": 0.04,
}
_RETRAINING = 0.3
_LABELER_SHARE = 0.4  # of its stage


def train(model: ParserModel, job: TrainingJob) -> None:
    if job.parser_only:
        Training(model, job).run()
        return
    from gibbsdep.training.reading_text import train_for_text

    train_for_text(model, job)


class Training:
    """Fills in a model that has its settings, templates, lexicon and labels.

    Another recipe may replace the methods whose names are public.
    """

    def __init__(self, model: ParserModel, job: TrainingJob, held_out_tags: "Tagging | None" = None) -> None:
        self.model, self.sentences, self.held_out_tags = model, job.sentences, held_out_tags
        self.dev = job.dev[:: _stride(job.dev)]
        self.seed, self.jobs, self.progress = job.seed, job.jobs, job.progress
        self.advance: Advance = unwatched  # through the stage at hand
        self.treebank = EncodedTreebank(model.lexicon, self.sentences)
        self.gold = read_gold(self.sentences, model.label_numbers)
        self.labelled = self.gold.labels != UNKNOWN
        self.size = table_size(model.settings, len(self.gold.heads))
        self.folds = assign_folds(len(self.sentences), model.settings.folds)
        self.fold_count = int(self.folds.max()) + 1
        self.word_folds = np.repeat(self.folds, self.treebank.lengths)
        self.fold_weights: dict[str, list[np.ndarray]] = {}

    def run(self) -> None:
        model = self.model
        self._begin("head filter")
        model.weights["filter"] = self._fit_filter(np.arange(len(self.sentences)), part_of(self.advance, 0.7))
        self.arcs = joined_arcs(self._each_block(self._shortlist, 0.3))
        self._begin("token model")
        self.fit_token_weights(self.arcs)
        self.arcs = joined_arcs(self._each_block(partial(self._likely_heads, self._fold_models()), 0.1))
        self._begin("label guesses")
        self._fit_label_guess()
        self.candidates, self.drafts = self._label_arcs()
        self._begin("sentence model and labeler")
        tasks = self.fit_sentence_weights, self._fit_labeler
        model.weights["sentence"], of_labeler = self._in_parallel(tasks)
        model.weights |= of_labeler
        self._begin("calibration")
        self.settle_on_held_out()

    def fit_token_weights(self, arcs: Arcs) -> None:
        """Give the model, and each fold, the weights of Q."""
        settings = self.model.settings

        def fit(fold: int) -> np.ndarray:
            return fit_heads(
                self.model.tables.token,
                self.treebank,
                arcs,
                self.gold.heads,
                self.outside(self.folds, fold),
                size=self.size,
                unit=settings.token_unit,
                damping=settings.token_damping,
                epochs=settings.token_epochs,
                rate=settings.token_rate,
                dropout=settings.token_dropout,
                seed=self.seed + fold,
                advance=part_of(self.advance, 0.9 / self.fold_count),
            )

        self._fit_folds("token", fit, settings.token_unit)

    def fit_sentence_weights(self) -> np.ndarray:
        return self._fit_sentences(np.arange(len(self.sentences)), part_of(self.advance, 1 - _LABELER_SHARE))

    def settle_on_held_out(self) -> None:
        """Calibrate the model and choose its decoder, on the dev set or else on one or two folds."""
        trials = self.trials()
        if trials:
            calibrate(self.model, trials, self.seed)
        if trials and self.held_out_tags:
            calibrate_for_predicted_tags(self.model, self.with_predicted_tags(trials), self.seed)

    def trials(self) -> list[Trial]:
        """On the dev set, or else on the first folds."""
        if self.dev:
            return [Trial(self.model, self.dev)]
        is_small = np.count_nonzero(self.word_folds == 0) < _MOST_HELD_OUT_WORDS * 0.75
        folds = range(0 if self.fold_count == 1 else 2 if is_small else 1)
        trials = (partial(self.trial, fold, part_of(self.advance, 0.85 / len(folds))) for fold in folds)
        return self._in_parallel(trials)

    def with_predicted_tags(self, trials: list[Trial]) -> list[Trial]:
        if not self.dev:
            return [self._tagged_fold(trial, fold) for fold, trial in enumerate(trials)]
        tagging = self.model.tagger.tag(self.dev)
        return [Trial(self.model, tagging.sentences, tagging.tag_probabilities)]

    def held_out(self, fold: int) -> list[int]:
        """The numbers of a fold's sentences, thinned."""
        numbers = np.flatnonzero(self.folds == fold).tolist()
        return numbers[:: _stride([self.sentences[number] for number in numbers])]

    def _tagged_fold(self, trial: Trial, fold: int) -> Trial:
        assert self.held_out_tags
        tagging, numbers = self.held_out_tags, self.held_out(fold)
        probabilities = [tagging.tag_probabilities[slice(*tagging.starts[at : at + 2])] for at in numbers]
        return Trial(trial.model, [tagging.sentences[at] for at in numbers], np.concatenate(probabilities))

    def _begin(self, stage: str) -> None:
        shares = _STAGES | {"calibration": _STAGES["calibration"] + (0 if self.dev else _RETRAINING)}
        bounds, number = np.cumsum([0, *shares.values()]), [*shares].index(stage)
        start, end = (bounds[number : number + 2] / bounds[-1]).tolist()
        self.advance = begin_stage(self.progress, stage, start, end)

    def _each_block(self, work: Callable[[Block], Result], share: float) -> list[Result]:
        """`share` is of the stage."""
        results = []
        for block in self.treebank.blocks():
            results.append(work(block))
            self.advance(share * block.share)
        return results

    def _in_parallel(self, tasks: Iterable[Callable[[], Any]]) -> list[Any]:
        """In threads, since kernels free the GIL. Tasks share nothing that they write."""
        return Parallel(self.jobs, backend="threading")(delayed(task)() for task in tasks)

    def outside(self, folds: np.ndarray, fold: int) -> np.ndarray:
        """The positions in `folds` that train the model of `fold`. A single fold trains on itself."""
        return np.flatnonzero((folds != fold) | (self.fold_count == 1))

    def _fit_filter(self, sentences: np.ndarray, advance: Advance) -> np.ndarray:
        model, settings = self.model, self.model.settings
        exact = fit_heads(
            model.tables.filter,
            self.treebank,
            None,
            self.gold.heads,
            sentences,
            size=self.size // 8,
            unit=settings.filter_unit,
            damping=0.1,
            epochs=settings.filter_epochs,
            rate=0.1,
            dropout=settings.token_dropout,
            seed=self.seed,
            advance=advance,
        )
        return quantise(exact, settings.filter_unit)

    def _shortlist(self, block: Block) -> Arcs:
        filtered = stages.filter_heads(self.model, block.words, KnownArcs.nothing(block.words))
        return stages.shortlist(self.model, filtered, block.known(self.gold))

    def _likely_heads(self, of_folds: Sequence[ParserModel], block: Block) -> Arcs:
        """By log Q under the weights that were fitted without the arc's sentence."""
        arcs = block.arcs(self.arcs)
        for model, own in self._by_fold(of_folds, block, arcs):
            arcs.scores[own] = stages.score_heads(model, block.words, select(arcs, own)).scores
        kept = stages.keep_likely_heads(self.model, block.words, arcs, block.known(self.gold))
        self.treebank.keep_guides(block)
        return kept

    def _by_fold(
        self, of_folds: Sequence[ParserModel], block: Block, arcs: Arcs
    ) -> Iterator[tuple[ParserModel, np.ndarray]]:
        """Each fold's model, and which of a block's arcs it has not seen."""
        arc_folds = self.word_folds[block.numbers][segment_ids(arcs.starts)]
        return ((model, arc_folds == fold) for fold, model in enumerate(of_folds))

    def _is_gold(self, block: Block, arcs: Arcs) -> np.ndarray:
        """Which of a block's arcs are annotated, with a label."""
        words = block.numbers[segment_ids(arcs.starts)]
        return (arcs.heads == self.gold.heads[words]) & self.labelled[words]

    def _fit_label_guess(self) -> None:
        model, table, labels = self.model, self.model.tables.label_guess, self.gold.labels[self.labelled]

        def gold_rows(block: Block) -> SparseRows:
            arcs = block.arcs(self.arcs)
            return rows_of_ones(*arc_columns(table, block.words, select(arcs, self._is_gold(block, arcs))))

        rows = stacked(map(gold_rows, self.treebank.blocks()), len(labels), table)
        advance = part_of(self.advance, 0.75 / self.fold_count)

        def fit(fold: int) -> np.ndarray:
            cases = self.outside(self.word_folds[self.labelled], fold)
            return fit_ranker(model, rows, labels, cases, self.size // 4, self.seed + fold, advance)

        self._fit_folds("label_guess", fit, model.settings.label_unit)

    def _label_arcs(self) -> tuple[Candidates, np.ndarray]:
        """The sampler's candidates, and for each word the label guessed for its gold arc."""
        of_folds, drafts = self._fold_models(), np.zeros(len(self.labelled), np.int64)

        def label(block: Block) -> Candidates:
            words, arcs, gold = block.words, block.arcs(self.arcs), block.known(self.gold)
            guesses = np.empty((len(arcs.heads), len(self.model.labels.names)), np.float32)
            for model, own in self._by_fold(of_folds, block, arcs):
                guesses[own] = stages.guess_labels(model, words, select(arcs, own))
            drafts[block.numbers[gold.labels != UNKNOWN]] = guesses[self._is_gold(block, arcs)].argmax(axis=1)
            candidates = stages.choose_candidates(
                self.model, words, arcs, guesses, KnownArcs.nothing(words), gold
            )
            self.treebank.keep_guides(block)
            return candidates

        return joined_candidates(self._each_block(label, 0.25), self.arcs), drafts

    def _relation_rows(self) -> Iterator[SparseRows]:
        """Of the labelled words, block by block."""
        for block in self.treebank.blocks():
            own = (each[block.numbers] for each in (self.gold.heads, self.drafts, self.labelled))
            yield rows_of_ones(*relation_columns(self.model.tables.relation, block.words, *own))

    def _fit_labeler(self) -> dict[str, np.ndarray]:
        model, labels = self.model, self.gold.labels[self.labelled]
        rows = stacked(map(with_repeats_counted, self._relation_rows()), len(labels), model.tables.relation)
        return fit_labeler(
            model, rows, labels, self.size // 2, self.seed, part_of(self.advance, _LABELER_SHARE)
        )

    def _fit_folds(self, stage: str, fit: Callable[[int], np.ndarray], unit: float) -> None:
        """The model keeps the mean of the folds' weights, which saves a run on all the data."""
        exact = self._in_parallel(partial(fit, fold) for fold in range(self.fold_count))
        self.fold_weights[stage] = [quantise(weights, unit) for weights in exact]
        self.model.weights[stage] = quantise(sum(exact[1:], exact[0]) / np.float32(len(exact)), unit)

    def _fold_model(self, fold: int) -> ParserModel:
        own = {stage: weights[fold] for stage, weights in self.fold_weights.items()}
        return dataclasses.replace(self.model, weights=self.model.weights | own)

    def _fold_models(self) -> list[ParserModel]:
        return [*map(self._fold_model, range(self.fold_count))]

    def _fit_sentences(self, sentences: np.ndarray, advance: Advance) -> np.ndarray:
        return fit_sentence_model(
            self.model,
            self.treebank,
            self.arcs,
            self.candidates,
            self.gold,
            sentences,
            size=self.size,
            seed=self.seed,
            advance=advance,
        )

    def _fit_relation_ranker(self, fold: int, advance: Advance) -> np.ndarray:
        model, labels = self.model, self.gold.labels[self.labelled]
        rows = stacked(self._relation_rows(), len(labels), model.tables.relation)
        cases = self.outside(self.word_folds[self.labelled], fold)
        ranker = fit_ranker(model, rows, labels, cases, self.size // 2, self.seed, advance)
        return quantise(ranker, model.settings.label_unit)

    def trial(self, fold: int, advance: Advance = unwatched) -> Trial:
        """Without a dev set, a fold stands in for one, and every stage is trained again without it."""
        model, others = self._fold_model(fold), self.outside(self.folds, fold)
        model.weights |= {
            "relation": self._fit_relation_ranker(fold, part_of(advance, 0.15)),
            "filter": self._fit_filter(others, part_of(advance, 0.15)),
            "sentence": self._fit_sentences(others, part_of(advance, 0.7)),
        }
        return Trial(model, [self.sentences[number] for number in self.held_out(fold)])


def table_size(settings: Settings, words: int) -> int:
    """A power of two."""
    usual_most = min(max(_LEAST_PER_WORD * 2 * words, 1 << 22), 1 << 24)
    wanted, most = settings.weights_per_word * words, settings.most_weights or usual_most
    return max(1 << min(wanted.bit_length(), most.bit_length() - 1), _FEWEST_WEIGHTS)


def assign_folds(sentences: int, folds: int) -> np.ndarray:
    """In runs, because neighbouring sentences share words and would make a fold look easier than new text."""
    run = max(1, min(50, sentences // (4 * folds)))
    return np.arange(sentences) // run % folds


def _stride(held_out: Sequence[Sentence]) -> int:
    """Taking one sentence in so many leaves about as many words as calibration needs."""
    return max(1, round(sum(map(len, held_out)) / _MOST_HELD_OUT_WORDS))
