"""Where results go: straight to a stream, or to a hidden folder and from there, once whole, to their file."""

import logging
import os
import shutil
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from gibbsdep.corpus.journal import Journal, State
from gibbsdep.corpus.numbering import Numbering
from gibbsdep.corpus.plan import Plan
from gibbsdep.corpus.task import Task
from gibbsdep.corpus.worker import Result
from gibbsdep.errors import GibbsdepError
from gibbsdep.files import check_writable, explained, is_stream, open_output
from gibbsdep.model.model import Model
from gibbsdep.treebank.problems import FormatError

_LOG = logging.getLogger("gibbsdep")
_COPY_BYTES = 1 << 20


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
        is_compressed = name.lower().endswith((".gz", ".bz2", ".xz"))
        yield Stream(write, (lambda: None) if is_compressed else file.flush)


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
    """An unfinished output is a file in the work folder, named by the number of its last input."""

    def __init__(self, plan: Plan, task: Task, folder: Path, journal: Journal, resume: bool) -> None:
        self._plan, self._task, self._folder, self._journal = plan, task, folder, journal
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
                self.end_chunk()  # the outputs that were finished before it stay
            raise result.error
        with explained(self._plan.outputs[file]), open(self._unfinished(file), "ab") as unfinished:
            unfinished.truncate(state.length)  # a broken run may have written beyond its last record
            unfinished.write(result.output)
        state.length += len(result.output)
        state.checksum = zlib.crc32(result.output, state.checksum)
        state.advance(result)
        if result.ends_file and self._plan.last_sharing(file) == file:
            state.due.append(file)
            state.length = state.checksum = 0

    def end_chunk(self) -> None:
        """The record comes first: an output that replaces its input must never be taken for that input."""
        state, plan = self.state, self._plan
        has_little_to_lose = state.cursor.file == len(plan.inputs) == 1 and not self._journal.exists()
        if not has_little_to_lose:
            with explained(plan.target):
                self._journal.save(state)
        for file in state.due:
            deliver(self._task, self._unfinished(file), plan.outputs[file])
        state.due.clear()

    def _unfinished(self, file: int) -> Path:
        return self._folder / f"output-{self._plan.last_sharing(file)}"

    def _take_up(self) -> None:
        state, length, checksum = self.state, 0, 0
        with suppress(FileNotFoundError), open(self._unfinished(state.cursor.file), "rb") as unfinished:
            while piece := unfinished.read(min(_COPY_BYTES, state.length - length)):
                length, checksum = length + len(piece), zlib.crc32(piece, checksum)
        if (length, checksum) != (state.length, state.checksum):
            raise self._journal.refusal("its unfinished output is damaged")
        for file in range(state.cursor.file if self._plan.folder else 0):
            name = self._plan.outputs[file]
            if not os.path.exists(name) and not (file in state.due and self._unfinished(file).exists()):
                raise self._journal.refusal(f"its output {name} is gone")
        _LOG.info(f"Resuming after {state.counts['sentences']:,} sentences.")
        self.end_chunk()


def deliver(task: Task, unfinished: Path, name: str) -> None:
    """Put a whole output in its place, unless that has been done."""
    if not unfinished.exists():
        return
    with explained(name):
        os.makedirs(os.path.dirname(name) or os.curdir, exist_ok=True)
    numbering = Numbering()
    with open(unfinished, "rb") as written, open_output(name) as file, task.writer(file) as write:
        while piece := written.read(_COPY_BYTES):
            write(numbering.fill(piece))
    unfinished.unlink()
