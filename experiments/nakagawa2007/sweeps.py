"""The accuracy of the paper's recipe against the number of Gibbs sweeps."""

from typing import Any

from experiments.nakagawa2007 import paper
from experiments.nakagawa2007.runs import Variant
from experiments.nakagawa2007.study import THREE_LANGUAGES, Study, flags, starred, treebanks_in, with_sizes
from experiments.tables import markdown_table

VARIANTS = (Variant(), Variant(sweeps=(150, 15, 1)))


def main(arguments: list[str] | None = None) -> None:
    study = Study(flags(__doc__).parse_args(arguments), THREE_LANGUAGES)
    study.run(*VARIANTS)
    parses = {0: study.parses(Variant(), "local")}
    parses |= {sweeps: study.parses(each, sweeps) for each in VARIANTS for sweeps in each.sweeps}
    changes = {sweeps: study.differences(parses[paper.SWEEPS], parses[sweeps]) for sweeps in sorted(parses)}
    study.report("sweeps", {"sweeps": changes})


def tables(results: dict[str, Any]) -> dict[str, str]:
    changes = results["sweeps"]
    rows = [
        [int(sweeps) or "Q alone", *(each["b"] for each in found.values()), starred(found["all"])]
        for sweeps, found in changes.items()
    ]
    header = ["Sweeps", *treebanks_in(changes["0"]), "together", f"Less {paper.SWEEPS} sweeps"]
    return with_sizes(results, {"nakagawa_sweeps": markdown_table(header, rows)})


if __name__ == "__main__":
    main()
