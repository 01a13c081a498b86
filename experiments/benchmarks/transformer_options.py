"""What the global feature `children` does under the recipe transformer, on dev sets with gold tags."""

from typing import Any

import gibbsdep
from experiments.benchmarks.run import Run
from experiments.common.treebanks import Treebank
from experiments.internals import shared_encoder
from experiments.tables import markdown_table


def measure_treebank(run: Run, treebank: Treebank) -> dict[str, float]:
    assert treebank.dev
    training, dev = gibbsdep.read(treebank.train), gibbsdep.read(treebank.dev)
    options: dict[str, Any] = {
        "recipe": "transformer",
        "encoder": shared_encoder(training, dev),
        "dev": dev,
        "parser_only": True,
    }
    switches: dict[str, Any] = {"with": {"enable": "children"}, "without": {"disable": "children"}}
    parsers = {name: gibbsdep.train(training, **options, **switch) for name, switch in switches.items()}
    return {
        name: round(gibbsdep.evaluate(dev, parser.parse_many(dev)).las, 2) for name, parser in parsers.items()
    }


def measure(run: Run) -> dict[str, Any]:
    return run.each(measure_treebank, "hu_szeged", "ta_ttb", "vi_vtb")


def tables(results: dict[str, Any]) -> dict[str, str]:
    rows = ([name, *(f"{own[each]:.2f}" for each in ("without", "with"))] for name, own in results.items())
    return {"transformer_options": markdown_table(["Dev LAS", "Without `children`", "With"], rows)}
