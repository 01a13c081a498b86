"""The attributes that show the parser what else a word might be, so that a wrong tag misleads it less."""

import numpy as np

from gibbsdep.features.templates import Template, table
from gibbsdep.numerics.segments import segment_ids

#: The chances that a value is wrong, from which it counts as doubtful and as very doubtful. With the
#: multipliers, they are part of the model format.
_DOUBT_LEVELS = (0.05, 0.25)
_RIVAL_MULTIPLIER, _LEVEL_MULTIPLIER = np.uint32(2654435761), np.uint32(40503)

_OF_HEADS = """
    head.upos dep.upos_doubt|morph_doubt direction|distance
    head.upos_doubt|morph_doubt dep.upos direction|distance
    head.upos_doubt dep.lexical direction
    head.lexical dep.upos_doubt direction
    head.upos dep.upos dep+1.upos_doubt direction
    head.upos dep.upos dep-1.upos_doubt direction
    head.morph dep.morph_doubt direction
    head.morph_doubt dep.morph direction
    head.rival dep.upos direction
    head.upos dep.rival direction
"""
_OF_LABELS = """
    dep.upos_doubt|morph_doubt|rival direction
    head.upos_doubt|morph_doubt dep.upos direction
    head.upos dep.upos_doubt|morph_doubt direction
"""
_TEMPLATES = (*table("token", _OF_HEADS), *table("label_guess", _OF_LABELS), *table("relation", _OF_LABELS))


def with_doubt(templates: tuple[Template, ...]) -> tuple[Template, ...]:
    """Give the templates of a parser for predicted tags."""
    return templates + _TEMPLATES


def doubt_attributes(starts: np.ndarray, values: np.ndarray, marginals: np.ndarray) -> np.ndarray:
    """Give the (words, 3) DOUBT_ATTRIBUTES, from the `upos` and `morph` `values` of each word's rival tags.

    `rival` is the likeliest other UPOS with the level of doubt. `upos_doubt` joins that with the word's own
    UPOS, and `morph_doubt` is the same for `morph`.
    """
    words, own = segment_ids(starts), values[starts[:-1]]
    rivals = np.zeros_like(own)
    for column in range(2):
        others = np.flatnonzero(values[:, column] != own[words, column])
        levels = np.digitize(np.bincount(words[others], marginals[others], len(own)), _DOUBT_LEVELS)
        likeliest = others[np.diff(words[others], prepend=-1) > 0]
        rivals[words[likeliest], column] = values[likeliest, column] * _RIVAL_MULTIPLIER
        rivals[:, column] = (levels > 0) * (rivals[:, column] + levels.astype(np.uint32) * _LEVEL_MULTIPLIER)
    return np.column_stack([own + rivals, rivals[:, 0] + 1])
