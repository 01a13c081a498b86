"""The global features' gain with more samples or a narrower prior, beside Q's fit to its training data."""

from statistics import mean

from scipy.stats import spearmanr

from experiments.common import markdown_table
from experiments.nakagawa.runs import Variant
from experiments.nakagawa.study import FEW_SWEEPS, Study, flags, in_full, starred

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
    rows = [
        [name, *fit.values(), *(starred(each[name]) for each in gains.values())] for name, fit in fits.items()
    ]
    means = [
        starred(each["all"] | {"difference": mean(each[name]["difference"] for name in fits)})
        for each in gains.values()
    ]
    rows.append(["mean", *(mean(each[fit] for each in fits.values()) for fit in FITS), *means])
    table = markdown_table(["Treebank", *FITS.values(), *(f"Gain, {change}" for change in gains)], rows)
    pooled = (
        f"\n- Over all test sentences, {change}: {in_full(each['all'])}." for change, each in gains.items()
    )
    table += "\n" + "".join(pooled)
    results = {"sweeps": FEW_SWEEPS, "fit of Q": fits, "gain": gains}
    if len(fits) > 2:
        drawn = [each["gold_is_drawn"] for each in fits.values()]
        rho, p_value = map(
            float, spearmanr(drawn, [gains[AS_PUBLISHED][name]["difference"] for name in fits])
        )
        results["correlation"] = {"rho": rho, "p_value": p_value}
        table += (
            "\n- The rank correlation of the gain as published and the chance of drawing the gold tree "
            f"is {rho:.2f}, p = {p_value:.2g}."
        )
    study.report("nakagawa_causes", results, {"nakagawa_causes": table})


if __name__ == "__main__":
    main()
