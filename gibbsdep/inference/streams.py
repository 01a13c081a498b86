"""Streams of parses, made by any number of processes, and what must be pickled to cross between those."""

import functools
import itertools
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any
from weakref import WeakKeyDictionary

from gibbsdep.errors import GibbsdepWarning
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.parsing import parse_batch
from gibbsdep.model.model import Model
from gibbsdep.model.storage import from_bytes, to_bytes
from gibbsdep.treebank.sentence import Sentence

#: Each job gets so many batches at a time, which bounds how far the input is read ahead.
_BATCHES_PER_JOB = 4
_files: WeakKeyDictionary[Model, bytes] = WeakKeyDictionary()


def file_of(model: Model) -> bytes:
    """A pickle holds the model's file, so that it opens wherever that does."""
    if model not in _files:
        _files[model] = to_bytes(model)
    return _files[model]


@functools.lru_cache(maxsize=1)
def model_in(file: bytes) -> Model:
    """joblib sends the model again with every task, so a process keeps the one that it opened last."""
    model = from_bytes(file)
    _files[model] = file
    return model


class SentenceStream(Iterator[Sentence]):
    """A lazy stream that a joblib worker can return: pickling it parses all that is left."""

    def __init__(self, batches: Iterable[list[Sentence]]) -> None:
        self._sentences: Iterator[Sentence] = itertools.chain.from_iterable(batches)

    def __next__(self) -> Sentence:
        return next(self._sentences)

    def __reduce__(self) -> tuple[Any, ...]:
        rest = list(self._sentences)
        self._sentences = iter(rest)
        return SentenceStream, ([rest],)


def parse_in_parallel(
    model: Model,
    batches: Iterator[list[Sentence]],
    options: ParseOptions,
    counts: Counter[str] | None,
    jobs: int,
) -> Iterator[list[Sentence]]:
    """The batches go out in waves, since joblib's own generator would read an endless input to its end."""
    from joblib import Parallel, delayed, effective_n_jobs  # late, since one job needs none of it

    size, file = _BATCHES_PER_JOB * effective_n_jobs(jobs), file_of(model)
    while wave := [*itertools.islice(batches, size)]:
        for parses, own in Parallel(jobs)(delayed(_parse)(file, batch, options) for batch in wave):
            if counts is not None:
                counts.update(own)
            elif late := own["timed_out"]:
                message = f"{late} of the sentences ran out of time; a longer time limit may help"
                warnings.warn(message, GibbsdepWarning, stacklevel=2)
            yield parses


def _parse(file: bytes, batch: list[Sentence], options: ParseOptions) -> tuple[list[Sentence], Counter[str]]:
    counts: Counter[str] = Counter()
    return parse_batch(model_in(file), batch, options, counts), counts
