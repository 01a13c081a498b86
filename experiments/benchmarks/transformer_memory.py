"""What the recipe transformer needs to train on two million words."""

from typing import Any

import gibbsdep
from experiments.benchmarks.large_training import COPIES, copies
from experiments.benchmarks.run import TRANSFORMER, Run
from experiments.common import store


def measure(run: Run) -> dict[str, Any]:
    treebank = run.treebank("en_ewt")
    sentences = gibbsdep.read(treebank.train)
    large = treebank._replace(train=store.place_for("copies", treebank, ".conllu"))
    gibbsdep.write(copies(sentences, COPIES), large.train)
    return {"words": COPIES * sum(map(len, sentences))} | run.training_cost(large, *TRANSFORMER)


def tables(results: dict[str, Any]) -> dict[str, str]:
    minutes, gigabytes = results["cpu_seconds"] / 60, results["peak_megabytes"] / 1000
    words = results["words"]
    return {"transformer_memory": f"{words:,} words take {minutes:.0f} CPU minutes and {gigabytes:.1f} GB."}
