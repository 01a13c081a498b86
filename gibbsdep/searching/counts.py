"""Counts of matches, by group."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from gibbsdep.errors import GibbsdepWarning
from gibbsdep.searching.keys import UNDEFINED, is_of_documents, key_function
from gibbsdep.searching.matcher import matcher_of
from gibbsdep.searching.matches import Analyses
from gibbsdep.searching.request import Request
from gibbsdep.treebank.sentence import Sentence

#: Expected counts are summed as whole numbers of this many parts, so that the order cannot change the sum.
_PARTS = 10**9

#: From a measure's name, followed by the values of the keys, to its sum.
Tally = Counter[tuple[Any, ...]]


def document_group(request: Request, keys: Sequence[str], sentence: Sentence) -> tuple[str, ...]:
    return tuple([key_function(request, key)(sentence, ()) for key in keys if is_of_documents(key)])


def tally_of(request: Request, keys: Sequence[str], sentences: Iterable[Analyses]) -> Tally:
    find, functions = matcher_of(request).find, [key_function(request, key) for key in keys]
    selects = matcher_of(request).selects
    tally, has_groups = Tally(), any(map(is_of_documents, keys))
    for analyses in sentences:
        if not selects(tree := analyses.tree):  # its words would thin out the rate
            continue
        tally["words", *(document_group(request, keys, tree) if has_groups else ())] += len(tree.forms)
        for match in find(tree):
            tally["count", *[value(tree, match) for value in functions]] += 1
        if analyses.samples:
            tally["sampled",] += 1
            for sample, times in analyses.distinct_samples():
                for match in find(sample):
                    group = [value(sample, match) for value in functions]
                    tally["expected", *group] += times * _PARTS // len(analyses.samples)
    return tally


def count_rows(keys: Sequence[str], tally: Tally) -> list[dict[str, Any]]:
    """A row for each group: in the order of the groups of documents, and within one the largest first."""
    sums: dict[str, Tally] = defaultdict(Counter)
    for key, amount in tally.items():
        sums[key[0]][key[1:]] = amount
    of_documents = [at for at, key in enumerate(keys) if is_of_documents(key)]
    groups = {*sums["count"], *sums["expected"]}
    if len(of_documents) == len(keys):  # then a group with no match has its row too
        groups |= {*sums["words"]} if keys else {()}

    def documents(group: tuple[Any, ...]) -> tuple[str, ...]:
        return tuple(group[at] for at in of_documents)

    rows = []
    for group in sorted(
        groups, key=lambda each: (documents(each), -sums["count"][each], -sums["expected"][each], repr(each))
    ):
        count, words = sums["count"][group], sums["words"][documents(group)]
        row = dict(zip(keys, group, strict=True)) | {
            "count": count,
            "words": words,
            "per_1000": per_1000(count, words),
        }
        if sums["sampled"]:
            expected = sums["expected"][group] / _PARTS
            row |= {"expected": round(expected, 2), "expected_per_1000": per_1000(expected, words)}
        rows.append(row)
    warn_of_undefined_keys(keys, rows)
    return rows


def warn_of_undefined_keys(keys: Sequence[str], rows: list[dict[str, Any]]) -> None:
    for key in keys:
        if {row[key] for row in rows} == {UNDEFINED}:
            warnings.warn(f"the corpus has no value for the key {key}", GibbsdepWarning, stacklevel=4)


def per_1000(count: float, words: int) -> float:
    return round(1000 * count / max(words, 1), 4)
