"""Chunks to results, in order, with only a few chunks under way at a time."""

from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import chain
from typing import Protocol

from gibbsdep.corpus.chunks import Chunk
from gibbsdep.corpus.worker import Result, Worker
from gibbsdep.errors import GibbsdepError

#: An input of so few chunks is done before workers would be of use.
_SMALL_INPUT_CHUNKS = 4


class Pool(Protocol):
    def submit(self, chunk: Chunk) -> None: ...

    def is_full(self) -> bool: ...

    def take(self) -> list[Result]:
        """Wait for the oldest chunk."""

    def __len__(self) -> int:
        """The chunks submitted and not yet taken."""

    def close(self) -> None: ...


def results_in_order(
    worker: Worker, chunks: Iterator[Chunk], jobs: int, scheduler: str | None
) -> Generator[list[Result], None, None]:
    if scheduler is not None:
        yield from _through(_connect(worker, scheduler), chunks)
    elif jobs == 1:
        yield from map(worker, chunks)
    else:
        yield from _on_this_machine(worker, chunks, jobs)


def _connect(worker: Worker, scheduler: str) -> Pool:
    try:
        from gibbsdep.corpus.cluster import Cluster
    except ImportError:
        raise GibbsdepError("--scheduler needs the extra gibbsdep[dask]: pip install distributed") from None
    return Cluster(worker, scheduler)


def _on_this_machine(worker: Worker, chunks: Iterator[Chunk], jobs: int) -> Iterator[list[Result]]:
    ahead: deque[Chunk] = deque()
    for chunk in chunks:
        ahead.append(chunk)
        while chunk.is_awaited and ahead:
            yield worker(ahead.popleft())
        if len(ahead) > _SMALL_INPUT_CHUNKS:
            from gibbsdep.corpus.processes import Processes

            yield worker(ahead.popleft())  # compiles the kernels, once for all workers
            yield from _through(Processes(worker, jobs), chain(ahead, chunks))
            return
    yield from map(worker, ahead)


def _through(pool: Pool, chunks: Iterator[Chunk]) -> Iterator[list[Result]]:
    with closing(pool):
        for chunk in chunks:
            pool.submit(chunk)
            while len(pool) and (chunk.is_awaited or pool.is_full()):
                yield pool.take()
        while len(pool):
            yield pool.take()
