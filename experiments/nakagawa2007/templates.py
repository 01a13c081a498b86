"""What the paper's recipe loses when each of its nine global templates is left out in turn."""

from typing import Any

from experiments.common.study import (
    flags,
    starred,
    treebanks_in,
    with_size,
)
from experiments.nakagawa2007.runs import LOCAL, Variant
from experiments.nakagawa2007.variants import (
    FEW_SWEEPS,
    THREE_LANGUAGES,
    VariantParses,
    start_study,
)
from experiments.tables import markdown_table

#: The paper's name for each part that `--disable` takes.
PARTS = {
    "grandparent": "Child unigram + parent + grandparent",
    "sibling": "Child bigram + parent",
    "grand_sibling": "Child bigram + parent + grandparent",
    "trigram": "Child trigram + parent",
    "children": "Parent + all children",
    "grand_children": "Parent + all children + grandparent",
    "ancestor": "Child + ancestor",
    "acyclic": "Acyclic",
    "projective": "Projective",
}


def main(arguments: list[str] | None = None) -> None:
    study = start_study("templates", flags(__doc__).parse_args(arguments), THREE_LANGUAGES)
    variants = {part: Variant(FEW_SWEEPS, disable=(part,)) for part in PARTS}
    parses = VariantParses(study, [Variant(FEW_SWEEPS), *variants.values()])
    whole = parses.of(Variant(FEW_SWEEPS))
    changes = {part: parses.differences(whole, parses.of(each)) for part, each in variants.items()}
    changes["all"] = parses.differences(whole, parses.of(LOCAL))
    study.report({"sweeps": FEW_SWEEPS, "left out": changes})


def tables(results: dict[str, Any]) -> dict[str, str]:
    changes = results["left out"]
    rows = [["Nothing (UAS)", *(each["a"] for each in changes["all"].values())]]
    rows += [[PARTS.get(part, "All nine"), *map(starred, found.values())] for part, found in changes.items()]
    header = ["Left out", *treebanks_in(changes["all"]), "together"]
    return with_size(results, {"nakagawa_templates": markdown_table(header, rows)})


if __name__ == "__main__":
    main()
