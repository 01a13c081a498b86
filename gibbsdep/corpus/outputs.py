"""Where results go: straight to a stream, or to a hidden folder and from there, once whole, to their file."""

import logging
import os
import shutil
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from gibbsdep.corpus.delivery import COPY_BYTES, Delivery
from gibbsdep.corpus.journal import Journal, State
from gibbsdep.corpus.numbering import Numbering
from gibbsdep.corpus.plan import Plan
from gibbsdep.corpus.task import Task
from gibbsdep.corpus.worker import Result
from gibbsdep.errors import GibbsdepError
from gibbsdep.files import check_writable, explained, is_compressed_name, is_stream, open_output
from gibbsdep.model.model import Model
from gibbsdep.treebank.problems import FormatError

_LOG = logging.getLogger("gibbsdep")


def open_outputs(
    plan: Plan, model: Model, task: Task, options: str, resume: bool
) -> "AbstractContextManager[Stream | Files]":
    if plan.folder or not any(map(is_stream, [plan.target, *plan.inputs])):
        return _open_files(plan, model, task, options, resume)
    if resume:
        raise GibbsdepError("--resume needs files to read and -o, since a stream cannot be gone over again")
    return _open_stream(plan.target, task)


@contextmanager
def _open_stream(name: str, task: Task) -> Iterator["Stream"]:
    with open_output(name) as file, task.writer(file) as write:
        # Flushing a compressor would make its bytes depend on the chunks.
        yield Stream(write, (lambda: None) if is_compressed_name(name) else file.flush)


class Stream:
    def __init__(self, write: Callable[[bytes], object], flush: Callable[[], None]) -> None:
        self.state, self.end_chunk = State(), flush
        self._write, self._numbering = write, Numbering()

    def add(self, result: Result) -> None:
        self._write(self._numbering.fill(result.output))
        if result.error:
            raise result.error
        self.state.advance(result)


@contextmanager
def _open_files(plan: Plan, model: Model, task: Task, options: str, resume: bool) -> Iterator["Files"]:
    is_new_folder = plan.folder is not None and not os.path.exists(plan.folder)
    with _locked_work_folder(plan) as (folder, lock):
        journal = Journal(folder, plan, model, options)
        files = Files(plan, task, folder, journal, resume)
        is_worth_keeping = False
        try:
            yield files
        except BaseException as error:
            # A broken input has to change, and then the run cannot be resumed.
            is_worth_keeping = journal.exists() and not isinstance(error, FormatError)
            raise
        finally:
            if is_worth_keeping:
                _LOG.info(f"The work so far is kept in {folder}; add --resume to the command to go on.")
            else:
                journal.clear()
                lock.close()  # Windows cannot remove an open file
                shutil.rmtree(folder, ignore_errors=True)
                with suppress(OSError):
                    if is_new_folder:
                        folder.parent.rmdir()


@contextmanager
def _locked_work_folder(plan: Plan) -> Iterator[tuple[Path, BinaryIO]]:
    """The lock ends with this process, however it ends, and workers do not inherit it."""
    if plan.folder is None:
        check_writable(plan.target)
        target = Path(os.path.realpath(plan.target))
        name = target.name if len(os.fsencode(target.name)) < 200 else f"{zlib.crc32(bytes(target)):x}"
        folder = target.with_name(f".{name}.unfinished")
    else:
        folder = Path(plan.folder, ".gibbsdep.unfinished")
    with explained(plan.target):
        folder.parent.mkdir(parents=True, exist_ok=True)
        folder.mkdir(mode=0o700, exist_ok=True)
        lock = open(folder / "lock", "ab")  # noqa: SIM115
    with lock:
        try:
            import fcntl

            fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            cause = f"another run is writing {plan.target}"
            raise GibbsdepError(f"{cause}; wait for it, or write elsewhere") from None
        except (ImportError, OSError):  # the system has no such locks
            pass
        yield folder, lock


class Files:
    """An unfinished output is a row of parts in the work folder: one, unless workers write their own."""

    def __init__(self, plan: Plan, task: Task, folder: Path, journal: Journal, resume: bool) -> None:
        self.folder, self.journal, self._plan, self._task = folder.absolute(), journal, plan, task
        #: Starts a delivery on another machine. Whatever that leaves undone is done here.
        self.helper: Callable[[Delivery], Any] | None = None
        self._started: list[Any] = []  # a future for each of the first outputs that are due
        if resume and journal.exists():
            self.state = journal.load()
            self._take_up()
        else:
            if journal.exists():
                _LOG.warning("an unfinished run is being started afresh, since --resume was not given")
            journal.clear()
            self.state = State()

    def add(self, result: Result) -> None:
        state, file = self.state, self.state.cursor.file
        if result.error:
            if state.due:
                self.stop_helper()  # the outputs that were finished before it stay
            raise result.error
        with explained(self._plan.outputs[file]):
            has_parts = self._store(result)
        state.advance(result)
        if result.ends_file and self._plan.last_sharing(file) == file:
            if has_parts:
                state.due.append((file, state.part))
            state.part = state.length = state.checksum = 0

    def end_chunk(self) -> None:
        """The record comes first: an output that replaces its input must never be taken for that input."""
        state, plan = self.state, self._plan
        has_little_to_lose = state.cursor.file == len(plan.inputs) == 1 and not self.journal.exists()
        if not has_little_to_lose:
            with explained(plan.target):
                self.journal.save(state)
        if self.helper:
            self._started += [self.helper(self._delivery(*due)) for due in state.due[len(self._started) :]]
        while state.due and (not self._started or self._started[0].done()):
            self._delivery(*state.due[0])()
            del state.due[0], self._started[:1]

    def stop_helper(self) -> None:
        self.helper, self._started = None, []
        self.end_chunk()

    def _store(self, result: Result) -> bool:
        """False if the worker has put the whole output in its place."""
        state, written = self.state, result.written
        if written is None:
            with open(self._part(state.cursor.file, state.part), "ab") as part:
                part.truncate(state.length)  # a broken run may have written beyond its last record
                part.write(result.output)
            state.length += len(result.output)
            state.checksum = zlib.crc32(result.output, state.checksum)
        elif written.part:
            state.part += state.length > 0
            os.replace(written.part, self._part(state.cursor.file, state.part))
            state.length, state.checksum = written.length, written.checksum
        return written is None or written.part is not None

    def _part(self, file: int, number: int) -> str:
        return os.path.join(self.folder, f"output-{self._plan.last_sharing(file)}-{number}")

    def _delivery(self, file: int, last_part: int) -> Delivery:
        parts, output = (
            [self._part(file, number) for number in range(last_part + 1)],
            self._plan.outputs[file],
        )
        return Delivery(self._task, parts, os.path.abspath(output) if self.helper else output)

    def _take_up(self) -> None:
        state, file, length, checksum = self.state, self.state.cursor.file, 0, 0
        with suppress(FileNotFoundError), open(self._part(file, state.part), "rb") as part:
            while data := part.read(min(COPY_BYTES, state.length - length)):
                length, checksum = length + len(data), zlib.crc32(data, checksum)
        has_earlier_parts = all(os.path.exists(self._part(file, number)) for number in range(state.part))
        if (length, checksum) != (state.length, state.checksum) or not has_earlier_parts:
            raise self.journal.refusal("its unfinished output is damaged")
        _LOG.info(f"Resuming after {state.counts['sentences']:,} sentences.")
        self.end_chunk()
        for number, name in enumerate(self._plan.outputs):
            if self._plan.last_sharing(number) < file and not os.path.exists(name):
                raise self.journal.refusal(f"its output {name} is gone")
