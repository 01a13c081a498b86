"""Training a model's parts, in the order that its recipe lists them."""

import math
import threading
from collections.abc import Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np
from joblib import effective_n_jobs

from gibbsdep.model.container import pack
from gibbsdep.model.model import Model
from gibbsdep.model.recipes import TrainingJob, imported
from gibbsdep.training.compiling import parser_compiled_meanwhile
from gibbsdep.training.parser_trainer import sentence_folds
from gibbsdep.training.trainer import (
    CALIBRATION_WORDS,
    CalibrationSet,
    Trainer,
    TrainingRun,
    calibration_sample,
)
from gibbsdep.treebank.sentence import Sentence

#: Imported only for a recipe that has the part.
_TRAINERS = {
    "encoder": "gibbsdep.training.encoder_trainer:EncoderTrainer",
    "network": "gibbsdep.training.network_trainer:NetworkTrainer",
    "tokeniser": "gibbsdep.training.text_trainers:TokeniserTrainer",
    "tagger": "gibbsdep.training.text_trainers:TaggerTrainer",
    "parser": "gibbsdep.training.parser_trainer:ParserTrainer",
    "text_parser": "gibbsdep.training.text_trainers:TextParserTrainer",
    "boundaries": "gibbsdep.training.boundary_trainer:BoundaryTrainer",
}
_FITTING_SHARE = 0.96  # of the time; calibration takes the rest
_MOST_WITHHELD_WORDS = 10_000  # from a network


def train_parts(model: Model, job: TrainingJob) -> None:
    run = TrainingRun(model.parser, job, {} if job.dev else _held_out(model, job.gold))
    for name in model.parser.recipe.parts:
        trainer_class = imported(_TRAINERS[name])
        if trainer_class.is_needed(run):
            run.trainers[name] = trainer_class(run)
    with parser_compiled_meanwhile() if "tagger" in run.trainers else nullcontext():
        _fit([*run.trainers.values()], job.within(0, _FITTING_SHARE))
        job.progress("calibration", _FITTING_SHARE)
        if sets := _calibration_sets(run):
            for trainer in run.trainers.values():
                trainer.calibrate(sets)
    model.sections = {name: pack(*saved) for name, each in run.trainers.items() if (saved := each.saved())}
    model.keep_open({name: each.part for name, each in run.trainers.items() if each.stays_loaded})


def _held_out(model: Model, sentences: Sequence[Sentence]) -> dict[int, list[int]]:
    """The first fold, or of a small treebank the first two, cut to a sample."""
    folds = sentence_folds(len(sentences), model.parser.settings.folds)
    if folds.max() == 0:
        return {}
    first, second = (np.flatnonzero(folds == fold).tolist() for fold in (0, 1))
    words = sum(len(sentences[at]) for at in first)
    if "network" in model.parser.recipe.parts:
        # The one network is trained without these for most of its epochs, so they are half a fold at most.
        runs = np.split(first, 1 + np.flatnonzero(np.diff(first) > 1))
        return {0: np.concatenate(runs[:: max(2, math.ceil(words / _MOST_WITHHELD_WORDS))]).tolist()}
    chosen = [first, second] if words < 0.75 * CALIBRATION_WORDS else [first]
    return {fold: own[calibration_sample([sentences[at] for at in own])] for fold, own in enumerate(chosen)}


def _fit(trainers: Sequence[Trainer], job: TrainingJob) -> None:
    """In order. Given several threads, a part that runs apart takes one, and alone reports progress."""
    total, done, jobs = sum(each.relative_time for each in trainers), 0.0, effective_n_jobs(job.jobs)
    for number, trainer in enumerate(trainers):
        if trainer.runs_apart and jobs > 1:
            return _fit_apart(
                trainer, trainers[number + 1 :], job.within(done / total, 1)._replace(jobs=jobs)
            )
        trainer.fit(job.within(done / total, (done + trainer.relative_time) / total))
        done += trainer.relative_time
    return None


def _fit_apart(trainer: Trainer, others: Sequence[Trainer], job: TrainingJob) -> None:
    is_over = threading.Event()

    def report(stage: str, done: float) -> None:
        if is_over.is_set():  # the others failed, or were interrupted
            raise CancelledError
        job.progress(stage, done)

    with ThreadPoolExecutor(1) as pool:
        try:
            apart = pool.submit(trainer.fit, job._replace(jobs=1, progress=report))
            _fit(others, job._replace(jobs=job.jobs - 1, progress=lambda stage, done: None))
            apart.result()
        finally:
            is_over.set()


def _calibration_sets(run: TrainingRun) -> list[CalibrationSet]:
    """The dev set; or else the held-out sentences, grouped by the parts that did not see them."""
    if dev := run.job.dev:
        return [
            CalibrationSet(
                dev[calibration_sample(dev)], {name: each.part for name, each in run.trainers.items()}
            )
        ]
    groups: dict[tuple[int, ...], tuple[list[Sentence], dict]] = {}
    for fold, numbers in run.held_out.items():
        for number in numbers:
            parts = {name: each.part_without(fold, number) for name, each in run.trainers.items()}
            sentences, _ = groups.setdefault(tuple(map(id, parts.values())), ([], parts))
            sentences.append(run.job.sentences[number])
    return [CalibrationSet(*group) for group in groups.values()]
