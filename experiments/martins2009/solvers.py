"""The recipe's own solver against HiGHS, on the same weights."""

import numpy as np

import gibbsdep
from experiments.common.study import Results, TimedParse, timed_parse
from experiments.internals import with_settings
from experiments.tables import markdown_table

#: One test sentence in so many is taken, since HiGHS needs seconds for each.
STRIDE = 20


def measure(parser: gibbsdep.Parser, gold: list[gibbsdep.Sentence], time_limit: float) -> Results:
    by_highs, few = with_settings(parser, {"online_steps": 0}), gold[::STRIDE]
    rivals = {
        "relaxed": ("lp-relaxed", by_highs, "lp-relaxed"),
        "exact": ("branch-and-bound", parser, "ilp-multiflow"),
    }
    return {
        name: _side_by_side(
            timed_parse(parser, few, decoder=ours, time_limit=time_limit),
            timed_parse(rival, few, decoder=theirs, time_limit=time_limit),
        )
        for name, (ours, rival, theirs) in rivals.items()
    }


def _side_by_side(ours: TimedParse, theirs: TimedParse) -> Results:
    counts = zip(ours.counts, theirs.counts, strict=True)
    finished = [number for number, (a, b) in enumerate(counts) if not a["timed_out"] + b["timed_out"]]
    same = [np.array(ours.trees[number].heads) == theirs.trees[number].heads for number in finished]
    return {
        "sentences": len(ours.trees),
        "finished": len(finished),
        "same_trees": sum(bool(each.all()) for each in same),
        "other_heads": sum(int((~each).sum()) for each in same),
        "ms": 1000 * np.mean(ours.seconds),
        "highs_ms": 1000 * np.mean(theirs.seconds),
    }


def table(treebanks: Results) -> str:
    rows = [
        [f"{name}, {kind}", *each.values()]
        for name, own in treebanks.items()
        for kind, each in own["solvers"].items()
    ]
    header = ["", "sentences", "both in time", "same tree", "heads that differ", "ms", "HiGHS, ms"]
    return markdown_table(header, rows)
