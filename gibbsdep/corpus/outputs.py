"""The output goes straight to a stream; or to a hidden folder and from there, once whole, to its file."""

import logging
import os
import shutil
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from gibbsdep.corpus.journal import Journal, RunState
from gibbsdep.corpus.plan import FilePlan
from gibbsdep.corpus.task import Task
from gibbsdep.errors import GibbsdepError
from gibbsdep.files import check_writable, explained, is_compressed_name, open_output
from gibbsdep.files.overwriting import check_outputs, remember
from gibbsdep.treebank.problems import FormatError

#: The text of each block, for the output of the run's current input; and None where a chunk has ended.
Texts = Iterable[bytes | None]

_LOG = logging.getLogger("gibbsdep")
_COPY_BYTES = 1 << 20
_SECONDS_FOR_LOCK = 1  # the workers of a killed run hold its lock for a moment more


def write_stream(plan: FilePlan, task: Task, state: RunState, texts: Texts) -> None:
    def flushed(file: BinaryIO) -> Iterator[bytes]:
        for text in texts:
            if text is not None:
                yield text
            elif not is_compressed_name(target):  # or the compressor's bytes would depend on the chunks
                file.flush()

    with open_output(target := plan.target) as file:
        task.write(flushed(file), file)
        if not (state.serial or plan.overwrite) and os.path.isfile(target) and os.path.getsize(target):
            raise GibbsdepError(f"the input is empty, so {target} is left as it is; name the files to read")
    remember(target, plan.kinds[target])


class WorkFolder:
    """It holds the journal, and each unfinished output as a plain file, named by its first input's number."""

    def __init__(self, plan: FilePlan, task: Task, model: Any, options: str) -> None:
        if plan.folder:
            self._path = Path(plan.folder, ".gibbsdep.unfinished").absolute()
        else:
            check_writable(plan.target)
            target = Path(os.path.realpath(plan.target))
            name = target.name if len(os.fsencode(target.name)) < 200 else f"{zlib.crc32(bytes(target)):x}"
            self._path = target.with_name(f".{name}.unfinished")
        self._plan, self._task, self._journal = plan, task, Journal(self._path, plan, model, options)

    @contextmanager
    def opened(self, resume: bool) -> Iterator[RunState]:
        """Lock it, and give the state to start from. It is removed unless the run can be resumed."""
        from filelock import FileLock, Timeout

        folder, target, is_worth_keeping = self._path, self._plan.target, True
        is_new_parent = not folder.parent.exists()
        with explained(target):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        try:
            lock = FileLock(folder / "lock").acquire(_SECONDS_FOR_LOCK).lock
        except Timeout:
            raise GibbsdepError(f"another run is writing {target}; wait for it, or write elsewhere") from None
        try:
            state = self._resumed() if resume and self._journal.exists() else self._afresh()
            try:
                yield state
            except FormatError:  # a broken input has to change, and then the run cannot be resumed
                self._deliver(state.file)
                is_worth_keeping = False
                raise
            is_worth_keeping = False
        finally:
            lock.release()
            if is_worth_keeping and self._journal.exists():
                _LOG.info(
                    f"The work so far is kept in {folder}; to go on, run the command again with --resume."
                )
            else:
                shutil.rmtree(folder, ignore_errors=True)
                with suppress(OSError):
                    if is_new_parent:
                        folder.parent.rmdir()

    def write(self, state: RunState, texts: Texts) -> None:
        """It saves before it delivers, or a resumed run could read an output that has replaced its input."""
        plan = self._plan
        for text in texts:
            if text is None:
                was_single_chunk = state.file == len(plan.files) == 1 and not self._journal.exists()
                if not was_single_chunk:
                    self._journal.save(state)
                self._deliver(state.file)
                continue
            with explained(plan.outputs[state.file]), open(self._unfinished(state.file), "ab") as file:
                file.truncate(state.length)  # a broken run may have written beyond its last record
                file.write(text)
            state.length, state.checksum = state.length + len(text), zlib.crc32(text, state.checksum)

    def _deliver(self, files_done: int) -> None:
        """Move each output that is whole to its place, in its final form."""
        plan = self._plan
        for number in sorted(int(path.name.removeprefix("output-")) for path in self._path.glob("output-*")):
            if files_done <= (number if plan.folder else len(plan.files) - 1):
                break
            name, unfinished = plan.outputs[number], self._unfinished(number)
            if not plan.is_in_place(number):  # somebody may have worked on it during a long run
                check_outputs({name: plan.kinds[name]}, (), plan.overwrite)
            with explained(name):
                os.makedirs(os.path.dirname(name) or os.curdir, exist_ok=True)
            with open_output(name, str(self._path)) as file, open(unfinished, "rb") as lines:
                self._task.write(iter(lambda: lines.read(_COPY_BYTES) + lines.readline(), b""), file)
            remember(name, plan.kinds[name])
            unfinished.unlink()

    def _unfinished(self, file: int) -> Path:
        return self._path / f"output-{file if self._plan.folder else 0}"

    def _afresh(self) -> RunState:
        if self._journal.exists():
            _LOG.warning("an unfinished run is being started afresh, since --resume was not given")
        for path in [*self._path.glob("*.json"), *self._path.glob("output-*")]:
            path.unlink()
        return RunState()

    def _resumed(self) -> RunState:
        state, plan, length, checksum = self._journal.load(), self._plan, 0, 0
        with suppress(FileNotFoundError), open(self._unfinished(state.file), "rb") as file:
            while data := file.read(min(_COPY_BYTES, state.length - length)):
                length, checksum = length + len(data), zlib.crc32(data, checksum)
        was_delivered = state.file == len(plan.files) and not length and os.path.exists(plan.target)
        if (length, checksum) != (state.length, state.checksum) and not was_delivered:
            raise self._journal.refusal("its unfinished output is damaged")
        for number, name in enumerate(plan.outputs[: state.file] if plan.folder else ()):
            if not os.path.exists(name) and not self._unfinished(number).exists():
                raise self._journal.refusal(f"its output {name} is gone")
        _LOG.info(f"Resuming after {state.counts['sentences']:,} sentences.")
        return state
