"""The accuracy of the paper's recipe against the number of Gibbs sweeps."""

from typing import Any

from experiments.common.study import (
    POOLED,
    flags,
    starred,
    treebanks_in,
    with_size,
)
from experiments.nakagawa2007 import paper
from experiments.nakagawa2007.runs import Variant
from experiments.nakagawa2007.variants import (
    THREE_LANGUAGES,
    VariantParses,
    start_study,
)
from experiments.tables import markdown_table

SWEEPS = (0, 1, 5, 15, 50, 150, paper.SWEEPS)


def main(arguments: list[str] | None = None) -> None:
    study = start_study("sweeps", flags(__doc__).parse_args(arguments), THREE_LANGUAGES)
    parses = VariantParses(study, [*map(Variant, SWEEPS)])
    full = parses.of(Variant(paper.SWEEPS))
    changes = {sweeps: parses.differences(full, parses.of(Variant(sweeps))) for sweeps in SWEEPS}
    study.report({"sweeps": changes})


def tables(results: dict[str, Any]) -> dict[str, str]:
    changes = results["sweeps"]
    rows = [
        [int(sweeps) or "Q alone", *(each["b"] for each in found.values()), starred(found[POOLED])]
        for sweeps, found in changes.items()
    ]
    header = ["Sweeps", *treebanks_in(changes["0"]), "together", f"Less {paper.SWEEPS} sweeps"]
    return with_size(results, {"nakagawa_sweeps": markdown_table(header, rows)})


if __name__ == "__main__":
    main()
