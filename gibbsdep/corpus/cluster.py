"""Workers on a Dask cluster, which may or may not share files with this process."""

import logging
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib.metadata import version
from typing import Any

from distributed import Client, Future, KilledWorker, WorkerPlugin, get_worker

from gibbsdep.corpus.chunks import Chunk
from gibbsdep.corpus.shards import ShardMerge
from gibbsdep.corpus.splits import FilesNotShared, SplitFailed
from gibbsdep.corpus.worker import Worker, WorkResult
from gibbsdep.errors import GibbsdepError
from gibbsdep.model.storage import from_bytes, to_bytes

_CONNECT_SECONDS = 5
_POLL_SECONDS = 1.0
_SECONDS_WITHOUT_WORKERS = 60
_CHUNKS_PER_THREAD = 3
_NOISY_LOGGERS = ("distributed", "distributed.client")
_INSTALL = "install the same gibbsdep[dask] on every machine"


class _ModelPlugin(WorkerPlugin):
    """The scheduler keeps it for the run, and hands it once to each worker, also to one that joins late."""

    def __init__(self, worker: Worker) -> None:
        self._model = to_bytes(worker.model)
        self._others = worker.task, worker.skip_invalid, worker.reading, worker.joins_files
        self._version = version("gibbsdep")

    def setup(self, worker: Any) -> None:
        self._worker = Worker(from_bytes(self._model), *self._others)
        self._own_version = version("gibbsdep")
        self._model = b""

    def process(self, chunk: Chunk) -> list[WorkResult]:
        if self._own_version != self._version:
            raise GibbsdepError(f"a worker has gibbsdep {self._own_version}, not {self._version}; {_INSTALL}")
        return self._worker(chunk)


def _process(run: str, chunk: Chunk) -> list[WorkResult]:
    installed: Any = get_worker().plugins[run]
    return installed.process(chunk)


def _try_merge(merge: Callable[[], None]) -> None:
    with suppress(GibbsdepError, OSError):  # the client then does it, and explains the failure
        merge()


class ClusterPool:
    def __init__(self, worker: Worker, scheduler: Any) -> None:
        """`scheduler` is an address, a cluster that has one, or a client, which is left open."""
        self._run = f"gibbsdep-{uuid.uuid4().hex}"
        self.pending: deque[Future] = deque()
        self._merges: list[Future] = []
        self._threads, self._counted_at = 0, -_POLL_SECONDS
        with ExitStack() as stack:
            stack.enter_context(_quiet_dask())
            is_client = isinstance(scheduler, Client)
            self._client = scheduler if is_client else stack.enter_context(_connect(scheduler))
            if self._client.status != "running":
                raise GibbsdepError("the Dask client is closed; give an open one, or the scheduler's address")
            self._address = self._client.scheduler.address
            stack.callback(self._uninstall)
            self._install(worker)
            self._stack = stack.pop_all()

    def is_full(self) -> bool:
        return len(self.pending) >= _CHUNKS_PER_THREAD * max(1, self.count_threads())

    def submit(self, chunk: Chunk) -> None:
        with self._explained():
            self.pending.append(self._client.submit(_process, self._run, chunk, pure=False))

    def take(self) -> list[WorkResult]:
        return self._result(self.pending.popleft())

    def drop_pending(self) -> None:
        self.pending.clear()  # Dask cancels a task whose future nobody holds

    def start_merge(self, merge: ShardMerge) -> Future:
        """Ahead of the chunks, since its shards take up room until it is done."""
        with self._explained():
            future = self._client.submit(_try_merge, partial(merge), pure=False, priority=1)
        self._merges = [*(each for each in self._merges if not each.done()), future]
        return future

    def wait_for_merges(self) -> None:
        for future in self._merges:
            self._result(future)

    def _result(self, future: Future) -> Any:
        """Dask itself gives a dead worker's tasks to another."""
        seconds_without_workers = 0.0
        with self._explained():
            while seconds_without_workers < _SECONDS_WITHOUT_WORKERS:
                with suppress(TimeoutError):
                    return future.result(timeout=_POLL_SECONDS)
                seconds_without_workers = (
                    0 if self.count_threads() else seconds_without_workers + _POLL_SECONDS
                )
                if seconds_without_workers == _POLL_SECONDS:
                    logging.getLogger("gibbsdep").info(f"Waiting for a worker to join {self._address}")
        raise GibbsdepError(
            f"{self._address} has had no workers for {_SECONDS_WITHOUT_WORKERS} seconds; "
            f"start some with `dask worker {self._address} --nthreads 1`"
        )

    def close(self) -> None:
        self._stack.close()

    def _install(self, worker: Worker) -> None:
        plugin = _ModelPlugin(worker)
        try:
            self._client.register_plugin(plugin, name=self._run)
        except Exception as error:  # whatever another machine raised
            raise GibbsdepError(
                f"{self._address} cannot load the model ({error!r:.200}); {_INSTALL}"
            ) from None

    def _uninstall(self) -> None:
        if self._client.status == "running":
            with suppress(Exception):  # the failure that ended the run is the one to report
                self._client.cancel(list(self.pending))
                self._client.unregister_worker_plugin(self._run)

    def count_threads(self) -> int:
        if time.monotonic() - self._counted_at >= _POLL_SECONDS:
            with self._explained():
                if self._client.status != "running":
                    raise ConnectionError
                self._threads, self._counted_at = sum(self._client.nthreads().values()), time.monotonic()
        return self._threads

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (GibbsdepError, SplitFailed, FilesNotShared):
            raise
        except KilledWorker:
            raise GibbsdepError(
                f"several workers of {self._address} died on the same sentences; give them more memory"
            ) from None
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise GibbsdepError(f"lost the scheduler at {self._address}; start it again") from None
            raise GibbsdepError(f"a worker of {self._address} failed ({error!r:.200}); {_INSTALL}") from error


def _connect(scheduler: Any) -> Client:
    address = getattr(scheduler, "scheduler_address", scheduler)
    remedy = "give the address that `dask scheduler` prints, such as tcp://host:8786"
    if not isinstance(address, str):
        raise GibbsdepError(f"a {type(scheduler).__name__} is no Dask scheduler; {remedy}, or a Client")
    if not address.strip():  # Dask would start a cluster of its own
        raise GibbsdepError(f"the scheduler's address is empty; {remedy}")
    try:
        return Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, AssertionError):
        raise GibbsdepError(f"cannot reach a Dask scheduler at {address}; {remedy}") from None


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Dask logs a traceback for each failure that is reported here in one line."""
    levels = {logger: logger.level for logger in map(logging.getLogger, _NOISY_LOGGERS)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
