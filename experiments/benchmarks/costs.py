"""Where a parse's time goes, how it grows with sentence length, and what starting up costs."""

import cProfile
import itertools
import os
import pstats
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

import gibbsdep
from experiments.benchmarks.run import Run
from experiments.common.processes import GIBBSDEP, run_measured
from experiments.internals import STAGES
from experiments.tables import markdown_table

LENGTHS = (5, 10, 20, 50, 100, 200, 2000)


def measure(run: Run) -> dict[str, Any]:
    treebank = run.treebank("en_ewt")
    model, test = run.parser(treebank), gibbsdep.read(treebank.test)
    parser = gibbsdep.load(model)
    list(parser.parse_many(test))  # loads the kernels
    return {
        "stages": {effort: time_stages(parser, treebank.test, effort) for effort in ("fast", "default")},
        "lengths": {length: _time_length(parser, test, length) for length in LENGTHS},
        "processes": _whole_processes(model, test),
    }


def tables(results: dict[str, Any]) -> dict[str, str]:
    fast, default = results["stages"]["fast"], results["stages"]["default"]
    stages = [[stage, fast[stage], default[stage]] for stage in default]
    lengths = [["µs a word", *map(round, results["lengths"].values())]]
    processes = [
        [name, f"{seconds:.2f}", round(megabytes)]
        for name, (seconds, megabytes) in results["processes"].items()
    ]
    return {
        "stages": markdown_table(["µs a word", "`fast`", "`default`"], stages),
        "lengths": markdown_table(["Words in a sentence", *results["lengths"]], lengths),
        "processes": markdown_table(["Command", "Wall seconds", "Peak memory, MB"], processes),
    }


def time_stages(parser: gibbsdep.Parser, source: Path, effort: str) -> dict[str, float]:
    """Microseconds a word."""

    def write_parsed(sentences: list[gibbsdep.Sentence]) -> None:
        gibbsdep.write(sentences, os.devnull)

    with cProfile.Profile() as profile:
        parsed = list(parser.parse_many(gibbsdep.read(source), effort=effort))
        write_parsed(parsed)
    seconds: dict[str, float] = {}
    for (_, _, function), times in pstats.Stats(profile).stats.items():  # type: ignore[attr-defined]
        seconds[function] = seconds.get(function, 0) + times[3]
    if missing := [name for names in STAGES.values() for name in names if name not in seconds]:
        raise SystemExit(f"STAGES in experiments/internals.py names functions that did not run: {missing}")
    scale = 1e6 / sum(map(len, parsed))
    return {stage: round(scale * sum(seconds[name] for name in names), 2) for stage, names in STAGES.items()}


def _cut(sentences: list[gibbsdep.Sentence], length: int) -> list[gibbsdep.Sentence]:
    """The running text in pieces of one length."""
    fields = ("forms", "lemmas", "upos", "xpos", "feats")
    text = {field: [*itertools.chain(*(getattr(each, field) for each in sentences))] for field in fields}
    return [
        gibbsdep.Sentence.from_words(
            **{field: column[first : first + length] for field, column in text.items()}
        )
        for first in range(0, min(len(text["forms"]), 10_000) - length + 1, length)
    ]


def _time_length(parser: gibbsdep.Parser, sentences: list[gibbsdep.Sentence], length: int) -> float:
    pieces, start = _cut(sentences, length), time.process_time()
    list(parser.parse_many(pieces))
    return round(1e6 * (time.process_time() - start) / sum(map(len, pieces)), 1)


def _whole_processes(model: Path, sentences: list[gibbsdep.Sentence]) -> dict[str, tuple[float, float]]:
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "input.conllu")
        for length in (200, 2000):
            gibbsdep.write(_cut(sentences, length)[:1], source)
            usages = [run_measured([*GIBBSDEP, "parse", model, source]) for _ in range(3)]
            seconds = median(usage.wall_seconds for usage in usages)
            results[f"`parse`, one sentence of {length:,} words"] = (seconds, usages[0].peak_megabytes)
        empty_cache = {"NUMBA_CACHE_DIR": folder}
        for name in ("`demo`, first run, compiling", "`demo`, second run"):
            usage = run_measured([*GIBBSDEP, "demo", "--out", Path(folder, "demo")], empty_cache)
            results[name] = (usage.wall_seconds, usage.peak_megabytes)
    return results
