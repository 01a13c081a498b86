"""Training the neural recipe. The network and the linear stages learn apart, and meet for calibration."""

import importlib.util
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from joblib import effective_n_jobs

from gibbsdep.errors import GibbsdepError
from gibbsdep.model.container import pack, unpack
from gibbsdep.model.model import ParserModel
from gibbsdep.model.recipes import TrainingJob
from gibbsdep.neural.advice import advised_tagger
from gibbsdep.neural.network import Network
from gibbsdep.neural.settings import NetworkSettings
from gibbsdep.neural.vectors import NO_VECTORS, read_vectors
from gibbsdep.tagging.model import UNCALIBRATED
from gibbsdep.tagging.tagger import Tagger, Tagging
from gibbsdep.tagging.training.fit import fit_calibrations
from gibbsdep.training.calibration import Trial, calibrate, calibrate_for_predicted_tags
from gibbsdep.training.neural_recipe import NeuralSettings
from gibbsdep.training.pipeline import Training, assign_folds
from gibbsdep.training.reading_text import learn_to_read, with_only
from gibbsdep.training.text_parser import MOST_WORDS, TextTraining, calibrate_for_text, keep_text_parser
from gibbsdep.treebank.sentence import Sentence

if TYPE_CHECKING:
    from gibbsdep.neural.training.loop import Trained

_NETWORK_SHARE = 0.75  # of the work
_MOST_WITHHELD_WORDS = 10_000


def train(model: ParserModel, job: TrainingJob) -> None:
    if importlib.util.find_spec("torch") is None:
        raise GibbsdepError(
            "training the neural recipe needs PyTorch (parsing does not); "
            "in gibbsdep's folder, run: pip install '.[neural]'"
        )
    settings: NeuralSettings = model.settings
    withheld = [] if job.dev else _withheld(job, settings.folds)
    with _running(_network_training(model, job, withheld), job) as (wait_for_network, rest):
        # λ learns beside the linear models' share of Q and G alone: the network's would not be held out.
        model.settings = replace(
            settings,
            token_weight=settings.token_weight * settings.linear_heads,
            label_weight=settings.label_weight * settings.linear_labels,
        )
        held_out_tags = None if job.parser_only else learn_to_read(model, rest.within(0, 0.4))
        if held_out_tags is None or model.facts["words"] > MOST_WORDS:
            linear: list[Training] = [_ForGivenTags(model, rest.within(0.4 * (not job.parser_only), 1))]
        else:
            linear = [
                _ForGivenTags(model, rest.within(0.4, 0.65)),
                _ForPredictedTags(model, rest.within(0.65, 1), held_out_tags),
            ]
        judges = []  # models that have not seen the sentences on which they are calibrated
        for training in linear:
            training.run()
            judges.append(training.trial(0).model if withheld else training.model)
        trained = wait_for_network()
    job.progress("calibration", 0.97)
    for each in judges:
        _join(each, trained.stand_in, settings)
    for training in linear:
        _join(training.model, trained.network, settings)
    if held_out := [job.sentences[at] for at in withheld] or linear[0].dev:
        calibrate(model, [Trial(judges[0], held_out)], job.seed)
    if held_out and held_out_tags is not None:
        taggers = [held_out_tags.tagger_of(at) for at in withheld]
        tagged = Trial(judges[-1], *_calibrate_tagger(model, judges[-1], held_out, taggers))
        (calibrate_for_text if linear[1:] else calibrate_for_predicted_tags)(
            linear[-1].model, [tagged], job.seed
        )
    for training in linear[1:]:
        keep_text_parser(model, training.model)


class _ForGivenTags(Training):
    def settle_on_held_out(self) -> None:
        """That must wait for the network."""


class _ForPredictedTags(TextTraining):
    def settle_on_held_out(self) -> None:
        """That must wait for the network."""


def _join(model: ParserModel, network: Network, settings: NeuralSettings) -> None:
    model.settings, model.sections = settings, model.sections | {"network": pack(*network.saved())}


def _withheld(job: TrainingJob, folds: int) -> list[int]:
    """Without a dev set: some of the first fold's runs of sentences, and at most half of them."""
    assigned = assign_folds(len(job.sentences), folds)
    if assigned.max() == 0:
        return []
    fold = np.flatnonzero(assigned == 0)
    words = sum(len(job.sentences[at]) for at in fold.tolist())
    runs = np.split(fold, 1 + np.flatnonzero(np.diff(fold) > 1))
    return np.concatenate(runs[:: max(2, math.ceil(words / _MOST_WITHHELD_WORDS))]).tolist()


def _network_training(model: ParserModel, job: TrainingJob, withheld: list[int]) -> Callable[..., "Trained"]:
    """Reads the vectors now, so that a bad file is refused before any training."""
    from gibbsdep.neural.training.loop import train_network

    columns, own, vectors = model.lexicon.columns, model.settings, NO_VECTORS
    if job.vectors is not None:
        job.progress("word vectors", 0.0)
        vectors = read_vectors(job.vectors, {form for each in job.sentences for form in each.forms})
        if "form" not in columns:
            raise GibbsdepError(
                "word vectors need the column form; leave out the vectors, or do not ignore it"
            )
        model.facts["word vectors"] = len(vectors.words) - 1
    return partial(
        train_network,
        with_only(columns, job.sentences),
        columns=columns,
        labels=model.labels.names,
        vectors=vectors,
        withheld=withheld,
        settings=NetworkSettings(
            own.network_epochs, own.network_width, own.network_dropout, own.network_rate
        ),
        seed=job.seed,
    )


@contextmanager
def _running(
    train_network: Callable[..., "Trained"], job: TrainingJob
) -> Iterator[tuple[Callable[[], "Trained"], TrainingJob]]:
    """Gives a function that waits for the network, and the job for the rest, which may run beside it."""
    jobs, is_over = effective_n_jobs(job.jobs), threading.Event()
    if jobs == 1:
        trained = train_network(progress=lambda done: job.progress("network", _NETWORK_SHARE * done))
        yield (lambda: trained), job.within(_NETWORK_SHARE, 0.97)
        return

    def report(done: float) -> None:
        if is_over.is_set():  # the other stages failed, or were interrupted
            raise CancelledError
        job.progress("network", 0.97 * done)

    with ThreadPoolExecutor(1) as pool:
        try:
            silent = job._replace(jobs=jobs - 1, progress=lambda stage, done: None)
            yield pool.submit(train_network, progress=report).result, silent
        finally:
            is_over.set()


def _calibrate_tagger(
    model: ParserModel, judge: ParserModel, held_out: Sequence[Sentence], taggers: list[Tagger]
) -> tuple[Sequence[Sentence], np.ndarray]:
    """Returns the sentences as tagged, and the chance that each tag is right.

    `taggers` has one for each sentence that has not seen it, or none if the model's own has not.
    """
    plain = Tagger.from_saved(*unpack(model.sections["tagger"]))
    groups: dict[Tagger, list[Sentence]] = {}
    for sentence, tagger in zip(held_out, taggers or [plain] * len(held_out), strict=True):
        groups.setdefault(tagger, []).append(sentence)
    tagging = _tagged_with_advice(groups, judge)
    gold = with_only(model.lexicon.columns, [each for group in groups.values() for each in group])
    lines = fit_calibrations(tagging, gold)
    model.sections["tagger"] = pack(*Tagger(replace(plain.model, calibrations=lines)).saved())
    return tagging.sentences, lines.apply(tagging.upos_probabilities, tagging.tag_probabilities)[1]


def _tagged_with_advice(groups: dict[Tagger, list[Sentence]], model: ParserModel) -> Tagging:
    """Each group of sentences by its own tagger, with `model`'s network. Probabilities are uncalibrated."""
    powers = model.settings.linear_tags, model.settings.network_tags
    parts = [
        advised_tagger(replace(tagger.model, calibrations=UNCALIBRATED), model.network, *powers).tag(
            sentences
        )
        for tagger, sentences in groups.items()
    ]
    return replace(
        parts[0],
        sentences=[each for part in parts for each in part.sentences],
        upos_probabilities=np.concatenate([part.upos_probabilities for part in parts]),
        tag_probabilities=np.concatenate([part.tag_probabilities for part in parts]),
    )
