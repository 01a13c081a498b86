"""The decoders side by side, what they add to a parse run, and what `--constraints ud` mends."""

import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import gibbsdep
from experiments.benchmarks.run import Run
from experiments.common.processes import GIBBSDEP, run_measured
from experiments.common.treebanks import Treebank
from experiments.common.udtools import validation_errors
from experiments.corro2016.bounds import SHAPE_DECODERS, fitting_shape, has_shape
from experiments.internals import is_tree
from experiments.tables import markdown_table

SOLVERS = ("ilp-incremental", "ilp-flow", "ilp-multiflow", "lp-relaxed")
RUNS: dict[str, dict[str, Any]] = {
    "": {},
    "--block-degree 2 --well-nested": {"block_degree": 2, "well_nested": True},
    "--constraints ud": {"constraints": "ud"},
}
#: Every run starts from this, which a later flag overrules.
_NO_RULES = ("--constraints", "none")
#: `parse` keeps this many heads for the solvers, as Martins et al. (2009) do.
_BEST_HEADS = 10
#: The solvers are timed alone on one sentence in so many.
_SOLVER_STRIDE = 10
_SHAPE_SECONDS = 1.0
#: For timing `cle` alone: the number of random matrices, by sentence length.
_MATRICES = {25: 400, 200: 20}


def least_cpu_seconds(work: Callable[[], object], repeats: int) -> float:
    """Slow work is not repeated."""
    seconds: list[float] = []
    while len(seconds) < repeats and sum(seconds) < 0.5:
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return min(seconds)


@cache
def log_marginals(model: Path, gold: Path) -> list[np.ndarray]:
    parser = gibbsdep.load(model)
    with np.errstate(divide="ignore"):
        return [np.log(parser.posterior(each).marginals) for each in gibbsdep.read(gold)]


def measure_decoder(run: Run, treebank: Treebank, decoder: str) -> dict[str, Any]:
    model, source = run.parser(treebank), run.held_out(treebank)
    parser, gold = gibbsdep.load(model), gibbsdep.read(source)
    shape = fitting_shape(treebank) if decoder in SHAPE_DECODERS else {}
    options: dict[str, Any] = shape | {"time_limit": _SHAPE_SECONDS} if shape else {}
    counts: Counter[str] = Counter()
    parsed = list(parser.parse_many(gold, decoder=decoder, constraints="none", counts=counts, **options))
    valid = [each.heads for each in parsed if is_tree(each.heads, single_root=True)]
    if demanded := {"block_degree": 1, "well_nested": True} if decoder == "eisner" else shape:
        valid = [heads for heads in valid if has_shape(heads, **demanded)]
    scores = gibbsdep.evaluate(gold, parsed)
    return shape | {
        "uas": scores.uas,
        "las": scores.las,
        "valid": 100 * len(valid) / len(gold),
        "optimal": 100 - 100 * counts["not_proven_optimal"] / len(gold),
        "timed_out": counts["timed_out"],
        "relative_time": time_relative_to_cle(log_marginals(model, source), decoder, options),
    }


def time_relative_to_cle(matrices: list[np.ndarray], decoder: str, options: dict[str, Any]) -> float:
    if decoder == "cle":
        return 1.0
    if decoder in SOLVERS:
        matrices, options = matrices[::_SOLVER_STRIDE], {"best_heads": _BEST_HEADS}

    def seconds(name: str, **settings: Any) -> float:
        gibbsdep.decode(matrices[0], name, **settings)  # compiles, if need be
        return least_cpu_seconds(lambda: [gibbsdep.decode(each, name, **settings) for each in matrices], 7)

    with warnings.catch_warnings(action="ignore", category=gibbsdep.GibbsdepWarning):  # counted already
        return seconds(decoder, **options) / seconds("cle")


def measure_runs(run: Run, treebank: Treebank) -> dict[str, dict[str, float]]:
    """The runs take turns, so that a change in the machine's load hits them alike."""
    model, source = run.parser(treebank), run.held_out(treebank)
    parser, gold = gibbsdep.load(model), gibbsdep.read(source)
    results = {flags: {"command": float("inf"), "library": float("inf")} for flags in RUNS}
    with tempfile.TemporaryDirectory() as folder:
        outputs = {flags: Path(folder, f"{number}.conllu") for number, flags in enumerate(RUNS)}
        for flags in [*RUNS] * run.rounds:
            own = results[flags]
            options: dict[str, Any] = {"constraints": "none"} | RUNS[flags]
            usage = run_measured(
                [*GIBBSDEP, "parse", model, source, "-o", outputs[flags], *_NO_RULES, *flags.split()]
            )
            library = least_cpu_seconds(partial(list, parser.parse_many(gold, **options)), 1)
            own.update(command=min(own["command"], usage.cpu_seconds), library=min(own["library"], library))
        for flags, output in outputs.items():
            scores, errors = (
                gibbsdep.evaluate(gold, gibbsdep.read(output)),
                validation_errors(output, level=3),
            )
            syntax = sum(count for name, count in errors.items() if name.upper().startswith("SYNTAX"))
            results[flags].update(uas=scores.uas, las=scores.las, syntax_errors=syntax)
    return results


def time_cle(n: int, count: int) -> list[float]:
    """Microseconds a call for `cle` with one root, for `cle` with any number, and for ufal's decoder."""
    from ufal.chu_liu_edmonds import chu_liu_edmonds

    ours = list(np.random.default_rng(0).normal(size=(count, n, n + 1)))
    theirs = [np.vstack([np.full(n + 1, np.nan), scores]) for scores in ours]  # with a row for the root
    with_any_roots = partial(gibbsdep.decode, single_root=False)
    if [with_any_roots(each).tolist() for each in ours] != [chu_liu_edmonds(each)[0][1:] for each in theirs]:
        raise SystemExit("The two decoders disagree, so their times cannot be compared.")

    def microseconds(decoder: Callable[[np.ndarray], object], matrices: list[np.ndarray]) -> float:
        return 1e6 / count * least_cpu_seconds(lambda: [*map(decoder, matrices)], 7)

    return [
        microseconds(gibbsdep.decode, ours),
        microseconds(with_any_roots, ours),
        microseconds(chu_liu_edmonds, theirs),
    ]


def measure(run: Run) -> dict[str, Any]:
    decoders = {
        each.name: {
            name: run.remembered(f"decoder-{name}", each, partial(measure_decoder, run, each, name))
            for name in ("cle", "eisner", *SOLVERS, *SHAPE_DECODERS)
        }
        for each in run.treebanks("hu_szeged", "nl_lassysmall")
    }
    ud = run.treebank("en_ewt")
    return {
        "decoders": decoders,
        "runs": run.remembered("decoder-runs", ud, partial(measure_runs, run, ud)),
        "cle": [[n, *time_cle(n, count)] for n, count in _MATRICES.items()],
    }


def added_percent(runs: dict[str, dict[str, float]], flags: str, kind: str) -> float:
    return 100 * (runs[flags][kind] / runs[""][kind] - 1)


def decoder_row(name: str, decoder: str, own: dict[str, Any]) -> list[Any]:
    shape = f", degree {own['block_degree']}" if "block_degree" in own else ""
    title = f"{name}, `{decoder}`{shape}{', well nested' * own.get('well_nested', False)}"
    ratio = f"{own['relative_time']:,.{int(own['relative_time'] < 100)}f}"
    return [title, f"{own['uas']:.2f}", f"{own['las']:.2f}", own["valid"], own["optimal"], ratio]


def run_row(runs: dict[str, dict[str, float]], flags: str) -> list[Any]:
    own, title = runs[flags], f"`{flags}`" if flags else "`--constraints none`"
    times = [
        f"{own[kind]:.2f} s" + f" ({added_percent(runs, flags, kind):+.0f}%)" * bool(flags)
        for kind in ("command", "library")
    ]
    return [title, f"{own['uas']:.2f}", f"{own['las']:.2f}", own["syntax_errors"], *times]


def tables(results: dict[str, Any]) -> dict[str, str]:
    return {
        "decoders": markdown_table(
            ["treebank, decoder", "UAS", "LAS", "valid trees, %", "proven optimal, %", "time, `cle` = 1"],
            [decoder_row(name, *item) for name, own in results["decoders"].items() for item in own.items()],
        ),
        "constraints": markdown_table(
            ["flags", "UAS", "LAS", "syntax errors", "whole command", "parsing alone"],
            [run_row(results["runs"], flags) for flags in results["runs"]],
        ),
        "cle-speed": markdown_table(
            ["words", "`cle`, one root", "`cle`, any number of roots", "ufal, any number of roots"],
            [[int(words), *times] for words, *times in results["cle"]],
        ),
    }
