"""From a batch's marginals to its labelled trees, by the decoder that the options name."""

from collections import Counter
from typing import Any

import numpy as np

from gibbsdep.decoding import NoTreeError, Solution, solve
from gibbsdep.decoding.batch import decode_batch
from gibbsdep.inference import shortfalls
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.default_rules import takes_ud_rules
from gibbsdep.inference.options import SHAPE_DECODERS, ParseOptions
from gibbsdep.inference.rule_repair import obey_rules
from gibbsdep.treebank.sentence import Sentence

#: What the solvers keep of each word's heads, as in Martins et al. (2009). CLE's tree is always kept.
BEST_HEADS = 10


def choose_trees(
    analysis: Analysis, options: ParseOptions, counts: Counter[str] | None = None, needs_scores: bool = True
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each word of the batch: its head, its label's number, and the log probabilities of all labels.

    Searches that fall short are added to `counts`, or else warned of. Without `needs_scores`, the
    probabilities may be those of the tree before a rule mended it.
    """
    model, starts = analysis.model, analysis.words.starts
    if options.decoder in (None, model.decoder):
        heads = analysis.decoded
    else:
        heads = decode_batch(analysis.log_marginals, starts, options.decoder == "eisner", model.single_root)
    for number, sentence in enumerate(analysis.as_read if needs_solver(options) else ()):
        solution = solved(analysis.matrix(number), model.single_root, sentence, options)
        heads[starts[number] : starts[number + 1]] = solution.heads
        shortfalls.record(solution, sentence, counts)
    if options.names_rules or (options.constraints is None and takes_ud_rules(model)):
        return obey_rules(analysis, heads, options, counts, needs_scores)
    return heads, *analysis.labels_for(heads, options.revise)


def needs_solver(options: ParseOptions) -> bool:
    """Rules that the user names have a search of their own."""
    return options.decoder not in (None, "cle", "eisner") and not options.names_rules


def solved(scores: np.ndarray, single_root: bool, sentence: Sentence, options: ParseOptions) -> Solution:
    """Run the decoder that the options name on one sentence."""
    degree, is_nested = options.block_degree, bool(options.well_nested)
    settings: dict[str, Any] = {"best_heads": BEST_HEADS}
    if options.decoder in SHAPE_DECODERS:
        settings = {"block_degree": degree, "well_nested": is_nested}
    try:
        return solve(scores, str(options.decoder), single_root, time_limit=options.time_limit, **settings)
    except NoTreeError:
        demands = [f"has a block degree of at most {degree}"] * bool(degree) + ["is well nested"] * is_nested
        raise shortfalls.no_tree(sentence, " and ".join(demands), options.keep_given) from None
