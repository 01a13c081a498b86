"""Sharing the worker processes among requests, so that large ones do not hold up small ones."""

import asyncio
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from typing import Any

from gibbsdep.serving.limits import LARGE_AT_ONCE, LARGE_REQUESTS, REQUESTS, TooBusy
from gibbsdep.serving.workers import ModelProcess, WorkerReply


class WorkerPool:
    """Large requests take turns on `jobs` workers. One more is started, so small ones always find one."""

    def __init__(self, jobs: int) -> None:
        self.jobs = jobs
        self._workers = [ModelProcess() for _ in range(jobs + 1)]
        self._threads = ThreadPoolExecutor(len(self._workers))  # each waits for one worker's reply
        self._idle: asyncio.Queue[ModelProcess] = asyncio.LifoQueue()  # the last used has the warmest caches
        self._large_calls = asyncio.Semaphore(jobs)
        self.large_turns = asyncio.Semaphore(LARGE_AT_ONCE)
        self._admitted = {False: 0, True: 0}  # by whether only large requests are counted
        for worker in self._workers:
            self._idle.put_nowait(worker)

    def set_up(self, function: Callable[..., Any], *arguments: Any) -> None:
        """In every worker. The first goes alone, so that kernels are compiled only once."""
        first, *others = self._workers
        first.set_up(function, *arguments)
        list(self._threads.map(lambda worker: worker.set_up(function, *arguments), others))

    @contextmanager
    def admitted(self, is_large: bool = False) -> Iterator[None]:
        """A place in the queue of all requests, or of the large ones. Raises TooBusy if that is full."""
        most = LARGE_REQUESTS if is_large else REQUESTS
        if self._admitted[is_large] >= most:
            raise TooBusy(f"the server is busy with {most} {'large ' * is_large}requests; try again shortly")
        self._admitted[is_large] += 1
        try:
            yield
        finally:
            self._admitted[is_large] -= 1

    async def call(
        self, function: Callable[..., Any], *arguments: Any, is_large: bool = False
    ) -> WorkerReply:
        async with self._large_calls if is_large else nullcontext():
            worker = await self._idle.get()
            try:
                return await asyncio.wrap_future(self._threads.submit(worker.call, function, *arguments))
            finally:
                self._idle.put_nowait(worker)

    def stop(self) -> None:
        for worker in self._workers:
            worker.stop()
        self._threads.shutdown(cancel_futures=True)
