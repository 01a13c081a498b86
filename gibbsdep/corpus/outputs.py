"""Where results go: straight to a stream, or to a hidden folder and from there, once whole, to their file."""

import logging
import os
import shutil
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from gibbsdep.corpus.journal import Journal, RunState
from gibbsdep.corpus.numbering import Numbering
from gibbsdep.corpus.plan import FilePlan
from gibbsdep.corpus.shards import COPY_BYTES, ShardMerge
from gibbsdep.corpus.task import Task
from gibbsdep.corpus.worker import WorkResult
from gibbsdep.errors import GibbsdepError
from gibbsdep.files import check_writable, explained, is_compressed_name, is_stream, open_output
from gibbsdep.model.model import Model
from gibbsdep.treebank.problems import FormatError

_LOG = logging.getLogger("gibbsdep")


def open_outputs(
    plan: FilePlan, model: Model, task: Task, options: str, resume: bool
) -> "AbstractContextManager[StreamOutput | FileOutputs]":
    if plan.folder or not any(map(is_stream, [plan.target, *plan.inputs])):
        return _open_files(plan, model, task, options, resume)
    if resume:
        raise GibbsdepError("--resume needs files to read and -o, since a stream cannot be gone over again")
    return _open_stream(plan.target, task)


@contextmanager
def _open_stream(name: str, task: Task) -> Iterator["StreamOutput"]:
    with open_output(name) as file, task.writer(file) as write:
        # Flushing a compressor would make its bytes depend on the chunks.
        yield StreamOutput(write, (lambda: None) if is_compressed_name(name) else file.flush)


class StreamOutput:
    def __init__(self, write: Callable[[bytes], object], flush: Callable[[], None]) -> None:
        self.state, self.end_chunk = RunState(), flush
        self._write, self._numbering = write, Numbering()

    def add(self, result: WorkResult) -> None:
        self._write(self._numbering.fill(result.output))
        if result.error:
            raise result.error
        self.state.advance(result)


@contextmanager
def _open_files(
    plan: FilePlan, model: Model, task: Task, options: str, resume: bool
) -> Iterator["FileOutputs"]:
    is_new_folder = plan.folder is not None and not os.path.exists(plan.folder)
    with _locked_work_folder(plan) as (folder, lock):
        journal = Journal(folder, plan, model, options)
        files = FileOutputs(plan, task, folder, journal, resume)
        is_worth_keeping = False
        try:
            yield files
        except BaseException as error:
            # A broken input has to change, and then the run cannot be resumed.
            is_worth_keeping = journal.exists() and not isinstance(error, FormatError)
            raise
        finally:
            if is_worth_keeping:
                _LOG.info(
                    f"The work so far is kept in {folder}; to go on, run the command again with --resume."
                )
            else:
                journal.clear()
                lock.close()  # Windows cannot remove an open file
                shutil.rmtree(folder, ignore_errors=True)
                with suppress(OSError):
                    if is_new_folder:
                        folder.parent.rmdir()


@contextmanager
def _locked_work_folder(plan: FilePlan) -> Iterator[tuple[Path, BinaryIO]]:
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


class FileOutputs:
    """An unfinished output is a list of shards in the work folder: one, unless workers write their own."""

    def __init__(self, plan: FilePlan, task: Task, folder: Path, journal: Journal, resume: bool) -> None:
        self.folder, self.journal, self._plan, self._task = folder.absolute(), journal, plan, task
        #: Starts a merge on another machine. Whatever that leaves undone is done here.
        self.merge_remotely: Callable[[ShardMerge], Any] | None = None
        self._remote_merges: list[Any] = []  # a future for each of the first outputs in `state.unmerged`
        if resume and journal.exists():
            self.state = journal.load()
            self._resume()
        else:
            if journal.exists():
                _LOG.warning("an unfinished run is being started afresh, since --resume was not given")
            journal.clear()
            self.state = RunState()

    def add(self, result: WorkResult) -> None:
        state, file = self.state, self.state.cursor.file
        if result.error:
            if state.unmerged:
                self.finish_merges()  # the outputs that were finished before it stay
            raise result.error
        with explained(self._plan.outputs[file]):
            has_shards = self._store(result)
        state.advance(result)
        if result.ends_file and self._plan.last_input_of_output(file) == file:
            if has_shards:
                state.unmerged.append((file, state.shard))
            state.shard = state.length = state.checksum = 0

    def end_chunk(self) -> None:
        """Save, then merge: else a resumed run could read an output that has replaced its input."""
        state, plan = self.state, self._plan
        was_single_chunk = state.cursor.file == len(plan.inputs) == 1 and not self.journal.exists()
        if not was_single_chunk:
            with explained(plan.target):
                self.journal.save(state)
        if self.merge_remotely:
            new = state.unmerged[len(self._remote_merges) :]
            self._remote_merges += [self.merge_remotely(self._merge(*each)) for each in new]
        while state.unmerged and (not self._remote_merges or self._remote_merges[0].done()):
            self._merge(*state.unmerged[0])()
            del state.unmerged[0], self._remote_merges[:1]

    def finish_merges(self) -> None:
        self.merge_remotely, self._remote_merges = None, []
        self.end_chunk()

    def _store(self, result: WorkResult) -> bool:
        """False if the worker has put the whole output in its place."""
        state, written = self.state, result.shard
        if written is None:
            with open(self._shard_path(state.cursor.file, state.shard), "ab") as shard:
                shard.truncate(state.length)  # a broken run may have written beyond its last record
                shard.write(result.output)
            state.length += len(result.output)
            state.checksum = zlib.crc32(result.output, state.checksum)
        elif written.path:
            state.shard += state.length > 0
            os.replace(written.path, self._shard_path(state.cursor.file, state.shard))
            state.length, state.checksum = written.length, written.checksum
        return written is None or written.path is not None

    def _shard_path(self, file: int, number: int) -> str:
        return os.path.join(self.folder, f"output-{self._plan.last_input_of_output(file)}-{number}")

    def _merge(self, file: int, last_shard: int) -> ShardMerge:
        shards = [self._shard_path(file, number) for number in range(last_shard + 1)]
        output = self._plan.outputs[file]
        return ShardMerge(self._task, shards, os.path.abspath(output) if self.merge_remotely else output)

    def _resume(self) -> None:
        state, file, length, checksum = self.state, self.state.cursor.file, 0, 0
        with suppress(FileNotFoundError), open(self._shard_path(file, state.shard), "rb") as shard:
            while data := shard.read(min(COPY_BYTES, state.length - length)):
                length, checksum = length + len(data), zlib.crc32(data, checksum)
        has_earlier = all(os.path.exists(self._shard_path(file, number)) for number in range(state.shard))
        if (length, checksum) != (state.length, state.checksum) or not has_earlier:
            raise self.journal.refusal("its unfinished output is damaged")
        _LOG.info(f"Resuming after {state.counts['sentences']:,} sentences.")
        self.end_chunk()
        for number, name in enumerate(self._plan.outputs):
            if self._plan.last_input_of_output(number) < file and not os.path.exists(name):
                raise self.journal.refusal(f"its output {name} is gone")
