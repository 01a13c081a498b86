"""What decides the gain in Chinese and Czech: UD's coordination, the estimator, the sampler or the data."""

from typing import Any, NamedTuple

from experiments.common.study import flags, starred, treebanks_in, with_size
from experiments.nakagawa2007.runs import DataOptions, Variant
from experiments.nakagawa2007.variants import FEW_SWEEPS, VariantParses, start_study
from experiments.tables import markdown_table


class Change(NamedTuple):
    variant: Variant = Variant(FEW_SWEEPS)
    conjunctions_head: bool = False
    train_words: int | None = None
    decoder: str | None = None


LANGUAGES = ("zh", "cs")
LONGEST = 100
CHANGES = {
    "Nothing": Change(),
    "Conjunctions are heads": Change(conjunctions_head=True),
    "`samples=600`": Change(Variant(FEW_SWEEPS, settings=(("samples", 600),))),
    "`sentence_sigma=0.1`": Change(Variant(FEW_SWEEPS, settings=(("sentence_sigma", 0.1),))),
    "500 sweeps": Change(Variant()),
    "Eisner for both": Change(decoder="eisner"),
    "At most 14,000 training words": Change(train_words=14_000),
}


def main(arguments: list[str] | None = None) -> None:
    study, gains, on_short = (
        start_study("coordination", flags(__doc__).parse_args(arguments), LANGUAGES),
        {},
        {},
    )
    for name, change in CHANGES.items():
        fewest = min(filter(None, (study.size.train_words, change.train_words)), default=None)
        data = DataOptions(fewest, study.size.test_words, change.conjunctions_head)
        parses = VariantParses(study, [change.variant], data)
        gains[name] = parses.gains(change.variant, change.decoder)
        on_short[name] = parses.gains_up_to(LONGEST, change.variant, change.decoder)
    study.report({"gain": gains, "gain on short sentences": on_short})


def tables(results: dict[str, Any]) -> dict[str, str]:
    gains, on_short = results["gain"], results["gain on short sentences"]
    names = treebanks_in(gains["Nothing"])

    def cells(change: str, name: str) -> list[Any]:
        return [gains[change][name]["a"], starred(gains[change][name]), starred(on_short[change][name])]

    rows = [[change, *(cell for name in names for cell in cells(change, name))] for change in gains]
    header = [cell for name in names for cell in (f"{name}, local", "Gain", f"Up to {LONGEST} words")]
    return with_size(results, {"nakagawa_coordination": markdown_table(["Changed", *header], rows)})


if __name__ == "__main__":
    main()
