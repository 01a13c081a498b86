"""The global features' gain when one setting of their estimation is changed, and again on more data."""

from typing import Any

from experiments.common import markdown_table
from experiments.nakagawa.runs import Variant
from experiments.nakagawa.study import FEW_SWEEPS, Study, flags, starred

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
    rows = [
        [change, *(cell for name in study.gold for cell in (found[name]["a"], starred(found[name])))]
        for change, found in gains.items()
    ]
    header = [cell for name in study.gold for cell in (f"{name}, local", "Gain")]
    table = markdown_table(["Changed", *header], rows)
    study.report("nakagawa_estimation", {"sweeps": FEW_SWEEPS, "gain": gains}, {"nakagawa_estimation": table})


if __name__ == "__main__":
    main()
