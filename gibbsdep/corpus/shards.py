"""An output is written as shards, files that hold consecutive parts of it, which are merged at the end."""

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
class ShardMerge:
    """Joins an output's shards. Any machine that sees them may do it, and doing it twice does no harm."""

    task: Task
    shards: list[str]
    output: str

    def __call__(self) -> None:
        if self._is_done():
            return
        try:
            with open_final(self.task, self.output, os.path.dirname(self.shards[0])) as write:
                for shard in self.shards:
                    with open(shard, "rb") as file:
                        while data := file.read(COPY_BYTES):
                            write(data)
        except FileNotFoundError:
            if not self._is_done():
                raise
        for shard in self.shards:
            with suppress(FileNotFoundError):
                os.unlink(shard)

    def _is_done(self) -> bool:
        """A merge ends by deleting the shards. Not `exists`, whose answer a network disk may cache."""
        try:
            open(self.shards[0], "rb").close()
        except FileNotFoundError:
            return True
        return False
