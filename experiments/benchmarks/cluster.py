"""What a chunk of plain text costs a Dask cluster's client, scheduler and worker. Needs gibbsdep[dask]."""

import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

import gibbsdep
from experiments import internals
from experiments.benchmarks.run import Run
from experiments.common import store
from experiments.common.treebanks import Treebank
from experiments.tables import markdown_table

WORDS = 1_500_000
_SENTENCES_IN_PARAGRAPH = 5
_CORPUS_WORDS, _DOLLARS_A_CORE_HOUR, _WORKERS = 1e10, 0.05, 20
_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
_ROLES = ("client", "scheduler", "worker")


def measure(run: Run) -> dict[str, Any]:
    treebank = run.treebank("en_ewt")
    parser = gibbsdep.load(run.model(treebank))
    with tempfile.TemporaryDirectory(dir=store.WORK) as name, _cluster(Path(name)) as (address, processes):
        text, output, reports = Path(name, "in.txt"), Path(name, "out.conllu"), []
        _write_text(treebank, text)

        def note(words: int, share: float | None) -> None:
            reports.append([words, time.process_time(), *map(_cpu_seconds, processes)])

        internals.parse_on_cluster(parser, text, output, address, note)
        sizes = {"input_bytes": text.stat().st_size, "output_bytes": output.stat().st_size}
    # From the first chunk's result to the last one's, which leaves out start-up.
    spent = (last - first for first, last in zip(reports[0], reports[-1], strict=True))
    costs = dict(zip(("words", *_ROLES), spent, strict=True)) | {"chunks": len(reports) - 1}
    return {"treebank": treebank.name, "words": WORDS, "costs": costs} | sizes


def _write_text(treebank: Treebank, path: Path) -> None:
    """The sentences that the model was not trained on, over and over."""
    sentences = [each for path in (treebank.test, treebank.dev) if path for each in gibbsdep.read(path)]
    written = 0
    with open(path, "w", encoding="utf-8") as file:
        for number, sentence in enumerate(itertools.cycle(sentences), 1):
            file.write(sentence.text + (" " if number % _SENTENCES_IN_PARAGRAPH else "\n\n"))
            written += len(sentence)
            if written >= WORDS:
                return


@contextmanager
def _cluster(folder: Path) -> Iterator[tuple[str, list[psutil.Popen]]]:
    """The address and the processes of a scheduler and one worker."""
    processes = [_start_dask(folder, "scheduler", "--port", "0", "--scheduler-file", "scheduler.json")]
    try:
        address = _address_in(folder / "scheduler.json")
        processes.append(_start_dask(folder, "worker", address, "--nthreads", "1", "--no-nanny"))
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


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


def _cpu_seconds(process: psutil.Process) -> float:
    times = process.cpu_times()
    return times.user + times.system


def tables(results: dict[str, Any]) -> dict[str, str]:
    costs = results["costs"]
    seconds_a_word = costs["worker"] / costs["words"]
    rows = [
        ("Words in a chunk", f"{costs['words'] / costs['chunks']:,.0f}"),
        *(
            (f"CPU time for a chunk: {role}", f"{1000 * costs[role] / costs['chunks']:,.1f} ms")
            for role in _ROLES
        ),
        (
            "Estimate: workers that can be kept busy",
            f"{int(costs['worker'] / max(costs['client'], costs['scheduler'])):,}",
        ),
    ]
    core_hours, copies = _CORPUS_WORDS * seconds_a_word / 3600, _CORPUS_WORDS / results["words"]
    estimates = [
        ("CPU time", f"{core_hours:,.0f} core-hours"),
        (f"Time on {_WORKERS} workers", f"{60 * core_hours / _WORKERS:.0f} minutes"),
        (f"Cost at ${_DOLLARS_A_CORE_HOUR} a core-hour", f"${core_hours * _DOLLARS_A_CORE_HOUR:,.0f}"),
        *(
            (f"Uncompressed {side}", f"{copies * results[f'{side}_bytes'] / 1e9:,.0f} GB")
            for side in ("input", "output")
        ),
    ]
    return {
        "cluster": markdown_table([f"{results['treebank']}, plain text", ""], rows),
        "cluster-estimate": markdown_table(["Ten billion words", "Estimate"], estimates),
    }
