"""The accuracy of the paper's recipe against the number of Gibbs sweeps."""

from experiments.common import markdown_table
from experiments.nakagawa import paper
from experiments.nakagawa.runs import Variant
from experiments.nakagawa.study import THREE_LANGUAGES, Study, flags, starred

VARIANTS = (Variant(), Variant(sweeps=(150, 15, 1)))


def main(arguments: list[str] | None = None) -> None:
    study = Study(flags(__doc__).parse_args(arguments), THREE_LANGUAGES)
    study.run(*VARIANTS)
    parses = {0: study.parses(Variant(), "local")}
    parses |= {sweeps: study.parses(each, sweeps) for each in VARIANTS for sweeps in each.sweeps}
    changes = {sweeps: study.differences(parses[paper.SWEEPS], parses[sweeps]) for sweeps in sorted(parses)}
    rows = [
        [sweeps or "Q alone", *(each["b"] for each in found.values()), starred(found["all"])]
        for sweeps, found in changes.items()
    ]
    table = markdown_table(["Sweeps", *study.gold, "together", f"Less {paper.SWEEPS} sweeps"], rows)
    study.report("nakagawa_sweeps", {"sweeps": changes}, {"nakagawa_sweeps": table})


if __name__ == "__main__":
    main()
