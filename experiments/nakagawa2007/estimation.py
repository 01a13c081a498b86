"""The global features' gain when one setting of their estimation is changed, and again on more data."""

from typing import Any

from experiments.nakagawa2007.runs import Variant
from experiments.nakagawa2007.study import FEW_SWEEPS, Study, flags, starred, treebanks_in, with_sizes
from experiments.tables import markdown_table

LANGUAGES = ("zh", "hu")


def changed(name: str, value: float) -> dict[str, Variant]:
    return {f"`{name}={value}`": Variant(sweeps=(FEW_SWEEPS,), settings=((name, value),))}


VARIANTS = {
    "nothing": Variant(),
    **changed("samples", 20),
    **changed("samples", 1000),
    **changed("sentence_sigma", 0.1),
    **changed("sentence_sigma", 0.05),
    **changed("token_sigma", 1.0),
    **changed("folds", 2),
}
ON_MORE_DATA = {
    "nothing": Variant(sweeps=(FEW_SWEEPS,)),
    **changed("sentence_sigma", 0.05),
    **changed("token_sigma", 1.0),
    "no `ancestor`": Variant(sweeps=(FEW_SWEEPS,), disable=("ancestor",)),
}


def measure(study: Study, variants: dict[str, Variant]) -> dict[str, Any]:
    study.run(*variants.values())
    return {change: study.gains(variant, FEW_SWEEPS) for change, variant in variants.items()}


def main(arguments: list[str] | None = None) -> None:
    given = flags(__doc__).parse_args(arguments)
    study = Study(given, LANGUAGES)
    gains = measure(study, VARIANTS)
    if given.train_words:
        given.train_words *= 4
        larger = measure(Study(given, LANGUAGES), ON_MORE_DATA)
        gains |= {f"up to {given.train_words:,} words; {change}": each for change, each in larger.items()}
    study.report("estimation", {"sweeps": FEW_SWEEPS, "gain": gains})


def tables(results: dict[str, Any]) -> dict[str, str]:
    gains = results["gain"]
    names = treebanks_in(gains["nothing"])
    rows = [
        [change, *(cell for name in names for cell in (found[name]["a"], starred(found[name])))]
        for change, found in gains.items()
    ]
    header = [cell for name in names for cell in (f"{name}, local", "Gain")]
    return with_sizes(results, {"nakagawa_estimation": markdown_table(["Changed", *header], rows)})


if __name__ == "__main__":
    main()
