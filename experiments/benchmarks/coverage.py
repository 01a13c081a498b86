"""Accuracy against coverage, and how closely drawn trees follow the marginals."""

from typing import Any

import numpy as np

import gibbsdep
from experiments.benchmarks.run import Run
from experiments.common.treebanks import Treebank
from experiments.internals import is_projective
from experiments.tables import markdown_table

COVERAGES = (50, 80, 90, 100)
SAMPLED_SENTENCES, DRAWS = 100, 1000


def accuracies(parser: gibbsdep.Parser, gold: list[gibbsdep.Sentence]) -> list[float]:
    sureness, is_right = [], []
    for sentence in gold:
        posterior = parser.posterior(sentence)
        heads = np.array(posterior.best().heads)
        sureness.append(posterior.marginals[np.arange(len(heads)), heads])
        is_right.append(heads == sentence.heads)
    ranked = np.concatenate(is_right)[np.argsort(-np.concatenate(sureness), kind="stable")]
    return [100 * ranked[: len(ranked) * coverage // 100].mean() for coverage in COVERAGES]


def sample_gaps(parser: gibbsdep.Parser, gold: list[gibbsdep.Sentence]) -> list[float]:
    """Each word's widest gap, in points (mean, 99th percentile, most); then the shares of crossing trees."""
    gaps, crossing = [], []
    for sentence in gold:
        posterior = parser.posterior(sentence)
        trees = np.array([tree.heads for tree in posterior.sample(DRAWS)])
        frequencies = np.array([np.bincount(heads, minlength=len(sentence) + 1) for heads in trees.T]) / DRAWS
        gaps += (100 * np.abs(frequencies - posterior.marginals).max(axis=1)).tolist()
        crossing += [not is_projective(heads) for heads in trees[:100].tolist()]
    in_gold = [not is_projective(sentence.heads) for sentence in gold]
    figures = (
        np.mean(gaps),
        np.percentile(gaps, 99),
        max(gaps),
        100 * np.mean(crossing),
        100 * np.mean(in_gold),
    )
    return [*map(float, figures)]


def measure_treebank(run: Run, treebank: Treebank) -> dict[str, list[float]]:
    parser, gold = gibbsdep.load(run.model(treebank)), gibbsdep.read(run.held_out(treebank))
    spread = gold[:: max(1, len(gold) // SAMPLED_SENTENCES)][:SAMPLED_SENTENCES]
    return {"coverage": accuracies(parser, gold), "sample_gap": sample_gaps(parser, spread)}


def measure(run: Run) -> dict[str, Any]:
    return run.each(measure_treebank, "el_gdt", "en_ewt", "hu_szeged", "tr_imst")


def tables(results: dict[str, Any]) -> dict[str, str]:
    headers = {
        "coverage": [f"Surest {coverage}%" if coverage < 100 else "All" for coverage in COVERAGES],
        "sample_gap": ["Mean gap", "99th percentile", "Widest", "Drawn trees that cross, %", "Gold trees, %"],
    }
    return {
        table: markdown_table(["Treebank", *header], [[name, *own[table]] for name, own in results.items()])
        for table, header in headers.items()
    }
