"""The independent truth: every tree of a few words, and its properties straight from their definitions."""

import functools
import itertools

import numpy as np


def ancestors(heads, word):
    """From the word's head up to the root; None on a cycle."""
    path = []
    while word:
        word = heads[word - 1]
        if word in path:
            return None
        path.append(word)
    return path


@functools.cache
def all_trees(n, single_root):
    if single_root:
        trees = all_trees(n, False)
        return trees[(trees == 0).sum(axis=1) == 1]
    choices = [[head for head in range(n + 1) if head != word] for word in range(1, n + 1)]
    candidates = itertools.product(*choices)
    return np.array([heads for heads in candidates if all(ancestors(heads, w + 1) for w in range(n))])


def non_projective_arcs(heads):
    """Arcs (dependent, head) that span a word which the head does not dominate."""
    return [
        (word, head)
        for word, head in enumerate(heads, 1)
        if any(head not in ancestors(heads, inner) for inner in range(min(word, head) + 1, max(word, head)))
    ]


@functools.cache
def projective_trees(n, single_root):
    return np.array([heads for heads in all_trees(n, single_root).tolist() if not non_projective_arcs(heads)])


def totals(scores, trees):
    return scores[np.arange(len(scores)), trees].sum(axis=-1)


def is_among(heads, trees):
    return bool((trees == heads).all(axis=1).any())


def random_scores(rng, n, scale=1.0):
    """A third of the matrices are full of ties, and half have forbidden arcs."""
    shape = (n, n + 1)
    scores = rng.integers(-2, 3, shape) * scale if rng.random() < 1 / 3 else rng.normal(0, scale, shape)
    scores[rng.random(shape) < rng.choice([0, 0, 0.2, 0.5])] = -np.inf
    return scores
