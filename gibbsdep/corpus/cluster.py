"""Workers on a Dask cluster. They are sent the text, and so need not see the files."""

import logging
import pickle
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import lru_cache
from importlib.metadata import version
from typing import Any

from distributed import Client, Future, KilledWorker, WorkerPlugin, get_worker

from gibbsdep.corpus.worker import Chunk, ChunkResult, Worker, submitted_ahead
from gibbsdep.errors import GibbsdepError
from gibbsdep.model.storage import from_bytes, to_bytes

_CONNECT_SECONDS = 5
_SECONDS_WITHOUT_WORKERS = 60
_CHUNKS_PER_THREAD = 2
_NOISY_LOGGERS = ("distributed", "distributed.client")
_INSTALL = "install the same gibbsdep[dask] on every machine"


class _ModelPlugin(WorkerPlugin):
    """The scheduler keeps it for the run, and hands it once to each worker, also to one that joins late."""

    def __init__(self, worker: Worker) -> None:
        self._file, self.worker = worker.model and to_bytes(worker.model), replace(worker, model=None)
        self.client_version = version("gibbsdep")

    def setup(self, worker: Any) -> None:
        if self._file:
            self.worker, self._file = replace(self.worker, model=from_bytes(self._file)), None
        self.own_version = version("gibbsdep")


def _process(run: str, blocks: bytes) -> bytes:
    """Both ways the data are pickled by hand, or Dask would search and rebuild every tuple."""
    plugin: Any = get_worker().plugins[run]
    if plugin.own_version != plugin.client_version:
        raise GibbsdepError(
            f"a worker has gibbsdep {plugin.own_version}, not {plugin.client_version}; {_INSTALL}"
        )
    return pickle.dumps(plugin.worker(pickle.loads(blocks)))


def map_on_cluster(
    worker: Worker, chunks: Iterator[Chunk], scheduler: Any
) -> Iterator[tuple[Chunk, ChunkResult]]:
    """`scheduler` is an address, a cluster that has one, or a client, which is left open."""
    with _quiet_dask(), ExitStack() as stack:
        client = scheduler if isinstance(scheduler, Client) else stack.enter_context(_connect(scheduler))
        if client.status != "running":
            raise GibbsdepError("the Dask client is closed; give an open one, or the scheduler's address")
        run, address = f"gibbsdep-{uuid.uuid4().hex}", client.scheduler.address

        @lru_cache(1)
        def threads_at(second: int) -> int:
            if client.status != "running":
                raise ConnectionError
            return sum(client.nthreads().values())

        def result(future: Future) -> ChunkResult:
            """Dask itself gives a dead worker's tasks to another."""
            seconds_alone = 0
            while seconds_alone < _SECONDS_WITHOUT_WORKERS:
                with suppress(TimeoutError):
                    return pickle.loads(future.result(timeout=1))
                seconds_alone = 0 if threads_at(int(time.time())) else seconds_alone + 1
                if seconds_alone == 1:
                    logging.getLogger("gibbsdep").info(f"Waiting for a worker to join {address}")
            cause = f"{address} has had no workers for {_SECONDS_WITHOUT_WORKERS} seconds"
            raise GibbsdepError(f"{cause}; start some with `dask worker {address} --nthreads 1`")

        try:
            client.register_plugin(_ModelPlugin(worker), name=run)
            for chunk, future in submitted_ahead(
                chunks,
                lambda chunk: client.submit(_process, run, pickle.dumps(chunk.blocks), pure=False),
                lambda: _CHUNKS_PER_THREAD * max(1, threads_at(int(time.time()))),
            ):
                yield chunk, result(future)
        except GibbsdepError:
            raise
        except KilledWorker:
            raise GibbsdepError(
                f"several workers of {address} died on the same sentences; give them more memory"
            ) from None
        except Exception as error:  # whatever another machine raised
            if isinstance(error, OSError | CancelledError) or client.status != "running":
                raise GibbsdepError(f"lost the scheduler at {address}; start it again") from None
            raise GibbsdepError(f"a worker of {address} failed ({error!r:.200}); {_INSTALL}") from error
        finally:
            with suppress(Exception):  # the failure that ended the run is the one to report
                if client.status == "running":
                    client.unregister_worker_plugin(run)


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
