"""The processes that hold the models. A server's own process only reads requests and writes answers."""

import multiprocessing
import os
import pickle
import signal
import threading
import traceback
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.parser import Parser, model_of
from gibbsdep.reporting.progress import Progress

#: In a worker: the parsers by name, the default first.
_parsers: dict[str, Parser] = {}


class WorkerDied(GibbsdepError):
    pass


class WorkerReply(NamedTuple):
    value: Any
    warnings: list[str]


class ModelProcess:
    """Runs one function at a time, so that the warnings are that call's. A dead process is replaced."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._setup: tuple[Callable[..., Any], tuple[Any, ...]] | None = None
        self._is_stopped = False
        self._start()

    def set_up(self, function: Callable[..., Any], *arguments: Any) -> None:
        """Call `function` now, and again in any process that replaces this one."""
        self.call(function, *arguments)
        self._setup = function, arguments

    def call(
        self, function: Callable[..., Any], *arguments: Any, progress: Progress | None = None
    ) -> WorkerReply:
        """Waits for the result, or raises the function's error. `progress` is passed on as a keyword."""
        with self._lock:
            try:
                if not (self._process.is_alive() or self._is_stopped):
                    self._start()
                    if self._setup:
                        self._exchange(*self._setup, None)
                return self._exchange(function, arguments, progress)
            except (EOFError, ConnectionError):
                self._process.join()
                raise WorkerDied(
                    "the parser's process ended, perhaps for lack of memory; try again"
                ) from None

    def stop(self) -> None:
        self._is_stopped = True
        self._process.kill()

    def _start(self) -> None:
        # Not forked, since the server has threads, and so may a model's libraries.
        context = multiprocessing.get_context("spawn")
        self._connection, other_end = context.Pipe()
        self._process = context.Process(target=_answer_calls, args=(other_end,), daemon=True)
        self._process.start()
        other_end.close()

    def _exchange(
        self, function: Callable[..., Any], arguments: tuple, progress: Progress | None
    ) -> WorkerReply:
        self._connection.send((function, arguments, progress is not None))
        while True:
            message = self._connection.recv()
            if isinstance(message, WorkerReply):
                return message
            if isinstance(message, Exception):
                raise message
            if progress:
                progress(*message)


def _answer_calls(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which then stops its workers
    threading.Thread(target=_exit_with_server, daemon=True).start()
    try:
        while True:
            function, arguments, has_progress = connection.recv()
            keywords = (
                {"progress": lambda stage, done: connection.send((stage, done))} if has_progress else {}
            )
            connection.send(_reply(function, arguments, keywords))
    except (EOFError, ConnectionError):
        return


def _reply(
    function: Callable[..., Any], arguments: tuple, keywords: dict[str, Any]
) -> WorkerReply | Exception:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GibbsdepWarning)
        try:
            value = function(*arguments, **keywords)
        except GibbsdepError as error:
            return error
        except Exception as error:
            error.add_note("".join(traceback.format_tb(error.__traceback__)))  # a pickle has no traceback
            return error
    return WorkerReply(value, [str(each.message) for each in caught if each.category is GibbsdepWarning])


def _exit_with_server() -> None:
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(0)


def hold_parsers(pickled: dict[str, bytes]) -> None:
    """In a worker: replace its parsers."""
    _parsers.clear()
    _parsers.update({name: pickle.loads(data) for name, data in pickled.items()})


def held_parser(name: str | None = None) -> Parser | None:
    """In a worker: the parser of this name, or of a name that goes on after a hyphen. None if it has none.

    It is a new object each time, because a parser gives each warning only once.
    """
    if not _parsers:
        return None
    return Parser(model_of(_parsers[full_name(name)]))


def full_name(name: str | None) -> str:
    if name in _parsers:
        return str(name)
    for known in _parsers:
        if not name or known.startswith(f"{name}-"):
            return known
    raise GibbsdepError(f"there is no model {name!r:.60}; choose from {', '.join(_parsers)}")
