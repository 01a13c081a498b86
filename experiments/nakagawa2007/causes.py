"""The global features' gain with more samples or a narrower prior, beside Q's fit to its training data."""

from statistics import mean
from typing import Any

from scipy.stats import spearmanr

from experiments.nakagawa2007.runs import Variant
from experiments.nakagawa2007.study import FEW_SWEEPS, Study, flags, in_full, starred, with_sizes
from experiments.tables import markdown_table

AS_PUBLISHED = "as published"
VARIANTS = {
    AS_PUBLISHED: Variant(),
    "`samples=1000`": Variant(sweeps=(FEW_SWEEPS,), settings=(("samples", 1000),)),
    "`sentence_sigma=0.1`": Variant(sweeps=(FEW_SWEEPS,), settings=(("sentence_sigma", 0.1),)),
}
FITS = {
    "gold_is_best": "Q's best head is right",
    "gold_probability": "Mean Q of the right head",
    "gold_is_drawn": "Gold tree among the samples",
}


def main(arguments: list[str] | None = None) -> None:
    study = Study(flags(__doc__).parse_args(arguments))
    study.run(*VARIANTS.values())
    gains = {change: study.gains(variant, FEW_SWEEPS) for change, variant in VARIANTS.items()}
    fits = {name: {fit: round(run[fit], 2) for fit in FITS} for name, run in study.runs[Variant()].items()}
    results: dict[str, Any] = {"sweeps": FEW_SWEEPS, "fit of Q": fits, "gain": gains}
    if len(fits) > 2:
        drawn = [each["gold_is_drawn"] for each in fits.values()]
        rho, p_value = spearmanr(drawn, [gains[AS_PUBLISHED][name]["difference"] for name in fits])
        results["correlation"] = {"rho": float(rho), "p_value": float(p_value)}
    study.report("causes", results)


def tables(results: dict[str, Any]) -> dict[str, str]:
    fits, gains = results["fit of Q"], results["gain"]
    rows = [
        [name, *fit.values(), *(starred(each[name]) for each in gains.values())] for name, fit in fits.items()
    ]
    means = [
        starred(each["all"] | {"difference": mean(each[name]["difference"] for name in fits)})
        for each in gains.values()
    ]
    rows.append(["mean", *(mean(each[fit] for each in fits.values()) for fit in FITS), *means])
    table = markdown_table(["Treebank", *FITS.values(), *(f"Gain, {change}" for change in gains)], rows)
    lines = [
        f"- Over all test sentences, {change}: {in_full(each['all'])}." for change, each in gains.items()
    ]
    if correlation := results.get("correlation"):
        lines.append(
            "- The rank correlation of the gain as published and the chance of drawing the gold tree "
            f"is {correlation['rho']:.2f}, p = {correlation['p_value']:.2g}."
        )
    return with_sizes(results, {"nakagawa_causes": "\n".join([table, "", *lines])})


if __name__ == "__main__":
    main()
