"""The network, which learns apart from the linear parts, and what it reads: word vectors or an encoder."""

import importlib.util
import threading
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.files import StrPath
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.model.recipes import NEURAL
from gibbsdep.neural.shapes import NetworkSettings
from gibbsdep.neural.training.base import BaseNetwork
from gibbsdep.neural.vectors import NO_VECTORS, Vectors, read_vectors
from gibbsdep.reporting.progress import begin_stage
from gibbsdep.training.job import TrainingJob
from gibbsdep.training.lexicon import is_filled, with_only
from gibbsdep.training.options import TrainingOptions
from gibbsdep.training.trainer import MOST_WORDS_TO_RETRAIN, Fitted, HeldOut, calibration_sample
from gibbsdep.transformer.download import DEFAULT_ENCODER, require_extra
from gibbsdep.treebank.sentence import Sentence

if TYPE_CHECKING:
    from gibbsdep.transformer.encoder import PretrainedEncoder


def require_network_inputs(parser: ParserModel, job: TrainingJob) -> None:
    """Refuse now what would fail later, before any part is fitted."""
    has_forms = "form" in parser.lexicon.columns
    if importlib.util.find_spec("torch") is None:
        raise GibbsdepError(
            "training the neural recipe needs PyTorch (parsing does not); "
            "in gibbsdep's folder, run: pip install '.[neural]'"
        )
    if job.vectors is not None and not has_forms:
        raise GibbsdepError("word vectors need the column form; leave out the vectors, or do not ignore it")


def _base_network(parser: ParserModel, job: TrainingJob) -> BaseNetwork | None:
    """A network that has learned to rely on an encoder is of no use without it."""
    if not job.base or not (base := job.base.model).has("network"):
        return None
    if base.has("encoder") and "encoder" not in parser.recipe.parts:
        return None
    kept_tags = job.base.tagger.kept_tags if job.base.tagger else ()
    return BaseNetwork(base.network, base.parser.labels.names, kept_tags, job.base.is_same_language)


def word_vectors(parser: ParserModel, job: TrainingJob) -> Vectors:
    if job.vectors is None:
        base = _base_network(parser, job)
        return Vectors(base.network.vector_index.words, base.network.vectors) if base else NO_VECTORS
    job.progress("word vectors", 0.0)
    forms = {form for each in job.sentences for form in each.forms}
    vectors = read_vectors(job.vectors, forms, job.vectors_encoding)
    parser.facts["word vectors"] = len(vectors.words) - 1
    return vectors


def with_open_encoder(options: TrainingOptions, sentences: Sequence[Sentence]) -> TrainingOptions:
    """An encoder that does not know the script would only add noise and time, so the recipe does without."""
    require_extra()
    if "form" in options.ignored or not is_filled(sentences, "form"):
        raise GibbsdepError("the transformer recipe reads the column form, which is empty or ignored")
    wanted = options.base.encoder if options.base and options.base.has("encoder") else options.encoder
    encoder = open_encoder(wanted, options.recipe_settings.adjustable["encoder_layers"], sentences)
    if encoder.knows_script(sentences):
        options = copy(options)
        options.encoder = encoder
        return options
    message = "the encoder does not know the treebank's script, so the model follows the recipe neural"
    warnings.warn(message, GibbsdepWarning, stacklevel=4)
    settings = {
        name: value for name, value in (options.settings or {}).items() if name in NEURAL.settings.adjustable
    }
    return replace(options, recipe="neural", encoder=None, settings=settings)


def fit_encoder(parser: ParserModel[Any], job: TrainingJob) -> "PretrainedEncoder":
    """The encoder is frozen, so fitting only encodes the treebank, once."""
    advance = begin_stage(job.progress, "encoder", 0, 1)
    encoder: PretrainedEncoder = job.encoder
    encoder.cache([*job.sentences, *job.dev[calibration_sample(job.dev)]], job.jobs, advance)
    parser.facts["encoder"] = str(encoder.source.for_sharing())
    return encoder


def open_encoder(
    wanted: "StrPath | PretrainedEncoder | None", layers: int, sentences: Sequence[Sentence]
) -> "PretrainedEncoder":
    """Open an encoder by its name or folder, unless it is open already."""
    require_extra()
    from gibbsdep.transformer.encoder import PretrainedEncoder

    if isinstance(wanted, PretrainedEncoder):
        return wanted
    return PretrainedEncoder.fit(DEFAULT_ENCODER if wanted is None else wanted, layers, sentences)


@contextmanager
def fitting_network(
    parser: ParserModel[Any],
    job: TrainingJob,
    vectors: Vectors,
    encoder: "PretrainedEncoder | None",
    held_out: HeldOut,
) -> Iterator[Future[Fitted]]:
    """Fit the network in a thread of its own, which stops if the caller fails or is interrupted."""
    from gibbsdep.neural.training.loop import TrainedNetwork, train_network

    base = _base_network(parser, job)
    if base:  # each member starts from one of the base's
        members = min(parser.settings.network_members, base.network.sizes.members)
        parser.settings = parser.settings.changed({"network_members": members})
    own, is_over = parser.settings, threading.Event()
    sentences = with_only(parser.lexicon.columns, job.sentences)
    is_retrained = sum(map(len, job.gold)) <= MOST_WORDS_TO_RETRAIN
    runs = 1 + is_retrained * len(held_out)

    def trained(run: int, withheld: Sequence[int], to_the_end: bool) -> TrainedNetwork:
        def report(done: float) -> None:
            if is_over.is_set():
                raise CancelledError
            job.progress("network", (run + done) / runs)

        left_out = {*withheld} if to_the_end else set()
        return train_network(
            [each for number, each in enumerate(sentences) if number not in left_out],
            columns=parser.lexicon.columns,
            labels=parser.labels.names,
            vectors=vectors,
            encoder=encoder,
            withheld=() if to_the_end else withheld,
            settings=NetworkSettings(
                own.network_epochs,
                own.network_width,
                own.network_dropout,
                own.network_rate,
                own.network_members,
            ),
            seed=job.seed,
            jobs=job.jobs,
            progress=report,
            base=base,
        )

    def fit() -> Fitted:
        if not is_retrained:
            network, checkpoint = trained(0, held_out.get(0, ()), False)
            return Fitted(network, lambda fold, number: checkpoint, base is not None)
        of_folds = {fold: trained(fold, numbers, True).network for fold, numbers in held_out.items()}
        return Fitted(
            trained(runs - 1, (), True).network, lambda fold, number: of_folds[fold], base is not None
        )

    with ThreadPoolExecutor(1) as pool:
        try:
            yield pool.submit(fit)
        finally:
            is_over.set()
