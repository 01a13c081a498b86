"""Labelled trees whose arcs are as frequent as the calibrated marginals say.

The sampler's own states will not do: they are too sure of themselves, never hold a pruned arc, and may have
a cycle. So the arcs' scores are first shifted towards the calibration. Each chain's last state then becomes
the nearest tree, and a few arcs are moved until the counts agree with the marginals.
"""

from collections.abc import Iterator

import numpy as np

from gibbsdep.decoding.batch import decode_batch
from gibbsdep.inference import stages
from gibbsdep.inference.analysis import Analysis
from gibbsdep.model.settings import Schedule
from gibbsdep.posterior.matching import match_counts
from gibbsdep.sampling.chain import Chain
from gibbsdep.sampling.gibbs import run_chains

#: Trees are matched to the marginals in blocks. In a smaller one, chance alone would move many arcs.
_LEAST_BLOCK, _LARGEST_BLOCK = 50, 1000
_SWEEPS = 5
_PILOT, _ROUNDS, _RATE = Schedule(16, 4, 1), 8, 0.6
_LEAST_MARGINAL, _LARGEST_STEP = 0.003, 2.0
#: More than any difference of log marginals that matters, so the nearest tree keeps all the arcs that it can.
_KEEP = 100.0


def draw_trees(analysis: Analysis, count: int, seed: int) -> Iterator[tuple[np.ndarray, ...]]:
    """For the one sentence of `analysis`: each tree's heads, labels, and log probabilities of all labels."""
    random = np.random.default_rng(seed)
    for done in range(0, count, _LARGEST_BLOCK):
        wanted = min(count - done, _LARGEST_BLOCK)
        trees, states = draw_heads(analysis, max(wanted, _LEAST_BLOCK), random)
        shares = np.bincount(states.ravel(), minlength=len(analysis.candidates.heads))
        shares = (
            shares / np.maximum(np.bincount(analysis.candidates.arcs, shares), 1)[analysis.candidates.arcs]
        )
        label_scores: dict[bytes, np.ndarray] = {}
        for heads, state in zip(trees[:wanted], states, strict=False):
            if (key := heads.tobytes()) not in label_scores:
                label_scores[key] = analysis.label(heads, revise=False)[1]
            labels = _draw_labels(analysis, heads, state, shares, np.exp(label_scores[key]), random)
            yield heads, labels, label_scores[key]


def draw_heads(analysis: Analysis, count: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Two (count, n) arrays: the trees, and the sampler's states that they came from."""
    states, scores, single_root = (
        _states(analysis, count, random),
        analysis.matrix(0),
        analysis.model.single_root,
    )
    trees = np.array(
        [nearest_tree(scores, heads, single_root) for heads in analysis.candidates.heads[states]]
    )
    match_counts(trees, np.exp(scores, dtype=np.float64), single_root, random)
    return trees, states


def nearest_tree(scores: np.ndarray, heads: np.ndarray, single_root: bool) -> np.ndarray:
    """The tree with the most of `heads`; the (n, n + 1) `scores` choose among equals."""
    favoured = scores.astype(np.float32)
    favoured[np.arange(len(heads)), heads] += _KEEP
    return decode_batch(favoured.ravel(), np.array([0, len(heads)]), False, single_root)


def _states(analysis: Analysis, count: int, random: np.random.Generator) -> np.ndarray:
    if analysis.schedule is not None:
        schedule, seed = Schedule(count, _SWEEPS, 0), int(random.integers(1 << 63))
        return run_chains(_adjusted(analysis, random), schedule, seed, keep_chains=True).states
    starts, totals = analysis.candidates.starts, np.append(0, analysis.candidate_marginals.cumsum())
    points = random.uniform(totals[starts[:-1]], totals[starts[1:]], (count, len(starts) - 1))
    return np.clip(np.searchsorted(totals, points) - 1, starts[:-1], starts[1:] - 1)


def _adjusted(analysis: Analysis, random: np.random.Generator) -> Chain:
    """The chain with each arc's score shifted, by iterative scaling, towards its calibrated marginal."""
    chain, arcs = analysis.chain._replace(scores=analysis.chain.scores.copy()), analysis.candidates.arcs
    wanted = np.exp(analysis.log_marginals[stages.cells_of(analysis.filtered, analysis.arcs)])
    for seed in random.integers(1 << 63, size=_ROUNDS).tolist():
        found = np.bincount(arcs, run_chains(chain, _PILOT, seed).marginals)
        steps = np.log((wanted + _LEAST_MARGINAL) / (found + _LEAST_MARGINAL))
        chain.scores[:] += _RATE * np.clip(steps, -_LARGEST_STEP, _LARGEST_STEP)[arcs]
    return chain


def _draw_labels(
    analysis: Analysis,
    heads: np.ndarray,
    state: np.ndarray,
    shares: np.ndarray,
    wanted: np.ndarray,
    random: np.random.Generator,
) -> np.ndarray:
    """Labels with the probabilities `wanted`, as often as possible those of `state`, which suit each other.

    `shares` is each candidate's frequency among the states with its head. This is a maximal coupling.
    """
    candidates, rows = analysis.candidates, np.arange(len(heads))
    words = np.repeat(rows, np.diff(candidates.starts))
    in_tree = (candidates.heads == heads[words]) & (candidates.heads[state] == heads)[words]
    offered = np.zeros(wanted.shape)
    offered[words[in_tree], candidates.labels[in_tree]] = shares[in_tree]
    labels = candidates.labels[state]
    own_share = offered[rows, labels]
    is_kept = (own_share > 0) & (random.random(len(rows)) * own_share < wanted[rows, labels])
    lacking = (np.maximum(wanted - offered, 0) + 1e-9 * wanted).cumsum(axis=1)
    others = (lacking > random.random((len(rows), 1)) * lacking[:, -1:]).argmax(axis=1)
    return np.where(is_kept, labels, others)
