"""Workers on this machine, in joblib's process pool.

The pool is used directly, because `joblib.Parallel` keeps dispatching while a slow reader of the output lets
the results pile up.
"""

import dataclasses
import gc
import logging
import multiprocessing
import os
import pickle
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import joblib
import numpy as np
from joblib.externals.loky import ProcessPoolExecutor

from gibbsdep.corpus.chunks import Chunk
from gibbsdep.corpus.worker import Worker, WorkResult
from gibbsdep.errors import GibbsdepError

_CHUNKS_PER_WORKER = 2  # loky queues 2 * workers + 1 calls
_MOST_ATTEMPTS = 3
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_WORKER_FILE = "worker.joblib"

_worker: Worker  # in a worker process


class ProcessPool:
    def __init__(self, worker: Worker, jobs: int) -> None:
        self._worker = worker
        self._jobs = jobs if jobs > 0 else max(1, joblib.cpu_count() + 1 + jobs)
        self.pending: deque[tuple[Chunk, Future]] = deque()
        self._folder = tempfile.TemporaryDirectory(prefix="gibbsdep-", ignore_cleanup_errors=True)
        self._executor = self._start()

    def is_full(self) -> bool:
        return len(self.pending) > _CHUNKS_PER_WORKER * self._jobs

    def submit(self, chunk: Chunk) -> None:
        try:
            with _signals_blocked():  # this may start the workers, which cannot be interrupted cleanly
                future = self._executor.submit(_process, chunk, self._folder.name)
        except BrokenExecutor as error:
            future = Future()
            future.set_exception(error)
        self.pending.append((chunk, future))

    def take(self) -> list[WorkResult]:
        for attempt in range(_MOST_ATTEMPTS):
            if attempt:
                self._restart()
            if not isinstance(self.pending[0][1].exception(), BrokenExecutor):
                path = Path(self.pending.popleft()[1].result())
                results = pickle.loads(path.read_bytes())
                path.unlink()
                return results
        raise GibbsdepError(
            f"worker processes died {_MOST_ATTEMPTS} times in a row, perhaps for lack of memory; "
            "try fewer --jobs"
        )

    def close(self) -> None:
        # Killed while a chunk waits to be handed over, the pool's thread dies with a traceback.
        deadline = time.monotonic() + 1
        for _, future in self.pending:
            while not (future.running() or future.done()) and time.monotonic() < deadline:
                time.sleep(0.001)
        self._executor.shutdown(kill_workers=bool(self.pending))
        self._folder.cleanup()

    def _restart(self) -> None:
        logging.getLogger("gibbsdep").warning("a worker process died; its sentences are being done again")
        self._executor.shutdown(kill_workers=True)
        self._executor = self._start()
        for _ in range(len(self.pending)):
            self.submit(self.pending.popleft()[0])

    def _start(self) -> Any:
        """Either way, the workers share the weights' memory, copy-on-write."""
        folder = self._folder.name
        if _can_fork():  # they start at once, with the kernels loaded
            context = multiprocessing.get_context("fork")
            arguments = (os.getpid(), folder, self._worker)
            return ProcessPoolExecutor(self._jobs, context=context, initializer=_set_up, initargs=arguments)
        model = dataclasses.replace(self._worker.model, parser=dataclasses.replace(self._worker.model.parser))
        without_caches = dataclasses.replace(self._worker, model=model)
        joblib.dump(without_caches, os.path.join(folder, _WORKER_FILE))
        return ProcessPoolExecutor(
            self._jobs, initializer=_set_up, initargs=(os.getpid(), folder, None), env=_ONE_THREAD
        )


def _can_fork() -> bool:
    return sys.platform == "linux" and threading.active_count() == 1


@contextmanager
def _signals_blocked() -> Iterator[None]:
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGINT, signal.SIGTERM, signal.SIGHUP))
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _set_up(parent: int, folder: str, inherited: Worker | None) -> None:
    global _worker
    gc.freeze()  # a collection would write to, and so copy, every inherited page
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the main process to handle
    if sys.platform != "win32":
        for number in (signal.SIGTERM, signal.SIGHUP):
            if callable(signal.getsignal(number)):
                signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_SETMASK, ())
        threading.Thread(target=_exit_with_parent, args=(parent, folder), daemon=True).start()
    _worker = inherited or _mapped_worker(folder)


def _mapped_worker(folder: str) -> Worker:
    """Copy-on-write, since a read-only array would be a new type to the kernels, and compile them again."""
    worker = joblib.load(os.path.join(folder, _WORKER_FILE), mmap_mode="c")
    worker.model.parser.weights = {
        stage: np.asarray(weights) for stage, weights in worker.model.parser.weights.items()
    }
    return worker


def _exit_with_parent(parent: int, folder: str) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)


def _process(chunk: Chunk, folder: str) -> str:
    """Answers in a file: a worker killed halfway through a long message would block the pool's pipe."""
    results = _worker(chunk)
    descriptor, path = tempfile.mkstemp(dir=folder)
    with open(descriptor, "wb") as file:
        pickle.dump(results, file, pickle.HIGHEST_PROTOCOL)
    return path
