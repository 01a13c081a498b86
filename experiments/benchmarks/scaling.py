"""How `gibbsdep parse` scales with workers and with the corpus. Needs Linux and gibbsdep[dask]."""

import filecmp
import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import psutil
from distributed import Client

import gibbsdep
from experiments.benchmarks.run import Run
from experiments.common import store
from experiments.common.processes import GIBBSDEP
from experiments.common.treebanks import Treebank
from experiments.tables import markdown_table

#: Memory is also measured at ten times as many words.
WORDS, PAIRS_OF_RUNS = 1_000_000, 7
_SAMPLE_SECONDS, _IDLE_SECONDS = 0.25, 10
_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Corpus(NamedTuple):
    path: Path
    words: int


class Timing(NamedTuple):
    seconds: float
    #: Of the main process alone.
    cpu_seconds: float
    #: The proportional set sizes of the main process and its workers, summed.
    peak_megabytes: float


def make_corpus(treebank: Treebank, words: int, folder: Path) -> Corpus:
    """The sentences that the model was not trained on, over and over."""
    sentences = [each for path in (treebank.test, treebank.dev) if path for each in gibbsdep.read(path)]
    path, written = folder / f"{words}.conllu", 0
    with open(path, "wb") as file:
        for text, length in itertools.cycle([(str(each).encode(), len(each)) for each in sentences]):
            if written >= words:
                break
            file.write(text)
            written += length
    return Corpus(path, written)


def parse(model: Path, corpus: Corpus, output: Path, *flags: str, watch_memory: bool = False) -> Timing:
    start = time.perf_counter()
    process = psutil.Popen([*GIBBSDEP, "parse", model, corpus.path, "-o", output, *flags])
    peak = 0
    # The ended process is left uncollected until its CPU time has been read.
    while not os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT | (os.WNOHANG if watch_memory else 0)):
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_full_info().pss for each in family))
        time.sleep(_SAMPLE_SECONDS)
    run = Timing(time.perf_counter() - start, _cpu_seconds(process), peak / 1e6)
    if process.wait():
        raise SystemExit(f"gibbsdep parse {' '.join(flags)} failed")
    return run


def _cpu_seconds(process: psutil.Process) -> float:
    times = process.cpu_times()
    return times.user + times.system


def measure_jobs(model: Path, corpus: Corpus, folder: Path) -> dict[str, list[float]]:
    seconds: dict[str, list[float]] = {"1": [], "2": []}
    for _, jobs in itertools.product(range(PAIRS_OF_RUNS), seconds):
        seconds[jobs].append(parse(model, corpus, folder / f"jobs-{jobs}", "--jobs", jobs).seconds)
    _require_same(folder / "jobs-1", folder / "jobs-2")
    return seconds


def measure_cluster(model: Path, small: Corpus, corpus: Corpus, folder: Path) -> dict[str, float]:
    """CPU time for each chunk, from the difference between two runs, which leaves out start-up."""
    processes = [_start_dask(folder, "scheduler", "--port", "0", "--scheduler-file", "scheduler.json")]
    try:
        address = _address_in(folder / "scheduler.json")
        processes.append(_start_dask(folder, "worker", address, "--nthreads", "1", "--no-nanny"))
        with Client(address) as client:

            def totals() -> list[float]:
                chunks = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
                return [chunks, *map(_cpu_seconds, processes)]

            def cost(text: Corpus) -> list[float]:
                before = totals()
                run = parse(model, text, folder / "cluster", "--scheduler", address)
                chunks, scheduler, worker = (new - old for old, new in zip(before, totals(), strict=True))
                return [chunks, scheduler - idle_share * run.seconds, worker, run.cpu_seconds]

            parse(model, small, folder / "cluster", "--scheduler", address)  # loads the kernels
            idle_share = _idle_share(processes[0])
            little, much = cost(small), cost(corpus)
    finally:
        for process in processes:
            process.kill()
            process.wait()
    _require_same(folder / "jobs-1", folder / "cluster")
    chunks, *seconds = (more - less for less, more in zip(little, much, strict=True))
    names = ("scheduler_ms", "worker_ms", "client_ms")
    costs = {name: 1000 * each / chunks for name, each in zip(names, seconds, strict=True)}
    return costs | {"chunk_words": (corpus.words - small.words) / chunks}


def _idle_share(scheduler: psutil.Process) -> float:
    """The share of a core that it takes with no work, which does not grow with the number of chunks."""
    before = _cpu_seconds(scheduler)
    time.sleep(_IDLE_SECONDS)
    return (_cpu_seconds(scheduler) - before) / _IDLE_SECONDS


def _start_dask(folder: Path, role: str, *arguments: str) -> psutil.Popen:
    command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *arguments, *_LOOPBACK]
    environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)}
    return psutil.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL)


def _address_in(path: Path) -> str:
    for _ in range(600):
        with suppress(OSError, ValueError):
            return json.loads(path.read_text())["address"]
        time.sleep(0.1)
    raise SystemExit("the Dask scheduler did not start")


def _require_same(one: Path, other: Path) -> None:
    if not filecmp.cmp(one, other, shallow=False):
        raise SystemExit(f"the outputs {one.name} and {other.name} differ")


def measure(run: Run) -> dict[str, Any]:
    treebank = run.treebank("en_ewt")
    model = run.model(treebank)
    with tempfile.TemporaryDirectory(dir=store.WORK) as folder:
        return {"treebank": treebank.name} | _measure_in(Path(folder), model, treebank)


def _measure_in(folder: Path, model: Path, treebank: Treebank) -> dict[str, Any]:
    small, corpus, large = (make_corpus(treebank, size, folder) for size in (1000, WORDS, 10 * WORDS))
    parse(model, small, folder / "warm")  # compiles the kernels, if need be
    return {
        "words": [corpus.words, large.words],
        "cores": len(psutil.Process().cpu_affinity()),
        "seconds_by_jobs": measure_jobs(model, corpus, folder),
        "peak_megabytes": [
            parse(model, each, folder / "memory", "--jobs", "2", watch_memory=True).peak_megabytes
            for each in (corpus, large)
        ],
        "cluster": measure_cluster(model, small, corpus, folder),
        "input_bytes_per_word": corpus.path.stat().st_size / corpus.words,
    }


def tables(results: dict[str, Any]) -> dict[str, str]:
    (words, more_words), (memory, more_memory) = results["words"], results["peak_megabytes"]
    seconds = [results["seconds_by_jobs"][jobs] for jobs in "12"]
    (one, two), ratios = map(median, seconds), [alone / both for alone, both in zip(*seconds, strict=True)]
    rows = [
        (f"{words:,} words, `--jobs 1`", f"{one:.1f} s"),
        (f"{words:,} words, `--jobs 2`", f"{two:.1f} s"),
        ("Speed-up", f"{median(ratios):.2f}"),
        (f"Its range over {len(ratios)} pairs of runs", f"{min(ratios):.2f} to {max(ratios):.2f}"),
        (f"Peak memory, {words:,} words", f"{memory:.0f} MB"),
        (f"Peak memory, {more_words:,} words", f"{more_memory:.0f} MB"),
    ]
    return {
        "scaling": markdown_table([f"{results['treebank']}, {results['cores']} cores", ""], rows),
        "scaling-cluster": markdown_table([results["treebank"], ""], _cluster_rows(results)),
    }


def _cluster_rows(results: dict[str, Any]) -> list[tuple[str, str]]:
    chunk = results["cluster"]
    if min(chunk.values()) <= 0:
        raise SystemExit("the cost of a chunk is lost in the noise of start-up; raise WORDS")
    workers = max(1, int(chunk["worker_ms"] / max(chunk["client_ms"], chunk["scheduler_ms"])))
    core_hours = 1e9 / chunk["chunk_words"] * chunk["worker_ms"] / 3.6e6
    return [
        ("Words in a chunk", f"{chunk['chunk_words']:,.0f}"),
        *(
            (f"CPU time for a chunk: {role}", f"{chunk[f'{role}_ms']:.1f} ms")
            for role in ("worker", "client", "scheduler")
        ),
        ("Estimate: workers that one client can feed", str(workers)),
        ("Estimate: a billion words", f"{core_hours:.1f} core-hours"),
        ("Estimate: the same with that many workers", f"{60 * core_hours / workers:.0f} minutes"),
        ("Estimate: text sent out, and about as much back", f"{results['input_bytes_per_word']:.0f} GB"),
    ]
