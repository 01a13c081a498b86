"""Measure accuracy, calibration and speed, and fill the tables of docs/benchmarks.md.

Run: python -m experiments.headline TREEBANKS --udpipe-model EN_EWT.udpipe [PART...]
"""

import argparse
from pathlib import Path

from experiments import common
from experiments.headline import accuracy, costs, speed

PARTS = ("accuracy", "without-dev", "columns", "features", "speed", "costs", "training")


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("folder", type=Path, help="one subfolder a treebank")
    arguments.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; all by default")
    arguments.add_argument("--udpipe-model", type=Path, help="a UDPipe parser for en_ewt; `speed` needs it")
    arguments.add_argument(
        "--jobs", type=int, default=1, help="treebanks at a time; timings always run alone"
    )
    given = arguments.parse_intermixed_args()
    parts = given.parts or PARTS
    if not set(parts) <= set(PARTS):
        arguments.error(f"choose parts from {', '.join(PARTS)}")
    if "speed" in parts and not given.udpipe_model:
        arguments.error("`speed` needs --udpipe-model")

    def treebank(name: str) -> common.Treebank:
        return common.find_treebanks(given.folder, [name])[0]

    if "accuracy" in parts:
        accuracy.report(common.find_treebanks(given.folder), given.jobs)
    if "without-dev" in parts:
        accuracy.report_without_dev(common.find_treebanks(given.folder), given.jobs)
    if "columns" in parts:
        accuracy.report_missing_columns(treebank("en_ewt"))
    if "features" in parts:
        accuracy.report_features([treebank(name) for name in ("hu_szeged", "ar_padt", "el_gdt")], given.jobs)
    if "speed" in parts:
        speed.report_parsing(treebank("en_ewt"), given.udpipe_model)
    if "costs" in parts:
        costs.report(treebank("en_ewt"))
    if "training" in parts:
        speed.report_training(treebank("hu_szeged"), treebank("en_ewt"))


if __name__ == "__main__":
    main()
