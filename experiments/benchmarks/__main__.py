"""Run benchmarks, print their tables, and record them. experiments/benchmarks/README.md describes each."""

import argparse
import importlib
from collections.abc import Sequence
from pathlib import Path

from experiments.benchmarks.run import Run
from experiments.results import report

BENCHMARKS = (
    "raw_text",
    "validity",
    "text_speed",
    "line_breaks",
    "accuracy",
    "without_dev",
    "other_genre",
    "neural_text",
    "neural",
    "neural_options",
    "transformer_text",
    "transformer_memory",
    "transformer_options",
    "learning_curves",
    "teacher",
    "borrowing",
    "multilingual_base",
    "missing_columns",
    "optional_features",
    "coverage",
    "coherence",
    "patterns",
    "given_arcs",
    "constructions",
    "search_speed",
    "planted_errors",
    "planted_tags",
    "decoders",
    "speed",
    "costs",
    "training",
    "large_training",
    "joined",
    "scaling",
    "documents",
    "cluster",
    "server",
    "annotator",
)


def main(arguments: Sequence[str] | None = None) -> None:
    command = argparse.ArgumentParser(prog="python -m experiments.benchmarks", description=__doc__)
    add = command.add_argument
    add("folder", type=Path, help="holds a subfolder for each treebank")
    add("benchmarks", nargs="+", choices=BENCHMARKS, metavar="BENCHMARK", help=", ".join(BENCHMARKS))
    add("--only", nargs="+", default=[], metavar="NAME", help="these treebanks; only prints")
    add("--split", choices=("test", "dev"), default="test", help="what to score on; dev only prints")
    add("--save", action="store_true", help="record the results even with --only or --split dev")
    add("--jobs", type=int, default=1, help="treebanks at a time; speed is always measured alone")
    add("--keep", choices=("models", "all"), help="reuse these from earlier runs, though the code changed")
    add("--udpipe", type=Path, metavar="FOLDER", help="holds NAME.udpipe and NAME-tagger.udpipe")
    add("--genre", type=Path, metavar="FILE", help="UD's English PUD, for other_genre and patterns")
    add("--rounds", type=int, default=Run.rounds, help="runs of each timed command")
    flags = vars(command.parse_args(arguments))
    benchmarks = flags.pop("benchmarks")
    save = flags.pop("save") or (not flags["only"] and flags["split"] == "test")
    for name in benchmarks:
        run = Run(**flags)
        results = importlib.import_module(f"experiments.benchmarks.{name}").measure(run)
        report(f"benchmarks.{name}", results, run.used, save)


if __name__ == "__main__":
    main()
