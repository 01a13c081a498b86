"""The global features' gain with equation 10 as printed, and with the gold tree among its samples."""

from statistics import fmean
from typing import Any

from experiments.common.decoder_papers import starred
from experiments.nakagawa2007.runs import Variant
from experiments.nakagawa2007.study import FEW_SWEEPS, Study, flags, treebanks_in, with_sizes
from experiments.tables import markdown_table

VARIANTS = {
    "As printed": Variant(FEW_SWEEPS, settings=(("gold_sample", 0),)),
    "With the gold tree": Variant(FEW_SWEEPS),
}


def main(arguments: list[str] | None = None) -> None:
    study = Study(flags(__doc__).parse_args(arguments))
    study.run(*VARIANTS.values())
    study.report("estimation", {"gain": {name: study.gains(each) for name, each in VARIANTS.items()}})


def tables(results: dict[str, Any]) -> dict[str, str]:
    gains = results["gain"]
    names = treebanks_in(gains["As printed"])
    rows = [[name, *(starred(found[name]) for found in gains.values())] for name in names]
    means = (fmean(found[name]["difference"] for name in names) for found in gains.values())
    rows.append(["mean", *(f"{each:+.2f}" for each in means)])
    return with_sizes(results, {"nakagawa_estimation": markdown_table(["Gain in UAS", *gains], rows)})


if __name__ == "__main__":
    main()
