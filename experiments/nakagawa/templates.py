"""What the paper's recipe loses when each of its nine global templates is left out in turn."""

from experiments.common import markdown_table
from experiments.nakagawa.runs import Variant
from experiments.nakagawa.study import FEW_SWEEPS, THREE_LANGUAGES, Study, flags, starred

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
    study = Study(flags(__doc__).parse_args(arguments), THREE_LANGUAGES)
    variants = {part: Variant(sweeps=(FEW_SWEEPS,), disable=(part,)) for part in PARTS}
    study.run(Variant(), *variants.values())
    whole = study.parses(Variant(), FEW_SWEEPS)
    changes = {
        part: study.differences(whole, study.parses(each, FEW_SWEEPS)) for part, each in variants.items()
    }
    changes["all"] = study.differences(whole, study.parses(Variant(), "local"))
    rows = [["Nothing (UAS)", *(each["a"] for each in changes["all"].values())]]
    rows += [[PARTS.get(part, "All nine"), *map(starred, found.values())] for part, found in changes.items()]
    table = markdown_table(["Left out", *study.gold, "together"], rows)
    study.report(
        "nakagawa_templates", {"sweeps": FEW_SWEEPS, "left out": changes}, {"nakagawa_templates": table}
    )


if __name__ == "__main__":
    main()
