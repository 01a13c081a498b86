"""The decoders side by side, what they add to a parse run, and what `--constraints ud` mends.

python -m experiments.decoders TREEBANKS [--compare hu_szeged nl_lassysmall] [--ud en_ewt]

Needs udtools and ufal.chu_liu_edmonds. The exit status is 1 if a target is missed.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import gibbsdep
from experiments import common
from gibbsdep import trees

SOLVERS = ("ilp-incremental", "ilp-flow", "ilp-multiflow", "lp-relaxed")
SHAPE_DECODERS = ("cle-else-eisner", "lagrangian", "branch-and-bound")
RUNS: dict[str, dict[str, Any]] = {
    "": {},
    "--block-degree 2 --well-nested": {"block_degree": 2, "well_nested": True},
    "--constraints ud": {"constraints": "ud"},
}
#: `parse` keeps this many heads for the solvers, as Martins et al. (2009) do.
_BEST_HEADS = 10
#: The solvers are timed alone on one sentence in so many.
_SOLVER_STRIDE = 10
_SHAPE_SECONDS, _COVERAGE = 1.0, 0.99
_MOST_ADDED_PERCENT, _REPEATS = 50, 3


def least_cpu_seconds(work: Callable[[], object], repeats: int) -> float:
    """Slow work is not repeated."""
    seconds: list[float] = []
    while len(seconds) < repeats and sum(seconds) < 0.5:
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return min(seconds)


def has_shape(heads: Any, block_degree: int, well_nested: bool) -> bool:
    return trees.block_degree(heads) <= block_degree and (not well_nested or trees.is_well_nested(heads))


@cache
def fitting_shape(treebank: common.Treebank) -> dict[str, Any]:
    """As in Corro et al. (2016), the tightest bounds that 99% of the training trees meet."""
    gold = [each.heads for each in gibbsdep.read(treebank.train)]
    well_nested = sum(map(trees.is_well_nested, gold)) >= _COVERAGE * len(gold)
    degree = 1
    while sum(has_shape(heads, degree, well_nested) for heads in gold) < _COVERAGE * len(gold):
        degree += 1
    return {"block_degree": degree, "well_nested": well_nested}


@cache
def log_marginals(treebank: common.Treebank) -> list[np.ndarray]:
    parser = gibbsdep.load(common.trained_model(treebank))
    with np.errstate(divide="ignore"):
        return [np.log(parser.posterior(each).marginals) for each in gibbsdep.read(treebank.test)]


def measure_decoder(treebank: common.Treebank, decoder: str) -> dict[str, Any]:
    parser, gold = gibbsdep.load(common.trained_model(treebank)), gibbsdep.read(treebank.test)
    shape = fitting_shape(treebank) if decoder in SHAPE_DECODERS else {}
    options = shape | {"time_limit": _SHAPE_SECONDS} if shape else {}
    counts: Counter[str] = Counter()
    parsed = list(parser.parse_many(gold, decoder=decoder, counts=counts, **options))
    valid = [each.heads for each in parsed if trees.is_tree(each.heads, single_root=True)]
    if demanded := {"block_degree": 1, "well_nested": True} if decoder == "eisner" else shape:
        valid = [heads for heads in valid if has_shape(heads, **demanded)]
    scores = gibbsdep.evaluate(gold, parsed)
    return shape | {
        "uas": scores.uas,
        "las": scores.las,
        "valid": 100 * len(valid) / len(gold),
        "optimal": 100 - 100 * counts["not_proven_optimal"] / len(gold),
        "timed_out": counts["timed_out"],
        "relative_time": time_relative_to_cle(log_marginals(treebank), decoder, options),
    }


def time_relative_to_cle(matrices: list[np.ndarray], decoder: str, options: dict[str, Any]) -> float:
    if decoder == "cle":
        return 1.0
    if decoder in SOLVERS:
        matrices, options = matrices[::_SOLVER_STRIDE], {"best_heads": _BEST_HEADS}

    def seconds(name: str, **settings: Any) -> float:
        return least_cpu_seconds(lambda: [gibbsdep.decode(each, name, **settings) for each in matrices], 7)

    with warnings.catch_warnings(action="ignore", category=gibbsdep.GibbsdepWarning):  # counted already
        return seconds(decoder, **options) / seconds("cle")


def command_seconds(*arguments: Any) -> float:
    before = os.times()
    subprocess.run([sys.executable, "-m", "gibbsdep", "parse", *arguments], check=True)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def syntax_errors(path: Path) -> int:
    validator = [
        sys.executable,
        "-m",
        "udtools.cli",
        "--lang",
        "ud",
        "--level",
        "3",
        "--max-err",
        "0",
        str(path),
    ]
    run = subprocess.run(validator, capture_output=True, encoding="utf-8", errors="replace")
    report = run.stdout + run.stderr
    if not re.search(r"\*\*\* (PASSED|FAILED)", report):
        raise SystemExit(f"The UD validator gave no verdict:\n{report[-500:]}")
    return len(re.findall(r"\[L\d SYNTAX ", report, re.IGNORECASE))


def measure_runs(treebank: common.Treebank) -> dict[str, dict[str, float]]:
    """The runs take turns, so that a change in the machine's load hits them alike."""
    model, gold = common.trained_model(treebank), gibbsdep.read(treebank.test)
    parser = gibbsdep.load(model)
    results = {flags: {"command": float("inf"), "library": float("inf")} for flags in RUNS}
    with tempfile.TemporaryDirectory() as folder:
        outputs = {flags: Path(folder, f"{number}.conllu") for number, flags in enumerate(RUNS)}
        for flags in [*RUNS] * _REPEATS:
            own = results[flags]
            command = command_seconds(model, treebank.test, "-o", outputs[flags], *flags.split())
            library = least_cpu_seconds(partial(list, parser.parse_many(gold, **RUNS[flags])), 1)
            own.update(command=min(own["command"], command), library=min(own["library"], library))
        for flags, output in outputs.items():
            scores = gibbsdep.evaluate(gold, gibbsdep.read(output))
            results[flags].update(uas=scores.uas, las=scores.las, syntax_errors=syntax_errors(output))
    return results


def measure_cle() -> list[list[float]]:
    """The rows of `cle_speed`'s table."""
    script = [sys.executable, "-m", "experiments.cle_speed"]
    table = subprocess.run(script, check=True, stdout=subprocess.PIPE, text=True, cwd=common.ROOT).stdout
    return [[float(cell) for cell in row.split("|")] for row in re.findall(r"(?m)^\| (\d.*) \|$", table)]


def added_percent(runs: dict[str, dict[str, float]], flags: str, kind: str) -> float:
    return 100 * (runs[flags][kind] / runs[""][kind] - 1)


def decoder_row(name: str, decoder: str, own: dict[str, Any]) -> list[Any]:
    shape = f", degree {own['block_degree']}" if "block_degree" in own else ""
    title = f"{name}, `{decoder}`{shape}{', well nested' * own.get('well_nested', False)}"
    ratio = f"{own['relative_time']:,.{int(own['relative_time'] < 100)}f}"
    return [title, f"{own['uas']:.2f}", f"{own['las']:.2f}", own["valid"], own["optimal"], ratio]


def run_row(runs: dict[str, dict[str, float]], flags: str) -> list[Any]:
    own, title = runs[flags], f"`{flags}`" if flags else "none"
    times = [
        f"{own[kind]:.2f} s" + f" ({added_percent(runs, flags, kind):+.0f}%)" * bool(flags)
        for kind in ("command", "library")
    ]
    return [title, f"{own['uas']:.2f}", f"{own['las']:.2f}", own["syntax_errors"], *times]


def write_tables(results: dict[str, Any]) -> None:
    header = ["treebank, decoder", "UAS", "LAS", "valid trees, %", "proven optimal, %", "time, `cle` = 1"]
    rows = [decoder_row(name, *item) for name, own in results["decoders"].items() for item in own.items()]
    common.write_table("decoders", common.markdown_table(header, rows))
    header = ["flags", "UAS", "LAS", "syntax errors", "whole command", "parsing alone"]
    rows = [run_row(results["runs"], flags) for flags in results["runs"]]
    common.write_table("constraints", common.markdown_table(header, rows))
    header = ["words", "`cle`, one root", "`cle`, any number of roots", "ufal, any number of roots"]
    rows = [[int(words), *times] for words, *times in results["cle"]]
    common.write_table("cle-speed", common.markdown_table(header, rows))


def misses(results: dict[str, Any]) -> Iterator[str]:
    for name, by_decoder in results["decoders"].items():
        yield from (
            f"{key} gave invalid trees on {name}" for key, own in by_decoder.items() if own["valid"] < 100
        )
    for words, *ours, theirs in results["cle"]:
        if max(ours) > theirs:
            yield f"cle is slower than ufal at {words:.0f} words"
    runs = results["runs"]
    for flags in runs:
        if added_percent(runs, flags, "command") >= _MOST_ADDED_PERCENT:
            yield f"{flags} adds {_MOST_ADDED_PERCENT}% or more to a run"
    plain, mended = runs[""], runs["--constraints ud"]
    if 2 * mended["syntax_errors"] > plain["syntax_errors"]:
        yield "--constraints ud leaves over half of the syntax errors"
    if mended["las"] < plain["las"]:
        yield "--constraints ud costs LAS"


def main() -> None:
    command = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    command.add_argument("treebanks", type=Path)
    command.add_argument("--compare", nargs="+", default=["hu_szeged", "nl_lassysmall"], metavar="NAME")
    command.add_argument("--ud", default="en_ewt", metavar="NAME")
    arguments = command.parse_args()
    *compared, ud = common.find_treebanks(arguments.treebanks, [*arguments.compare, arguments.ud])
    results = {
        "decoders": {
            each.name: {
                name: common.remembered(f"decoder-{name}", each, partial(measure_decoder, each, name))
                for name in ("cle", "eisner", *SOLVERS, *SHAPE_DECODERS)
            }
            for each in compared
        },
        "runs": common.remembered("decoder-runs", ud, partial(measure_runs, ud)),
        "cle": measure_cle(),
    }
    common.save_results("decoders", results, [*compared, ud])
    write_tables(results)
    if missed := list(misses(results)):
        raise SystemExit("Missed: " + "; ".join(missed))


if __name__ == "__main__":
    main()
