"""Where results go: straight to a stream, or to a hidden folder and from there, once whole, to their file."""

import logging
import os
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, Protocol, cast

from gibbsdep.corpus.journal import Journal, State
from gibbsdep.corpus.plan import Plan
from gibbsdep.corpus.task import Task
from gibbsdep.errors import GibbsdepError
from gibbsdep.files import check_writable, is_stream, open_output
from gibbsdep.model.model import Model
from gibbsdep.treebank.reader import FormatError

_LOG = logging.getLogger("gibbsdep")


class Output(Protocol):
    state: State

    def write(self, data: bytes) -> None: ...

    def end_output(self) -> None:
        """The output of the input before the cursor is complete."""

    def end_chunk(self) -> None: ...


def open_outputs(
    plan: Plan, model: Model, task: Task, options: str, resume: bool
) -> AbstractContextManager[Output]:
    if plan.folder is None and (is_stream(plan.outputs[0]) or any(map(is_stream, plan.inputs))):
        if resume:
            raise GibbsdepError(
                "--resume needs files to read and -o, since a stream cannot be gone over again"
            )
        return _stream(plan.outputs[0], task)
    return _files(plan, model, task, options, resume)


@contextmanager
def _stream(name: str, task: Task) -> Iterator[Output]:
    with ExitStack() as stack:
        destination = stack.enter_context(open_output(name))
        file = cast(BinaryIO, stack.enter_context(tempfile.TemporaryFile())) if task.converts else destination
        # Flushing a compressor would make its bytes depend on the chunks.
        yield _Stream(file, task.header(), is_live=not name.lower().endswith((".gz", ".bz2", ".xz")))
        if task.converts:
            file.seek(0)
            task.finish(file, destination)


class _Stream:
    def __init__(self, file: BinaryIO, header: bytes, is_live: bool) -> None:
        self.state = State()
        self._file, self._header, self._is_live = file, header, is_live

    def write(self, data: bytes) -> None:
        self._file.write(self._header + data)
        self._header = b""

    def end_output(self) -> None:
        pass

    def end_chunk(self) -> None:
        if self._is_live:
            self._file.flush()


@contextmanager
def _files(plan: Plan, model: Model, task: Task, options: str, resume: bool) -> Iterator[Output]:
    is_new_folder = plan.folder is not None and not os.path.exists(plan.folder)
    folder = _make_work_folder(plan)
    journal = Journal(folder, plan, model, options)
    with open(folder / "output", "a+b", buffering=0) as unfinished:
        _lock(unfinished, plan)
        files = _Files(plan, task, journal, unfinished, resume)
        is_worth_keeping = False
        try:
            yield files
        except BaseException as error:
            # A broken input has to change, and then the run cannot be resumed.
            is_worth_keeping = journal.exists() and not isinstance(error, FormatError)
            raise
        finally:
            unfinished.close()
            if is_worth_keeping:
                _LOG.info(f"The work so far is kept in {folder}; add --resume to the command to go on.")
            else:
                journal.clear()
                shutil.rmtree(folder, ignore_errors=True)
                with suppress(OSError):
                    if is_new_folder:
                        folder.parent.rmdir()


def _make_work_folder(plan: Plan) -> Path:
    if plan.folder is None:
        check_writable(plan.outputs[0])
        target = Path(os.path.realpath(plan.outputs[0]))
        name = target.name if len(os.fsencode(target.name)) < 200 else f"{zlib.crc32(bytes(target)):x}"
        folder = target.with_name(f".{name}.unfinished")
    else:
        folder = Path(plan.folder, ".gibbsdep.unfinished")
    with _explained(plan.folder or plan.outputs[0]):
        folder.parent.mkdir(parents=True, exist_ok=True)
        folder.mkdir(mode=0o700, exist_ok=True)
    return folder


def _lock(file: BinaryIO, plan: Plan) -> None:
    """Held until this process ends, however it ends; workers do not inherit it."""
    try:
        import fcntl

        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        name = plan.folder or plan.outputs[0]
        raise GibbsdepError(f"another run is writing {name}; wait for it, or write elsewhere") from None
    except (ImportError, OSError):
        pass  # the system has no such locks


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise GibbsdepError(f"cannot write {name}: {error.strerror or error}") from error


class _Files:
    def __init__(self, plan: Plan, task: Task, journal: Journal, unfinished: BinaryIO, resume: bool) -> None:
        self._plan, self._task, self._journal, self._unfinished = plan, task, journal, unfinished
        if resume and journal.exists():
            self.state = journal.load()
            self._take_up()
        else:
            if journal.exists():
                _LOG.warning("an unfinished run is being started afresh, since --resume was not given")
            journal.clear()
            self.state = State()
            unfinished.truncate(0)

    def write(self, data: bytes) -> None:
        state = self.state
        data = data if state.length else self._task.header() + data
        with _explained(self._plan.outputs[state.cursor.file]):
            rest = memoryview(data)
            while rest:
                rest = rest[self._unfinished.write(rest) :]
        state.length, state.checksum = state.length + len(data), zlib.crc32(data, state.checksum)

    def end_output(self) -> None:
        state = self.state
        name = self._plan.outputs[state.cursor.file - 1]
        has_much_to_lose = self._journal.exists() or len(self._plan.inputs) > 1
        if has_much_to_lose:
            state.is_due = True
            self._save()
        with _explained(name):
            os.makedirs(os.path.dirname(name) or os.curdir, exist_ok=True)
        with open(self._unfinished.fileno(), "rb", closefd=False) as written, open_output(name) as file:
            written.seek(0)
            self._task.finish(written, file)
        state.length, state.checksum, state.is_due = 0, 0, False
        self.end_chunk()
        if state.cursor.file < len(self._plan.inputs):
            self._unfinished.truncate(0)

    def end_chunk(self) -> None:
        if self.state.cursor.file < len(self._plan.inputs):
            self._save()

    def _save(self) -> None:
        with _explained(self._plan.folder or self._plan.outputs[0]):
            self._journal.save(self.state)

    def _take_up(self) -> None:
        """Drop what was written after the last record, and check the rest."""
        state, length, checksum = self.state, 0, 0
        self._unfinished.seek(0)
        while piece := self._unfinished.read(min(1 << 20, state.length - length)):
            length, checksum = length + len(piece), zlib.crc32(piece, checksum)
        if (length, checksum) != (state.length, state.checksum):
            raise self._journal.refusal("its unfinished output is damaged")
        self._unfinished.truncate(length)
        _LOG.info(f"Resuming after {state.counts['sentences']:,} sentences.")
        if state.is_due:
            self.end_output()
