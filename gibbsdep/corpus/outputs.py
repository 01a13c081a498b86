"""The output goes straight to a stream; or to a hidden folder and from there, once whole, to its file."""

import logging
import os
import shutil
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from gibbsdep.corpus.journal import Journal, RunState
from gibbsdep.corpus.plan import FilePlan
from gibbsdep.corpus.task import Task
from gibbsdep.errors import GibbsdepError
from gibbsdep.files import check_writable, explained, is_compressed_name, is_stream, open_output
from gibbsdep.files.overwriting import check_outputs, remember
from gibbsdep.treebank.problems import FormatError

if TYPE_CHECKING:
    from gibbsdep.model.model import Model

_LOG = logging.getLogger("gibbsdep")
_COPY_BYTES = 1 << 20
_SECONDS_FOR_LOCK = 1  # the workers of a killed run hold its lock for a moment more


class Outputs(Protocol):
    state: RunState

    def write(self, texts: Iterable[str]) -> None:
        """Add to the output of the current input."""

    def end_chunk(self) -> None:
        """Make all that was written so far last."""


def open_outputs(
    plan: FilePlan, model: "Model | None", task: Task, options: str, resume: bool
) -> AbstractContextManager[Outputs]:
    if plan.folder or not any(map(is_stream, [plan.target, *plan.files])):
        return _open_files(plan, model, task, options, resume)
    if resume:
        raise GibbsdepError("--resume needs files to read and -o, since a stream cannot be gone over again")
    return _open_stream(plan, task)


@contextmanager
def _open_stream(plan: FilePlan, task: Task) -> Iterator[Outputs]:
    with open_output(plan.target) as file, task.writer(file) as write:
        # Flushing a compressor would make its bytes depend on the chunks.
        output = _StreamOutput(write, (lambda: None) if is_compressed_name(plan.target) else file.flush)
        yield output
        if (
            not (output.state.serial or plan.overwrite)
            and os.path.isfile(plan.target)
            and os.path.getsize(plan.target)
        ):
            raise GibbsdepError(
                f"the input is empty, so {plan.target} is left as it is; name the files to read"
            )
    remember(plan.target, plan.kinds[plan.target])


class _StreamOutput:
    def __init__(self, write: Callable[[bytes], object], flush: Callable[[], None]) -> None:
        self.state, self.end_chunk, self._write = RunState(), flush, write

    def write(self, texts: Iterable[str]) -> None:
        for text in texts:
            self._write(text.encode())


@contextmanager
def _open_files(
    plan: FilePlan, model: "Model | None", task: Task, options: str, resume: bool
) -> Iterator[Outputs]:
    from filelock import FileLock, Timeout

    is_new_folder, folder = plan.folder is not None and not os.path.exists(plan.folder), _work_folder(plan)
    try:
        lock = FileLock(folder / "lock").acquire(_SECONDS_FOR_LOCK).lock
    except Timeout:
        raise GibbsdepError(
            f"another run is writing {plan.target}; wait for it, or write elsewhere"
        ) from None
    journal, is_worth_keeping = Journal(folder, plan, model, options), True
    try:
        outputs = _FileOutputs(plan, task, folder, journal, resume)
        try:
            yield outputs
        except FormatError:  # a broken input has to change, and then the run cannot be resumed
            outputs.deliver_whole_outputs()
            is_worth_keeping = False
            raise
        is_worth_keeping = False
    finally:
        lock.release()
        if is_worth_keeping and journal.exists():
            _LOG.info(f"The work so far is kept in {folder}; to go on, run the command again with --resume.")
        else:
            shutil.rmtree(folder, ignore_errors=True)
            with suppress(OSError):
                if is_new_folder:
                    folder.parent.rmdir()


def _work_folder(plan: FilePlan) -> Path:
    if plan.folder is None:
        check_writable(plan.target)
        target = Path(os.path.realpath(plan.target))
        name = target.name if len(os.fsencode(target.name)) < 200 else f"{zlib.crc32(bytes(target)):x}"
        folder = target.with_name(f".{name}.unfinished")
    else:
        folder = Path(plan.folder, ".gibbsdep.unfinished").absolute()
    with explained(plan.target):
        folder.parent.mkdir(parents=True, exist_ok=True)
        folder.mkdir(mode=0o700, exist_ok=True)
    return folder


class _FileOutputs:
    """An unfinished output is a plain file in the work folder, named by the number of its first input."""

    def __init__(self, plan: FilePlan, task: Task, folder: Path, journal: Journal, resume: bool) -> None:
        self._plan, self._task, self._folder, self._journal = plan, task, folder, journal
        if resume and journal.exists():
            self.state = journal.load()
            self._check_earlier_work()
            _LOG.info(f"Resuming after {self.state.counts['sentences']:,} sentences.")
            return
        if journal.exists():
            _LOG.warning("an unfinished run is being started afresh, since --resume was not given")
        for path in [*folder.glob("*.json"), *folder.glob("output-*")]:
            path.unlink()
        self.state = RunState()

    def write(self, texts: Iterable[str]) -> None:
        state, data = self.state, "".join(texts).encode()
        with explained(self._plan.outputs[state.file]), open(self._unfinished(state.file), "ab") as file:
            file.truncate(state.length)  # a broken run may have written beyond its last record
            file.write(data)
        state.length, state.checksum = state.length + len(data), zlib.crc32(data, state.checksum)

    def end_chunk(self) -> None:
        """It saves before it delivers, or a resumed run could read an output that has replaced its input."""
        was_single_chunk = self.state.file == len(self._plan.files) == 1 and not self._journal.exists()
        if not was_single_chunk:
            with explained(self._plan.target):
                self._journal.save(self.state)
        self.deliver_whole_outputs()

    def deliver_whole_outputs(self) -> None:
        plan = self._plan
        for number in sorted(
            int(path.name.removeprefix("output-")) for path in self._folder.glob("output-*")
        ):
            if self.state.file <= (number if plan.folder else len(plan.files) - 1):
                break
            name, unfinished = plan.outputs[number], self._unfinished(number)
            if not plan.is_in_place(number):  # somebody may have worked on it during a long run
                check_outputs({name: plan.kinds[name]}, (), plan.overwrite)
            with explained(name):
                os.makedirs(os.path.dirname(name) or os.curdir, exist_ok=True)
            with (
                open_output(name, str(self._folder)) as file,
                self._task.writer(file) as write,
                open(unfinished, "rb") as lines,
            ):
                while some := lines.readlines(_COPY_BYTES):
                    write(b"".join(some))
            remember(name, plan.kinds[name])
            unfinished.unlink()

    def _unfinished(self, file: int) -> Path:
        return self._folder / f"output-{file if self._plan.folder else 0}"

    def _check_earlier_work(self) -> None:
        state, plan, length, checksum = self.state, self._plan, 0, 0
        with suppress(FileNotFoundError), open(self._unfinished(state.file), "rb") as file:
            while data := file.read(min(_COPY_BYTES, state.length - length)):
                length, checksum = length + len(data), zlib.crc32(data, checksum)
        was_delivered = state.file == len(plan.files) and not length and os.path.exists(plan.target)
        if (length, checksum) != (state.length, state.checksum) and not was_delivered:
            raise self._journal.refusal("its unfinished output is damaged")
        for number, name in enumerate(plan.outputs[: state.file] if plan.folder else ()):
            if not os.path.exists(name) and not self._unfinished(number).exists():
                raise self._journal.refusal(f"its output {name} is gone")
