"""Parts larger than an arc are scored over the pruned arcs (Martins, Smith and Xing 2009, 3.3 to 3.5)."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gibbsdep.model.parser_model import ParserModel
from gibbsdep.papers.online.scoring import FeatureVector, SentenceScorer, feature_vector
from gibbsdep.papers.online.windows import part_columns, sum_windows

#: The decoders' name for each part of the templates.
_DECODER_PARTS = {
    "sibling_pair": "sibling",
    "sibling": "next_sibling",
    "first_child": "first_child",
    "grandparent": "grandparent",
    "children": "valency",
    "crossing": "non_projective",
}
_VALENCIES = 10  # the last stands for all greater ones too
NEGLIGIBLE = 1e-7  #: a smaller amount of a part is the solver's rounding

Cells = tuple[np.ndarray, ...]


def higher_parts(model: ParserModel[Any]) -> dict[str, str]:
    """Map the decoders' name for each part that the model has to the templates' name for it."""
    return {name: part for part, name in _DECODER_PARTS.items() if part in model.part_tables}


def part_scores(scorer: SentenceScorer, kept: np.ndarray) -> dict[str, np.ndarray]:
    """Fill the arrays that the flow decoders take, for the parts that the `kept` arcs can form."""
    scores = {}
    for name in higher_parts(scorer.model):
        possible = _possible(name, kept)
        cells = _cells_of(possible)
        width, places = _window(name, cells)
        sums = sum_windows(scorer.model.weights["tree"], *_columns(scorer, name, cells), width)
        scores[name] = np.full(possible.shape, -np.inf if name == "valency" else 0.0)
        scores[name][cells] = sums[np.arange(len(sums)), places]
    return scores


def part_features(scorer: SentenceScorer, amounts: dict[str, np.ndarray]) -> Iterator[FeatureVector]:
    """Yield the parts' features, each times its cell of `amounts`, which is shaped like `part_scores`."""
    size = len(scorer.model.weights["tree"])
    for name, values in amounts.items():
        cells = _cells_of(np.abs(values) > NEGLIGIBLE)
        if name == "grandparent":  # a fractional point can have a cycle of two, which is no part
            cells = tuple(axis[cells[2] != cells[0] + 1] for axis in cells)
        yield feature_vector(_columns(scorer, name, cells), values[cells], size, *_window(name, cells))


def _cells_of(mask: np.ndarray) -> Cells:
    """This is `np.nonzero`, which is several times as slow on three axes."""
    return np.unravel_index(np.flatnonzero(mask), mask.shape)


def _possible(name: str, kept: np.ndarray) -> np.ndarray:
    nodes = np.arange(len(kept) + 1)
    if name == "valency":
        return nodes <= kept.sum(axis=0)[:, None]
    if name in ("first_child", "non_projective"):
        return kept
    word, head, other = nodes[1:, None, None], nodes[:, None], nodes
    by_word = np.vstack([np.zeros(len(nodes), bool), kept])
    if name == "grandparent":
        return kept[:, :, None] & by_word & (other != word)
    in_order = other < word if name == "sibling" else (other - word) * (other - head) < 0
    return kept[:, :, None] & by_word.T & in_order


def _window(name: str, cells: Cells) -> tuple[int, np.ndarray]:
    """Return the width of a feature's window, and each cell's place in it."""
    if name == "valency":
        return _VALENCIES, np.minimum(cells[1], _VALENCIES - 1)
    return 1, np.zeros(len(cells[0]), np.int64)


def _columns(scorer: SentenceScorer, name: str, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    nodes = np.full((len(cells[0]), 4), scorer.length + 1)
    if name == "valency":
        nodes[:, 1] = cells[0]
    else:
        nodes[:, 0], nodes[:, 1] = cells[0] + 1, cells[1]
    if len(cells) == 3:
        nodes[:, 3 if name == "grandparent" else 2] = cells[2]
    return part_columns(scorer.model.part_tables[higher_parts(scorer.model)[name]], scorer.words, nodes)
