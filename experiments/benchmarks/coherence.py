"""Whether marginals, draws, conditionals and whole trees' probabilities agree, and are like gold trees."""

from collections.abc import Callable
from statistics import fmean
from typing import Any

import numpy as np

import gibbsdep
from experiments.benchmarks.run import Run
from experiments.common.treebanks import Treebank
from experiments.internals import is_projective
from experiments.tables import markdown_table

DRAWS, DRAWS_FOR_CROSSING, TOP = 1000, 20, 5
#: Each figure's name, how it is gathered over the sentences, and its row in the table.
FIGURES: dict[str, tuple[Callable[..., Any], str]] = {
    "root_gap": (np.max, "Root probabilities' sum: widest gap from 1"),
    "opposite_sum": (np.max, "Two opposite arcs: greatest sum"),
    "sample_gap": (np.mean, "`sample(1000)` against `marginals`: mean widest gap"),
    "given_gap": (np.mean, "Filtered draws against `given`: mean widest gap"),
    "top_excess": (np.max, "A tree of `top(5)` over its weakest arc: greatest ratio"),
    "top_sum": (np.max, "`top(5)`: greatest sum"),
    "drawn_crossing": (np.mean, "Share of drawn trees that cross"),
    "gold_crossing": (np.mean, "Share of gold trees that cross"),
}


def widest_gap(trees: np.ndarray, marginals: np.ndarray) -> float:
    counts = np.array([np.bincount(heads, minlength=marginals.shape[1]) for heads in trees.T])
    return np.abs(counts / len(trees) - marginals).max()


def measure_sentence(parser: gibbsdep.Parser, gold: gibbsdep.Sentence) -> dict[str, float]:
    posterior = parser.posterior(gold)
    marginals, ranked, rows = posterior.marginals, posterior.top(TOP), np.arange(len(gold))
    trees = np.array([tree.heads for tree in posterior.sample(DRAWS)])
    row, head = divmod(int(np.abs(marginals - 0.5).argmin()), marginals.shape[1])
    if marginals[row, head] < 0.1:  # too few draws would have it
        head = int(marginals[row].argmax())
    return {
        "root_gap": abs(marginals[:, 0].sum() - 1),
        "opposite_sum": (marginals[:, 1:] + marginals[:, 1:].T).max(),
        "sample_gap": widest_gap(trees, marginals),
        "given_gap": widest_gap(trees[trees[:, row] == head], posterior.given({row + 1: head}).marginals),
        "top_excess": max(chance / marginals[rows, np.array(tree.heads)].min() for tree, chance in ranked),
        "top_sum": sum(probability for _, probability in ranked),
        "drawn_crossing": fmean(not is_projective(each) for each in trees[:DRAWS_FOR_CROSSING].tolist()),
        "gold_crossing": not is_projective(gold.heads),
    }


def measure_treebank(run: Run, treebank: Treebank) -> dict[str, float]:
    parser, gold = gibbsdep.load(run.parser(treebank)), gibbsdep.read(run.held_out(treebank))
    found = [measure_sentence(parser, sentence) for sentence in gold]
    figures = {name: float(gather([each[name] for each in found])) for name, (gather, _) in FIGURES.items()}
    calibration = gibbsdep.evaluate(gold, parser.parse_many(gold, confidence=True)).tree_calibration
    assert calibration
    return {
        name: round(value, 4) for name, value in (figures | {"tree_error": calibration.error / 100}).items()
    }


def measure(run: Run) -> dict[str, Any]:
    return run.each(measure_treebank, "el_gdt", "en_ewt", "hu_szeged", "tr_imst")


def tables(results: dict[str, Any]) -> dict[str, str]:
    titles = {name: title for name, (_, title) in FIGURES.items()} | {
        "tree_error": "Calibration error of `tree_prob`"
    }
    rows = [[title, *(f"{own[name]:.3f}" for own in results.values())] for name, title in titles.items()]
    return {"coherence": markdown_table(["", *results], rows)}
