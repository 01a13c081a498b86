"""How `gibbsdep parse` scales with workers and with the corpus. Needs Linux."""

import filecmp
import itertools
import os
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

import gibbsdep
from experiments.benchmarks.run import Run
from experiments.common import store
from experiments.common.processes import GIBBSDEP
from experiments.common.treebanks import Treebank
from experiments.tables import markdown_table

#: Memory is also measured at ten times as many words.
WORDS, PAIRS_OF_RUNS = 1_000_000, 7
_SAMPLE_SECONDS = 0.25


class CorpusFile(NamedTuple):
    path: Path
    words: int


class Timing(NamedTuple):
    seconds: float
    #: The proportional set sizes of the main process and its workers, summed.
    peak_megabytes: float


def make_corpus(treebank: Treebank, words: int, folder: Path) -> CorpusFile:
    """The sentences that the model was not trained on, over and over."""
    sentences = [each for path in (treebank.test, treebank.dev) if path for each in gibbsdep.read(path)]
    path, written = folder / f"{words}.conllu", 0
    with open(path, "wb") as file:
        for text, length in itertools.cycle([(str(each).encode(), len(each)) for each in sentences]):
            if written >= words:
                break
            file.write(text)
            written += length
    return CorpusFile(path, written)


def parse(model: Path, corpus: CorpusFile, output: Path, *flags: str, watch_memory: bool = False) -> Timing:
    start = time.perf_counter()
    process = psutil.Popen([*GIBBSDEP, "parse", model, corpus.path, "-o", output, *flags])
    peak = 0
    while not os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT | (os.WNOHANG if watch_memory else 0)):
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_full_info().pss for each in family))
        time.sleep(_SAMPLE_SECONDS)
    run = Timing(time.perf_counter() - start, peak / 1e6)
    if process.wait():
        raise SystemExit(f"gibbsdep parse {' '.join(flags)} failed")
    return run


def measure_jobs(model: Path, corpus: CorpusFile, folder: Path) -> dict[str, list[float]]:
    seconds: dict[str, list[float]] = {"1": [], "2": []}
    for _, jobs in itertools.product(range(PAIRS_OF_RUNS), seconds):
        seconds[jobs].append(parse(model, corpus, folder / f"jobs-{jobs}", "--jobs", jobs).seconds)
    _require_same(folder / "jobs-1", folder / "jobs-2")
    return seconds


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
    }


def tables(results: dict[str, Any]) -> dict[str, str]:
    (words, more_words), (memory, more_memory) = results["words"], results["peak_megabytes"]
    seconds = [results["seconds_by_jobs"][jobs] for jobs in "12"]
    pairs = sorted(zip(*seconds, strict=True), key=lambda pair: pair[0] / pair[1])
    (one, two), ratios = pairs[len(pairs) // 2], [alone / both for alone, both in pairs]
    rows = [
        (f"{words:,} words, `--jobs 1`", f"{one:.2f} s"),
        (f"{words:,} words, `--jobs 2`", f"{two:.2f} s"),
        ("Speed-up", f"{one / two:.2f}"),
        (f"Its range over {len(ratios)} pairs of runs", f"{min(ratios):.2f} to {max(ratios):.2f}"),
        (f"Peak memory, {words:,} words", f"{memory:.0f} MB"),
        (f"Peak memory, {more_words:,} words", f"{more_memory:.0f} MB"),
    ]
    return {
        "scaling": markdown_table([f"{results['treebank']}, {results['cores']} cores", ""], rows),
    }
