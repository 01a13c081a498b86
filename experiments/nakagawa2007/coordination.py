"""Whether the gain in Chinese and Czech is held back by the estimator, or by UD's coordination."""

from typing import Any

from experiments.common.decoder_papers import starred
from experiments.nakagawa2007.runs import Variant
from experiments.nakagawa2007.study import FEW_SWEEPS, Study, flags, treebanks_in, with_sizes
from experiments.tables import markdown_table

LANGUAGES = ("zh", "cs")
#: For each row, whether conjunctions are heads, and the variant.
ROWS = {
    "Nothing": (False, Variant(FEW_SWEEPS)),
    "Conjunctions are heads": (True, Variant(FEW_SWEEPS)),
    "`samples=600`": (False, Variant(FEW_SWEEPS, settings=(("samples", 600),))),
    "`sentence_sigma=0.1`": (False, Variant(FEW_SWEEPS, settings=(("sentence_sigma", 0.1),))),
}


def main(arguments: list[str] | None = None) -> None:
    given, gains = flags(__doc__).parse_args(arguments), {}
    for name, (conjunctions_head, variant) in ROWS.items():
        study = Study(given, LANGUAGES, conjunctions_head)
        study.run(variant)
        gains[name] = study.gains(variant)
    study.report("coordination", {"gain": gains})


def tables(results: dict[str, Any]) -> dict[str, str]:
    gains = results["gain"]
    names = treebanks_in(gains["Nothing"])
    rows = [
        [change, *(cell for name in names for cell in (found[name]["a"], starred(found[name])))]
        for change, found in gains.items()
    ]
    header = [cell for name in names for cell in (f"{name}, local", "Gain")]
    return with_sizes(results, {"nakagawa_coordination": markdown_table(["Changed", *header], rows)})


if __name__ == "__main__":
    main()
