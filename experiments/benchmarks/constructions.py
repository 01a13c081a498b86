"""Searching parses for constructions: recall, the error of counts, and intervals from a simulated reader."""

from collections import Counter
from statistics import fmean, median
from typing import Any

import numpy as np

import gibbsdep
from experiments import internals
from experiments.benchmarks.run import Run
from experiments.tables import markdown_table

REQUESTS = {
    "passive": "pattern { V -[aux:pass]-> A }",
    "passive with an agent": 'pattern { V -[aux:pass]-> A; V -[1=obl]-> N; N -[case]-> B; B [lemma="by"] }',
    "double object": "pattern { V -[iobj]-> I; V -[obj]-> O }",
    "object and *to*": 'pattern { V -[obj]-> O; V -[obl]-> N; N -[case]-> T; T [lemma="to"] }',
    "relative clause": "pattern { N -[acl:relcl]-> V }",
    "clause without *that*": "pattern { V -[ccomp]-> C; V << C } without { C -[mark]-> M }",
    "adverbial clause first": "pattern { V -[advcl]-> C; C << V }",
    "subject after its verb": "pattern { V [upos=VERB]; V -[nsubj]-> S; V << S }",
    "coordinated verbs": "pattern { V [upos=VERB]; W [upos=VERB]; V -[conj]-> W }",
    "apposition": "pattern { N -[appos]-> A }",
    "object control": "pattern { V -[obj]-> O; V -[xcomp]-> C }",
    "particle verb": "pattern { V -[compound:prt]-> P }",
}
CHECKED, REPEATS, LEAST_PROBABILITY = 100, 2000, 0.05


def measure(run: Run) -> dict[str, Any]:
    treebank = run.treebank("en_ewt")
    parser, corpora = gibbsdep.load(run.model(treebank)), {"en_ewt": gibbsdep.read(run.held_out(treebank))}
    if run.genre:
        other = gibbsdep.read(run.genre)
        corpora["en_pud"] = other[len(other) // 2 :] if run.split == "test" else other[: len(other) // 2]
    return {name: _measure_corpus(parser, gold) for name, gold in corpora.items()}


def _measure_corpus(parser: gibbsdep.Parser, gold: list[gibbsdep.Sentence]) -> dict[str, Any]:
    analyses, results = (
        internals.sampled(parser, [gibbsdep.Sentence.from_words(each.forms) for each in gold]),
        {},
    )
    for name, request in REQUESTS.items():
        matcher, found = internals.Matcher(internals.Request(request)), Counter[str]()
        for tree, own in zip(gold, analyses, strict=True):
            right, best = {*matcher.find(tree)}, {*matcher.find(own.tree)}
            likely = {tuple(each.nodes.values()) for each in own.matches(matcher, LEAST_PROBABILITY)}
            found.update(
                gold=len(right),
                best=len(best),
                best_right=len(best & right),
                likely=len(likely),
                likely_right=len(likely & right),
            )
        truths = np.array([len(matcher.find(tree)) for tree in gold])
        results[name] = dict(found) | _simulate(
            internals.SentenceMeasures(
                np.array([*map(len, gold)]), *np.array([each.count_moments(matcher) for each in analyses]).T
            ),
            truths,
        )
    return results


def _simulate(measures: Any, truths: np.ndarray) -> dict[str, float]:
    """The reader is the gold treebank. A random sample of the same size gets the usual normal interval."""
    random, total, count = np.random.default_rng(0), truths.sum(), len(truths)
    sizes = measures.sizes()

    def interval() -> tuple[float, ...]:
        drawn, thresholds = internals.draw(sizes, CHECKED, random)
        known = np.full(count, np.nan)
        known[drawn] = truths[drawn]
        return internals.corrected_count(measures, np.minimum(1, sizes * thresholds[-1]), known)

    intervals = np.array([interval() for _ in range(REPEATS)])
    samples = np.array([random.choice(truths, min(CHECKED, count), replace=False) for _ in range(REPEATS)])
    random_widths = 2 * 1.96 * count * samples.std(axis=1, ddof=1) * np.sqrt(1 / samples.shape[1] - 1 / count)
    _, low, high = intervals.T
    return {
        "expected": float(measures.expected.sum()),
        "coverage": 100 * float(np.mean((low <= total) & (total <= high))),
        "width": float(np.median(high - low)),
        "random_width": float(np.median(random_widths)),
    }


def tables(results: dict[str, Any]) -> dict[str, str]:
    header = [
        "Gold",
        "Best parse",
        "Expected",
        "Recall, best parse",
        "Recall, p ≥ 0.05",
        "Precision, p ≥ 0.05",
        "Coverage",
        "Width",
    ]
    details, summary = [], []
    for corpus, by_request in results.items():
        rows = [_row(each) for each in by_request.values()]
        details += [
            [f"{corpus}: {name}", *row[:-1], f"{row[-1]:.2f}"]
            for name, row in zip(by_request, rows, strict=True)
        ]
        *_, best, likely, precision, coverage, width = zip(*rows, strict=True)
        summary.append(
            [corpus, *map(fmean, (best, likely, precision, coverage)), min(coverage), f"{median(width):.2f}"]
        )
    return {
        "constructions": markdown_table(["Request", *header], details),
        "constructions-summary": markdown_table(
            ["Corpus", *header[3:-1], "Least coverage", "Width"], summary
        ),
    }


def _row(own: dict[str, Any]) -> list[Any]:
    shares = (("best_right", "gold"), ("likely_right", "gold"), ("likely_right", "likely"))
    return [
        own["gold"], own["best"], round(own["expected"]),
        *(100 * own[part] / max(own[whole], 1) for part, whole in shares),
        own["coverage"], own["width"] / own["random_width"] if own["random_width"] else float("inf"),
    ]  # fmt: skip
