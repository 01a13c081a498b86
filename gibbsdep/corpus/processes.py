"""Workers on this machine, in joblib's process pool, which share one copy of the weights."""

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
import warnings
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import joblib
import numpy as np
from joblib.externals.loky import ProcessPoolExecutor

from gibbsdep.corpus.reading import AnyBlock
from gibbsdep.corpus.worker import Chunk, ChunkResult, Worker, submitted_ahead
from gibbsdep.errors import GibbsdepError, GibbsdepWarning

_CHUNKS_PER_WORKER = 2  # loky queues 2 * workers + 1 calls
_MOST_ATTEMPTS = 3
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_WORKER_FILE = "worker.joblib"

_worker: Worker  # in a worker process


def map_in_processes(
    worker: Worker, chunks: Iterator[Chunk], jobs: int
) -> Iterator[tuple[Chunk, ChunkResult]]:
    if multiprocessing.current_process().daemon:
        cause = "this is a daemonic process, such as a pool's worker, and may start no others"
        warnings.warn(f"{cause}; so jobs={jobs} is taken as 1", GibbsdepWarning, stacklevel=5)
        yield from ((chunk, worker(chunk.blocks)) for chunk in chunks)
        return
    jobs, running = jobs if jobs > 0 else max(1, joblib.cpu_count() + 1 + jobs), set[Future]()
    executor: Any

    def submit(chunk: Chunk) -> Future:
        nonlocal executor
        try:
            with signals_blocked("SIGINT", "SIGTERM", "SIGHUP"):  # this may start the workers
                future = executor.submit(_process, chunk.blocks, folder)
        except BrokenExecutor:
            logging.getLogger("gibbsdep").warning("a worker process died; its sentences are being done again")
            executor.shutdown(kill_workers=True)
            executor = _start(worker, jobs, folder)
            return submit(chunk)
        running.add(future)
        future.add_done_callback(running.discard)
        return future

    with tempfile.TemporaryDirectory(prefix="gibbsdep-", ignore_cleanup_errors=True) as folder:
        executor = _start(worker, jobs, folder)
        try:
            for chunk, first_attempt in submitted_ahead(chunks, submit, lambda: _CHUNKS_PER_WORKER * jobs):
                attempts = chain([first_attempt], map(submit, [chunk] * (_MOST_ATTEMPTS - 1)))
                done = next(
                    (each for each in attempts if not isinstance(each.exception(), BrokenExecutor)), None
                )
                if done is None:
                    cause = (
                        f"worker processes died {_MOST_ATTEMPTS} times in a row, perhaps for lack of memory"
                    )
                    raise GibbsdepError(f"{cause}; try fewer --jobs")
                result = pickle.loads(Path(done.result()).read_bytes())
                os.unlink(done.result())
                yield chunk, result
        finally:
            # Killed while a chunk waits to be handed over, the pool's thread dies with a traceback.
            deadline = time.monotonic() + 1
            while not all(map(Future.running, [*running])) and time.monotonic() < deadline:
                time.sleep(0.001)
            executor.shutdown(kill_workers=bool(running))


def _start(worker: Worker, jobs: int, folder: str) -> Any:
    """Either way, the workers share the weights' memory, copy-on-write."""
    if _can_fork():  # they start at once, with the kernels loaded
        context, arguments = multiprocessing.get_context("fork"), (os.getpid(), folder, worker)
        return ProcessPoolExecutor(jobs, context=context, initializer=_set_up, initargs=arguments)
    model = worker.model
    without_caches = model and dataclasses.replace(model, parser=dataclasses.replace(model.parser))
    joblib.dump(dataclasses.replace(worker, model=without_caches), os.path.join(folder, _WORKER_FILE))
    return ProcessPoolExecutor(
        jobs, initializer=_set_up, initargs=(os.getpid(), folder, None), env=_ONE_THREAD
    )


def _can_fork() -> bool:
    return sys.platform == "linux" and threading.active_count() == 1


@contextmanager
def signals_blocked(*names: str) -> Iterator[None]:
    """A new process inherits the block, since it cannot be interrupted cleanly as it starts."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.Signals[name] for name in names])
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
    if parser := worker.model and worker.model.parser:
        parser.weights = {stage: np.asarray(weights) for stage, weights in parser.weights.items()}
    return worker


def _exit_with_parent(parent: int, folder: str) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)


def _process(blocks: list[AnyBlock], folder: str) -> str:
    """Answers in a file: a worker killed halfway through a long message would block the pool's pipe."""
    results = _worker(blocks)
    descriptor, path = tempfile.mkstemp(dir=folder)
    with open(descriptor, "wb") as file:
        pickle.dump(results, file, pickle.HIGHEST_PROTOCOL)
    return path
