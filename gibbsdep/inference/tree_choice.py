"""From a batch's marginals to its labelled trees, by the decoder that the options name."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gibbsdep.decoding import NoTreeError, solve
from gibbsdep.decoding.batch import decode_batch
from gibbsdep.inference import shortfalls
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.default_rules import takes_ud_rules
from gibbsdep.inference.options import SHAPE_DECODERS, ParseOptions
from gibbsdep.inference.rule_repair import obey_rules
from gibbsdep.inference.shapes import describe_required_shape, misshapen, shape_bounds
from gibbsdep.treebank.sentence import Sentence

#: What the solvers keep of each word's heads, as in Martins et al. (2009). CLE's tree is always kept.
BEST_HEADS = 10


def choose_trees(
    analysis: Analysis,
    sentences: Sequence[Sentence],
    options: ParseOptions,
    counts: Counter[str] | None = None,
    needs_scores: bool = True,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each word of the batch: its head, its label's number, and the log probabilities of all labels.

    Searches that fall short are added to `counts`, or else warned of. Without `needs_scores`, the
    probabilities may be those of the tree before a rule mended it.
    """
    model, starts = analysis.model, analysis.words.starts
    decoder = options.decoder or model.decoder
    if decoder == model.decoder:
        heads = analysis.decoded
    else:
        heads = decode_batch(analysis.log_marginals, starts, decoder == "eisner", model.single_root)
    if decoder not in ("cle", "eisner") and not options.names_rules:
        _search(analysis, sentences, heads, options, counts)
    if options.names_rules or (options.constraints is None and takes_ud_rules(model)):
        return obey_rules(analysis, heads, options, counts, needs_scores)
    return heads, *analysis.labels_for(heads, options.revise)


def _search(
    analysis: Analysis,
    sentences: Sequence[Sentence],
    heads: np.ndarray,
    options: ParseOptions,
    counts: Counter[str] | None,
) -> None:
    """Replace CLE's `heads` with those of the decoder named."""
    starts = analysis.words.starts
    numbers, settings = sentences_for_solver(heads, starts, options)
    for number in numbers:
        try:
            solution = solve(analysis.matrix(number), single_root=analysis.model.single_root, **settings)
        except NoTreeError:
            raise shortfalls.no_tree(
                sentences[number], describe_required_shape(options), options.keep_given
            ) from None
        heads[starts[number] : starts[number + 1]] = solution.heads
        shortfalls.record(solution, sentences[number], counts)


def sentences_for_solver(
    heads: np.ndarray, starts: np.ndarray, options: ParseOptions
) -> tuple[Iterable[int], dict[str, Any]]:
    """The sentences to search, and the arguments of `solve`."""
    settings = {"decoder": options.decoder, "time_limit": options.time_limit}
    if options.decoder not in SHAPE_DECODERS:
        return range(len(starts) - 1), settings | {"best_heads": BEST_HEADS}
    degree, well_nested = shape_bounds(options, len(heads))
    numbers = misshapen(heads, starts, options)
    return numbers, settings | {"block_degree": degree, "well_nested": well_nested}
