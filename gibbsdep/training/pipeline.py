"""Training, stage by stage. Each stage learns from held-out predictions of the one before it."""

import dataclasses
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from joblib import Parallel, delayed

from gibbsdep.features.arcs import Arcs, arc_columns
from gibbsdep.features.relations import relation_columns
from gibbsdep.features.weights import to_bytes
from gibbsdep.inference import stages
from gibbsdep.inference.stages import Known
from gibbsdep.model.model import Model
from gibbsdep.model.recipes import TrainingJob
from gibbsdep.sampling.candidates import UNKNOWN, Candidates, all_arcs, dependents, select
from gibbsdep.training.calibration import Trial, calibrate, calibrate_for_predicted_tags
from gibbsdep.training.gold import read_gold
from gibbsdep.training.relations import fit_labeler, fit_ranker
from gibbsdep.training.sentence_model import fit_sentence_model
from gibbsdep.training.token_model import fit_heads
from gibbsdep.treebank.sentence import Sentence
from labeler.rows import rows_of_ones

if TYPE_CHECKING:
    from gibbsdep.tagging.tagger import Tagging

_MOST_HELD_OUT_WORDS = 15_000
_FEWEST_WEIGHTS, _MOST_WEIGHTS = 1 << 14, 1 << 22


def train(model: Model, job: TrainingJob) -> None:
    if job.parser_only:
        Training(model, job).run()
        return
    from gibbsdep.training.reading_text import learn_to_read

    held_out_tags = learn_to_read(model, job.within(0, 0.55))
    Training(model, job.within(0.55, 1), held_out_tags).run()


class Training:
    """Fills in a model that has its settings, templates, lexicon and labels.

    Another recipe may replace the methods whose names are public.
    """

    def __init__(self, model: Model, job: TrainingJob, held_out_tags: "Tagging | None" = None) -> None:
        self.model, self.sentences, self.held_out_tags = model, job.sentences, held_out_tags
        self.dev = job.dev[:: _stride(job.dev)]
        self.seed, self.jobs, self.progress = job.seed, job.jobs, job.progress
        self.words = model.encoder.encode(self.sentences)
        self.gold = read_gold(self.sentences, model.label_numbers)
        self.labelled = self.gold.labels != UNKNOWN
        wanted = model.settings.weights_per_word * len(self.gold.heads)
        self.size = min(max(1 << wanted.bit_length(), _FEWEST_WEIGHTS), _MOST_WEIGHTS)
        self.folds = _assign_folds(len(self.sentences), model.settings.folds)
        self.fold_count = int(self.folds.max()) + 1
        self.word_folds = np.repeat(self.folds, np.diff(self.words.starts))
        self.fold_weights: dict[str, list[np.ndarray]] = {}

    def run(self) -> None:
        model, words, gold = self.model, self.words, self.gold
        self.progress("head filter", 0.0)
        model.weights["filter"] = self._fit_filter(np.arange(len(self.sentences)))
        shortlist = stages.shortlist(model, stages.filter_heads(model, words, Known.nothing(words)), gold)
        self.progress("token model", 0.05)
        self.fit_token_weights(shortlist)
        self.arcs = stages.keep_likely_heads(model, words, self._scored_by_other_folds(shortlist), gold)
        self.progress("label guesses", 0.3)
        self.candidates, drafts = self._label_arcs(self.arcs)
        columns = relation_columns(model.tables.relation, words, gold.heads, drafts, self.labelled)
        self.relation_rows = rows_of_ones(*columns)
        self.progress("sentence model and labeler", 0.4)
        labels = gold.labels[self.labelled]
        labeler = partial(fit_labeler, model, self.relation_rows, labels, self.size // 2, self.seed)
        model.weights["sentence"], of_labeler = self._in_parallel([self.fit_sentence_weights, labeler])
        model.weights |= of_labeler
        self.progress("calibration", 0.8)
        self.settle_on_held_out()

    def fit_token_weights(self, arcs: Arcs) -> None:
        """Give the model, and each fold, the weights of Q."""
        settings = self.model.settings

        def fit(fold: int) -> np.ndarray:
            return fit_heads(
                self.model.tables.token,
                self.words,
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
            )

        self._fit_folds("token", fit, settings.token_unit)

    def fit_sentence_weights(self) -> np.ndarray:
        return self._fit_sentences(np.arange(len(self.sentences)))

    def settle_on_held_out(self) -> None:
        """Calibrate the model and choose its decoder, on the dev set or else on one or two folds."""
        trials, folds = self._trials()
        if trials:
            calibrate(self.model, trials, self.seed)
        if trials and self.held_out_tags:
            tagged = [*map(self._tagged_fold, trials, folds)] if folds else [self._tagged_dev()]
            calibrate_for_predicted_tags(self.model, tagged, self.seed)

    def _trials(self) -> tuple[list[Trial], range]:
        """The trials, and the folds that they hold out, which are none with a dev set."""
        if self.dev:
            return [Trial(self.model, self.dev)], range(0)
        is_small = np.count_nonzero(self.word_folds == 0) < _MOST_HELD_OUT_WORDS * 0.75
        folds = range(0 if self.fold_count == 1 else 2 if is_small else 1)
        return self._in_parallel(partial(self._trial, fold) for fold in folds), folds

    def _tagged_dev(self) -> Trial:
        tagging = self.model.tagger.tag(self.dev)
        return Trial(self.model, tagging.sentences, tagging.tag_probabilities)

    def _tagged_fold(self, trial: Trial, fold: int) -> Trial:
        assert self.held_out_tags
        tagging, numbers = self.held_out_tags, self._held_out(fold)
        probabilities = [tagging.tag_probabilities[slice(*tagging.starts[at : at + 2])] for at in numbers]
        return Trial(trial.model, [tagging.sentences[at] for at in numbers], np.concatenate(probabilities))

    def _held_out(self, fold: int) -> list[int]:
        """The numbers of a fold's sentences, thinned."""
        numbers = np.flatnonzero(self.folds == fold).tolist()
        return numbers[:: _stride([self.sentences[number] for number in numbers])]

    def _in_parallel(self, tasks: Iterable[Callable[[], Any]]) -> list[Any]:
        """In threads, since kernels free the GIL. Tasks share nothing that they write."""
        return Parallel(self.jobs, backend="threading")(delayed(task)() for task in tasks)

    def outside(self, folds: np.ndarray, fold: int) -> np.ndarray:
        """The positions in `folds` that train the model of `fold`. A single fold trains on itself."""
        return np.flatnonzero((folds != fold) | (self.fold_count == 1))

    def _fit_filter(self, sentences: np.ndarray) -> np.ndarray:
        model, words, settings = self.model, self.words, self.model.settings
        exact = fit_heads(
            model.tables.filter,
            words,
            all_arcs(words.starts),
            self.gold.heads,
            sentences,
            size=self.size // 8,
            unit=settings.filter_unit,
            damping=0.1,
            epochs=settings.filter_epochs,
            rate=0.1,
            dropout=settings.token_dropout,
            seed=self.seed,
        )
        return to_bytes(exact, settings.filter_unit)

    def _scored_by_other_folds(self, arcs: Arcs) -> Arcs:
        """`arcs`, each with log Q under the weights that were fitted without its sentence."""
        scores, arc_folds = np.empty_like(arcs.scores), self.word_folds[dependents(arcs.starts)]
        for fold in range(self.fold_count):
            own = arc_folds == fold
            scores[own] = stages.score_heads(self._fold_model(fold), self.words, select(arcs, own)).scores
        return arcs._replace(scores=scores)

    def _label_arcs(self, arcs: Arcs) -> tuple[Candidates, np.ndarray]:
        """The sampler's candidates, and for each word the label guessed for its gold arc."""
        words, gold, arc_words = self.words, self.gold, dependents(arcs.starts)
        is_gold = (arcs.heads == gold.heads[arc_words]) & self.labelled[arc_words]
        guesses = self._fit_label_guess(arcs, is_gold)
        drafts = np.zeros(len(self.labelled), np.int64)
        drafts[self.labelled] = guesses[is_gold].argmax(axis=1)
        return stages.choose_candidates(self.model, words, arcs, guesses, Known.nothing(words), gold), drafts

    def _fit_label_guess(self, arcs: Arcs, is_gold: np.ndarray) -> np.ndarray:
        """Returns the guesses for `arcs` of the folds that did not see them."""
        model, labelled = self.model, self.labelled
        rows = rows_of_ones(*arc_columns(model.tables.label_guess, self.words, select(arcs, is_gold)))

        def fit(fold: int) -> np.ndarray:
            cases = self.outside(self.word_folds[labelled], fold)
            return fit_ranker(
                model, rows, self.gold.labels[labelled], cases, self.size // 4, self.seed + fold
            )

        self._fit_folds("label_guess", fit, model.settings.label_unit)
        guesses = np.empty((len(arcs.heads), len(model.labels.names)), np.float32)
        arc_folds = self.word_folds[dependents(arcs.starts)]
        for fold in range(self.fold_count):
            own = arc_folds == fold
            guesses[own] = stages.guess_labels(self._fold_model(fold), self.words, select(arcs, own))
        return guesses

    def _fit_folds(self, stage: str, fit: Callable[[int], np.ndarray], unit: float) -> None:
        """The model keeps the mean of the folds' weights, which saves a run on all the data."""
        exact = self._in_parallel(partial(fit, fold) for fold in range(self.fold_count))
        self.fold_weights[stage] = [to_bytes(weights, unit) for weights in exact]
        self.model.weights[stage] = to_bytes(np.mean(exact, axis=0), unit)

    def _fold_model(self, fold: int) -> Model:
        own = {stage: weights[fold] for stage, weights in self.fold_weights.items()}
        return dataclasses.replace(self.model, weights=self.model.weights | own)

    def _fit_sentences(self, sentences: np.ndarray) -> np.ndarray:
        return fit_sentence_model(
            self.model,
            self.words,
            self.arcs,
            self.candidates,
            self.gold,
            sentences,
            size=self.size,
            seed=self.seed,
        )

    def _trial(self, fold: int) -> Trial:
        """Without a dev set, a fold stands in for one, and every stage is trained again without it."""
        model, others = self._fold_model(fold), self.outside(self.folds, fold)
        cases, labels = self.outside(self.word_folds[self.labelled], fold), self.gold.labels[self.labelled]
        ranker = fit_ranker(model, self.relation_rows, labels, cases, self.size // 2, self.seed)
        model.weights["relation"] = to_bytes(ranker, model.settings.label_unit)
        model.weights |= {"filter": self._fit_filter(others), "sentence": self._fit_sentences(others)}
        return Trial(model, [self.sentences[number] for number in self._held_out(fold)])


def _assign_folds(sentences: int, folds: int) -> np.ndarray:
    """In runs, because neighbouring sentences share words and would make a fold look easier than new text."""
    run = max(1, min(50, sentences // (4 * folds)))
    return np.arange(sentences) // run % folds


def _stride(held_out: Sequence[Sentence]) -> int:
    """Taking one sentence in so many leaves about as many words as calibration needs."""
    return max(1, round(sum(map(len, held_out)) / _MOST_HELD_OUT_WORDS))
