"""Labelled decoding under linguistic constraints, by incremental ILP (Riedel and Clarke 2006)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gibbsdep.decoding.arc_factored import best_heads_of, pruned
from gibbsdep.decoding.checks import DEFAULT_TIME_LIMIT, Deadline, check_count, check_flag
from gibbsdep.decoding.constraints.reading import ConstraintsLike
from gibbsdep.decoding.constraints.table import RuleTable, rule_table
from gibbsdep.decoding.ilp.constrained import SEARCH_NODES, best_obeying, make_choices, unmet
from gibbsdep.decoding.scores import as_floats, checked_array
from gibbsdep.decoding.solution import Solution
from gibbsdep.errors import GibbsdepError

Column = Sequence[str] | None


def solve(
    scores: np.ndarray,
    single_root: bool,
    *,
    constraints: ConstraintsLike | None = None,
    label_scores: ArrayLike | None = None,
    label_names: Column = None,
    tags: Column = None,
    feats: Column = None,
    lemmas: Column = None,
    best_labels: int | None = 2,
    best_heads: int | None = None,
    projective: bool = False,
    search_first: bool = True,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
) -> Solution:
    deadline = Deadline(time_limit)
    check_count("best_labels", best_labels)
    check_flag("projective", projective)
    check_flag("search_first", search_first)
    by_label, names = _checked_labels(label_scores, label_names, len(scores))
    table = rule_table(() if constraints is None else constraints, names)
    if table.uses_labels and not any(names):
        raise GibbsdepError(f"The rules ({table.source}) name labels. Give label_scores and label_names.")
    bits = _checked_bits(table, len(scores), tags=tags, feats=feats, lemmas=lemmas)
    rules = table.projective_rules if projective else table.rules
    with_best_label = scores + by_label.max(axis=2)
    candidates = pruned(with_best_label, best_heads, best_heads_of(with_best_label, single_root, projective))
    # Without rules the search is plain CLE; the caller named the ILP, so run that.
    search_nodes = SEARCH_NODES if search_first and len(table.rules) else 0
    for allowed, labels in ((candidates, best_labels or len(names)), (with_best_label, len(names))):
        rows, heads = np.argwhere(allowed > -np.inf).T.copy()
        arcs = rows, heads, by_label[rows, heads]
        choices = make_choices(scores, *arcs, labels, bits, rules, table.selectors, single_root)
        if solution := best_obeying(choices, deadline, search_nodes):
            return replace(solution, labels=None) if label_scores is None else solution
        if allowed is with_best_label and labels >= len(names):
            break
    raise unmet(table)


def _checked_labels(
    label_scores: ArrayLike | None, names: Column, n: int
) -> tuple[np.ndarray, Sequence[str]]:
    """Without label scores there is one nameless label."""
    if label_scores is None:
        if names is not None:
            raise GibbsdepError("label_names were given without label_scores. Give both, or neither.")
        return np.zeros((n, n + 1, 1)), [""]
    values = as_floats(label_scores, "label_scores")
    if values.ndim != 3 or not values.shape[2]:
        raise GibbsdepError(f"label_scores has shape {values.shape}, but needs (n, n + 1, number of labels).")
    count = values.shape[2]
    if values.shape[:2] == (n, n + 1):
        values[np.arange(n), np.arange(1, n + 1)] = -np.inf
    if names is not None:
        _check_column("label_names", names, count)
    return checked_array(values, "label_scores", (n, n + 1, count)), [""] * count if names is None else names


def _checked_bits(table: RuleTable, n: int, **columns: Column) -> np.ndarray:
    for name, column in columns.items():
        if column is not None:
            _check_column(name, column, n)
        elif (name == "tags" and table.uses_tags) or (name == "lemmas" and table.uses_lemmas):
            raise GibbsdepError(f"The rules ({table.source}) look at {name}. Give {name}, one for each word.")
    tags = columns["tags"]
    return table.word_bits(["_"] * n if tags is None else tags, columns["feats"], columns["lemmas"])


def _check_column(name: str, column: Sequence[str], length: int) -> None:
    is_list = isinstance(column, Sequence | np.ndarray) and not isinstance(column, str)
    if not is_list or len(column) != length or not all(isinstance(item, str) for item in column):
        raise GibbsdepError(f"{name} must be a list of {length} strings.")
