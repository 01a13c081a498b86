"""The global features' gain with equation 10 as printed, and with the gold tree among its samples."""

from statistics import fmean
from typing import Any

from experiments.common.study import (
    flags,
    starred,
    treebanks_in,
    with_size,
)
from experiments.nakagawa2007.runs import Variant
from experiments.nakagawa2007.variants import (
    FEW_SWEEPS,
    VariantParses,
    start_study,
)
from experiments.tables import markdown_table

VARIANTS = {
    "As printed": Variant(FEW_SWEEPS, settings=(("gold_sample", 0),)),
    "With the gold tree": Variant(FEW_SWEEPS),
}


def main(arguments: list[str] | None = None) -> None:
    study = start_study("estimation", flags(__doc__).parse_args(arguments))
    parses = VariantParses(study, [*VARIANTS.values()])
    study.report({"gain": {name: parses.gains(each) for name, each in VARIANTS.items()}})


def tables(results: dict[str, Any]) -> dict[str, str]:
    gains = results["gain"]
    names = treebanks_in(gains["As printed"])
    rows = [[name, *(starred(found[name]) for found in gains.values())] for name in names]
    means = (fmean(found[name]["difference"] for name in names) for found in gains.values())
    rows.append(["mean", *(f"{each:+.2f}" for each in means)])
    return with_size(results, {"nakagawa_estimation": markdown_table(["Gain in UAS", *gains], rows)})


if __name__ == "__main__":
    main()
