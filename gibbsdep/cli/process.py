"""How a command behaves as a process: its streams, warnings, signals and exit status."""

import io
import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from gibbsdep.cli.output import say
from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.files import STDOUT_CLOSED
from gibbsdep.reporting.terminal import printable, progress_bar

# A shell reports death by a signal as 128 plus its number.
_SIGNALLED = 128
_INTERRUPTED = _SIGNALLED + 2
_CLOSED_PIPE = _SIGNALLED + 13


class _Terminated(BaseException):
    """This carries a signal's number up the stack, so that `with` and `finally` blocks clean up."""


def run_as_command(command: Callable[[], int]) -> int:
    """Call `command`, and turn whatever users can cause into one message and an exit status."""
    _prepare_streams()
    try:
        with _plain_messages(), _replacing_handlers(_terminate, _is_default):
            status = command()
            sys.stdout.flush()
            return status
    except BrokenPipeError:
        return _CLOSED_PIPE
    except KeyboardInterrupt:
        return _INTERRUPTED
    except _Terminated as terminated:
        return _SIGNALLED + terminated.args[0]
    except (GibbsdepError, OSError, MemoryError) as error:
        with suppress(OSError):
            # Line breaks stay, because a remedy may show a command on a line of its own.
            print("error:", "\n".join(map(printable, _describe(error).split("\n"))), file=sys.stderr)
        return 1
    finally:
        _drop_unwritable_output()


def _describe(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory; close other programs, or try a smaller input or fewer jobs"
    if isinstance(error, OSError) and error.strerror:
        return f"{printable(str(error.filename))}: {error.strerror}" if error.filename else error.strerror
    return str(error)


class _ClosedStdout(io.StringIO):
    """Python makes a closed stdout None, to which `print` writes nothing without complaint."""

    def write(self, text: str, /) -> int:
        raise GibbsdepError(STDOUT_CLOSED)


def _prepare_streams() -> None:
    if sys.stderr is None:  # closed by the caller; `print` would fall back on stdout
        sys.stderr = open(os.devnull, "w")  # noqa: SIM115
    if sys.stdout is None:
        sys.stdout = _ClosedStdout()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")


def _drop_unwritable_output() -> None:
    """Python flushes once more at exit, and would complain there of a closed pipe or a full disk."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class _PlainHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        is_alarming = record.levelno >= logging.WARNING and not hasattr(record, "is_notice")
        say(f"{record.levelname.lower()}: " * is_alarming + record.getMessage())


@contextmanager
def _plain_messages() -> Iterator[None]:
    """Our warnings and log records become lines on stderr."""

    def show(message: Warning | str, category: type[Warning], *place: Any, **options: Any) -> None:
        if issubclass(category, GibbsdepWarning):
            say(f"warning: {message}")
        else:
            show_other(message, category, *place, **options)

    logger, handler = logging.getLogger("gibbsdep"), _PlainHandler()
    level, show_other = logger.level, warnings.showwarning
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show  # type: ignore[assignment]
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def training_progress() -> Iterator[Callable[[str, float], None]]:
    """Give a `progress` for `gibbsdep.train`. A signal kills the process, so write no file in the block."""
    # Python would run a signal's handler only after a long kernel had returned.
    with _replacing_handlers(signal.SIG_DFL, callable), progress_bar(prefix="Training: ") as progress:
        yield progress


def _terminate(number: int, _frame: object) -> None:
    raise _Terminated(number)


def _is_default(handler: object) -> bool:
    """A signal that the caller ignores, as nohup does, must stay ignored."""
    return handler == signal.SIG_DFL


@contextmanager
def _replacing_handlers(handler: Any, should_replace: Callable[[object], bool]) -> Iterator[None]:
    """Replace the handlers of the signals that end a process. Only the main thread may do so."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    chosen = [number for number in numbers if in_main_thread and should_replace(signal.getsignal(number))]
    old_handlers = {number: signal.signal(number, handler) for number in chosen}
    try:
        yield
    finally:
        for number, old in old_handlers.items():
            signal.signal(number, old)
