"""The default beside all global features. It is scored on dev, since it decided what the default is."""

from typing import Any

import gibbsdep
from experiments.benchmarks.accuracy import score
from experiments.benchmarks.run import Run
from experiments.common.treebanks import Treebank
from experiments.tables import markdown_table

ALL_ON = ("--enable", "grand_sibling,trigram,first_child,children,grand_children,ancestor")


def las_of_each(run: Run, treebank: Treebank) -> list[float]:
    gold = gibbsdep.read(treebank.dev or treebank.test)
    models = [
        run.model(treebank, "--parser-only", *flags) for flags in ((), ("--enable", "children"), ALL_ON)
    ]
    return [score(gibbsdep.load(model), gold)["las"] for model in models]


def measure(run: Run) -> dict[str, Any]:
    return run.each(las_of_each, "hu_szeged", "ar_padt", "el_gdt")


def tables(results: dict[str, Any]) -> dict[str, str]:
    rows = [[name, *pair] for name, pair in results.items()]
    return {"optional_features": markdown_table(["Dev LAS", "Default", "With `children`", "All on"], rows)}
