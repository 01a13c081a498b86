"""The accuracy of the paper's recipe against the number of Gibbs sweeps."""

from typing import Any

from experiments.common.decoder_papers import starred
from experiments.nakagawa2007 import paper
from experiments.nakagawa2007.runs import Variant
from experiments.nakagawa2007.study import THREE_LANGUAGES, Study, flags, treebanks_in, with_sizes
from experiments.tables import markdown_table

SWEEPS = (0, 1, 5, 15, 50, 150, paper.SWEEPS)


def main(arguments: list[str] | None = None) -> None:
    study = Study(flags(__doc__).parse_args(arguments), THREE_LANGUAGES)
    study.run(*map(Variant, SWEEPS))
    parses = {sweeps: study.parses(Variant(sweeps)) for sweeps in SWEEPS}
    changes = {sweeps: study.differences(parses[paper.SWEEPS], parses[sweeps]) for sweeps in SWEEPS}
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
