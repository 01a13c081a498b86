"""From what the workers made to a finished output."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from gibbsdep.corpus.numbering import Numbering
from gibbsdep.corpus.task import Task
from gibbsdep.files import explained, open_output

COPY_BYTES = 1 << 20


@contextmanager
def open_final(task: Task, name: str, work_folder: str) -> Iterator[Callable[[bytes], object]]:
    """A function that takes the workers' bytes. The file appears once the block ends without an exception.

    A process that is killed leaves its traces in `work_folder`, which goes at the end of the run.
    """
    with explained(name):
        os.makedirs(os.path.dirname(name) or os.curdir, exist_ok=True)
    numbering = Numbering()
    with open_output(name, work_folder) as file, task.writer(file) as write:
        yield lambda data: write(numbering.fill(data))


@dataclass(frozen=True)
class Delivery:
    """Joins the parts of an output. Any machine that sees them may do it, and doing it twice does no harm."""

    task: Task
    parts: list[str]
    output: str

    def __call__(self) -> None:
        if self._is_done():
            return
        try:
            with open_final(self.task, self.output, os.path.dirname(self.parts[0])) as write:
                for part in self.parts:
                    with open(part, "rb") as file:
                        while data := file.read(COPY_BYTES):
                            write(data)
        except FileNotFoundError:
            if not self._is_done():
                raise
        for part in self.parts:
            with suppress(FileNotFoundError):
                os.unlink(part)

    def _is_done(self) -> bool:
        """The first part goes first. It is opened, since a network disk may remember a name that is gone."""
        try:
            open(self.parts[0], "rb").close()
        except FileNotFoundError:
            return True
        return False
