"""The global features' gain under a narrower prior, beside how well Q fits its own training data."""

from statistics import mean

from scipy.stats import spearmanr

from experiments.common import markdown_table
from experiments.nakagawa.runs import Variant
from experiments.nakagawa.study import FEW_SWEEPS, Study, flags, in_full, starred

VARIANTS = {"0.25": Variant(), "0.1": Variant(sweeps=(FEW_SWEEPS,), settings=(("sentence_sigma", 0.1),))}
FITS = {
    "gold_is_best": "Q's best head is right",
    "gold_probability": "Mean Q of the right head",
    "gold_is_drawn": "Gold tree among the samples",
}


def main(arguments: list[str] | None = None) -> None:
    study = Study(flags(__doc__).parse_args(arguments))
    study.run(*VARIANTS.values())
    gains = {sigma: study.gains(variant, FEW_SWEEPS) for sigma, variant in VARIANTS.items()}
    fits = {name: {fit: round(run[fit], 2) for fit in FITS} for name, run in study.runs[Variant()].items()}
    rows = [
        [name, *fit.values(), *(starred(each[name]) for each in gains.values())] for name, fit in fits.items()
    ]
    means = [
        starred(each["all"] | {"difference": mean(each[name]["difference"] for name in fits)})
        for each in gains.values()
    ]
    rows.append(["mean", *(mean(each[fit] for each in fits.values()) for fit in FITS), *means])
    table = markdown_table(["Treebank", *FITS.values(), *(f"Gain, σ' = {sigma}" for sigma in gains)], rows)
    table += f"\n\nOver all test sentences, the gain with σ' = 0.1 is {in_full(gains['0.1']['all'])}."
    results = {"sweeps": FEW_SWEEPS, "fit of Q": fits, "gain by sentence_sigma": gains}
    if len(fits) > 2:
        drawn = [each["gold_is_drawn"] for each in fits.values()]
        rho, p_value = map(float, spearmanr(drawn, [gains["0.25"][name]["difference"] for name in fits]))
        results["correlation"] = {"rho": rho, "p_value": p_value}
        table += (
            "\nThe rank correlation of the gain with σ' = 0.25 and the chance of drawing the gold tree "
            f"is {rho:.2f}, p = {p_value:.2g}."
        )
    study.report("nakagawa_prior", results, {"nakagawa_prior": table})


if __name__ == "__main__":
    main()
