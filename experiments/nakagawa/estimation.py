"""The global features' gain when one setting of their estimation is changed at a time."""

from experiments.common import markdown_table
from experiments.nakagawa.runs import Variant
from experiments.nakagawa.study import FEW_SWEEPS, Study, flags, starred

LANGUAGES = ("zh", "hu")
CHANGES = (
    ("samples", 20),
    ("samples", 1000),
    ("sentence_sigma", 0.1),
    ("sentence_sigma", 0.05),
    ("token_sigma", 1.0),
    ("folds", 2),
)


def main(arguments: list[str] | None = None) -> None:
    given = flags(__doc__).parse_args(arguments)
    study = Study(given, LANGUAGES)
    variants = {"nothing": Variant()} | {
        f"`{name}={value}`": Variant(sweeps=(FEW_SWEEPS,), settings=((name, value),))
        for name, value in CHANGES
    }
    study.run(*variants.values())
    gains = {change: study.gains(variant, FEW_SWEEPS) for change, variant in variants.items()}
    if given.train_words:
        given.train_words *= 4
        larger, variant = Study(given, LANGUAGES), Variant(sweeps=(FEW_SWEEPS,))
        larger.run(variant)
        words = " and ".join(f"{run['train_words']:,}" for run in larger.runs[variant].values())
        gains[f"training words: {words}"] = larger.gains(variant, FEW_SWEEPS)
    rows = [
        [change, *(cell for name in study.gold for cell in (found[name]["a"], starred(found[name])))]
        for change, found in gains.items()
    ]
    header = [cell for name in study.gold for cell in (f"{name}, local", "Gain")]
    table = markdown_table(["Changed", *header], rows)
    study.report("nakagawa_estimation", {"sweeps": FEW_SWEEPS, "gain": gains}, {"nakagawa_estimation": table})


if __name__ == "__main__":
    main()
