"""Which solver takes a sentence's higher-order program, for each decoder."""

from typing import Any

import numpy as np

from gibbsdep.decoding import Solution, solve
from gibbsdep.decoding.checks import Deadline
from gibbsdep.decoding.ilp.parts import Parts
from gibbsdep.decoding.ilp.relaxation import relaxed_optimum
from gibbsdep.inference.options import ParseOptions
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.papers.online.primal_dual.search import Search
from gibbsdep.papers.online.recipes import FLOW_DECODERS


def tree_or_arc_values(
    model: ParserModel, scores: np.ndarray, parts: Parts, options: ParseOptions
) -> Solution | np.ndarray | None:
    """The arcs' values in the LP's optimum, if the decoder cannot take the parts. None if out of time."""
    decoder, has_crossings = options.decoder or model.decoder, "non_projective" in parts
    if options.constraints is not None or options.bounds_shape or (decoder == "ilp-flow" and has_crossings):
        decoder = ""
    solver = _by_steps if model.settings.online_steps else _by_highs
    return solver(model, scores, parts, decoder, options.time_limit)


def _by_steps(
    model: ParserModel, scores: np.ndarray, parts: Parts, decoder: str, time_limit: float | None
) -> Solution | np.ndarray | None:
    deadline = Deadline(time_limit)
    if deadline.passed():
        return None
    search = Search(scores, parts, model.single_root, model.settings.online_steps, deadline)
    if decoder == "lp-relaxed":
        return search.nearest()
    if decoder == "branch-and-bound":
        return search.best()
    return search.best_by_highs(decoder) if decoder in FLOW_DECODERS else search.arc_values


def _by_highs(
    model: ParserModel, scores: np.ndarray, parts: Parts, decoder: str, time_limit: float | None
) -> Solution | np.ndarray | None:
    if decoder not in FLOW_DECODERS:
        point = relaxed_optimum(scores, parts, model.single_root, time_limit)
        return None if point is None else point.arcs
    flow: dict[str, Any] = {"multi_commodity": "non_projective" in parts} if decoder == "lp-relaxed" else {}
    found = solve(scores, decoder, model.single_root, time_limit=time_limit, **flow, **parts)
    return None if found.upper_bound == np.inf else found
