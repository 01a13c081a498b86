"""The processes that hold the models. A server's own process only reads requests and writes answers."""

import multiprocessing
import os
import pickle
import signal
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from types import SimpleNamespace
from typing import Any, NamedTuple

from gibbsdep.corpus.processes import signals_blocked
from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.model.model import Model
from gibbsdep.model.storage import from_bytes

#: Not forked, since the server has threads, and so may a model's libraries.
_PROCESSES = multiprocessing.get_context("spawn")
#: In a worker: the models by name, the default first; and what `_start` leaves for later calls.
_models: dict[str, Model] = {}
_worker = SimpleNamespace(progress=None, error=None)


class WorkerDied(GibbsdepError):
    pass


class WorkerReply(NamedTuple):
    value: Any
    warnings: list[str]


class Workers:
    """A pool of processes, each of which first calls `set_up`. They end with the server, or at `stop`."""

    def __init__(self, count: int, set_up: Callable[[], object] = os.getpid) -> None:
        other_end, self._lifeline = _PROCESSES.Pipe(duplex=False)
        #: The share of its work that a worker has done, and the name of its stage.
        self.progress: Any = _PROCESSES.RawValue("d"), _PROCESSES.RawArray("c", 100)
        # It may hold a model. Sent down the pipe, that would be cut short if the server ended meanwhile.
        pickled = pickle.dumps(set_up)
        shared: Any = _PROCESSES.RawArray("c", len(pickled))
        shared.raw = pickled
        self._new_pool = partial(
            ProcessPoolExecutor, count, _PROCESSES, _start, (other_end, self.progress, shared)
        )
        self._pool = self._new_pool()

    def call(self, function: Callable[..., Any], *arguments: Any) -> WorkerReply:
        """Wait for the result, or raise the function's error. If a process has died, try once more."""
        for pool in (self._pool for _ in range(2) if self.is_running):
            with suppress(BrokenProcessPool):
                with signals_blocked("SIGINT"):  # this may start a worker
                    reply = pool.submit(_reply, function, arguments)
                return reply.result()
            if self._pool is pool:
                self._pool = self._new_pool()
        raise WorkerDied("the parser's process ended, perhaps for lack of memory; try again")

    @property
    def is_running(self) -> bool:
        return not self._lifeline.closed

    def stop(self) -> None:
        self._lifeline.close()


def report_progress(stage: str, done: float) -> None:
    if _worker.progress:
        _worker.progress[0].value, _worker.progress[1].value = done, stage.encode()


def _start(lifeline: Connection, progress: Any, pickled_set_up: Any) -> None:
    def exit_once_closed() -> None:
        with suppress(OSError):
            lifeline.poll(None)  # the server never writes to it
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which then stops its workers
    threading.Thread(target=exit_once_closed, daemon=True).start()
    _worker.progress = progress
    try:
        pickle.loads(pickled_set_up)()
    except GibbsdepError as error:  # the pool would print it as a traceback
        _worker.error = error


def _reply(function: Callable[..., Any], arguments: tuple) -> WorkerReply:
    if _worker.error:
        raise _worker.error
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GibbsdepWarning)
        value = function(*arguments)
    return WorkerReply(value, [str(each.message) for each in caught if each.category is GibbsdepWarning])


def hold_models(files: dict[str, bytes]) -> None:
    """In a worker: open the models that it is to answer with."""
    _models.update({name: from_bytes(file) for name, file in files.items()})


def held_model(name: str) -> Model | None:
    """In a worker: the model of this name. `annotate` may have none yet."""
    return _models[full_name(name)] if _models else None


def full_name(name: str) -> str:
    """A name may stop at a hyphen, and the empty one is the first model's."""
    for known in [name] if name in _models else _models:
        if name in ("", known) or known.startswith(f"{name}-"):
            return known
    raise GibbsdepError(f"there is no model {name!r:.60}; choose from {', '.join(_models)}")
