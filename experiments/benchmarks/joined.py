"""Whether more weights help a large treebank: all those in the Latin script, joined into one."""

from statistics import fmean
from typing import Any

import gibbsdep
from experiments.benchmarks.run import Run
from experiments.common import store
from experiments.common.treebanks import Treebank
from experiments.tables import markdown_table

NAMES = "ca_ancora cs_cltt en_ewt es_conll06 eu_conll07 hu_szeged it_partut nl_lassysmall pt_bosque tr_imst"
LIMITS = (1 << 22, 1 << 24)


def measure(run: Run) -> dict[str, Any]:
    """It scores on the dev sets, since it decided the limit."""
    treebanks = run.treebanks(*NAMES.split())
    training = [sentence for each in treebanks for sentence in gibbsdep.read(each.train)]
    devs = [gibbsdep.read(each.dev) for each in treebanks if each.dev]
    paths = [store.place_for(f"joined-{split}", treebanks[0], ".conllu") for split in ("train", "dev")]
    gibbsdep.write(training, paths[0])
    gibbsdep.write((sentence for dev in devs for sentence in dev), paths[1])
    joined, results = Treebank("joined", paths[0], paths[1], paths[1]), {}
    for limit in LIMITS:
        flags = "--parser-only", "--set", f"most_weights={limit}"
        parser = gibbsdep.load(run.model(joined, *flags))
        las = fmean(gibbsdep.evaluate(dev, parser.parse_many(dev)).las for dev in devs)
        results[limit] = {"las": round(las, 2)} | run.training_cost(joined, *flags)
    return {"words": sum(map(len, training)), "limits": results}


def tables(results: dict[str, Any]) -> dict[str, str]:
    costs = "cpu_seconds", "peak_megabytes", "file_megabytes"
    rows = [
        [f"{int(limit):,} weights", f"{own['las']:.2f}", *(round(own[key]) for key in costs)]
        for limit, own in results["limits"].items()
    ]
    header = [f"{results['words']:,} words", "Mean dev LAS", "CPU seconds", "Peak memory, MB", "File, MB"]
    return {"joined": markdown_table(header, rows)}
