"""The bounds that the options set on a tree's shape."""

import numpy as np

from gibbsdep.inference.options import ParseOptions


def shape_bounds(options: ParseOptions, words: int) -> tuple[int, bool]:
    """Give the greatest block degree, and whether the tree must be well nested."""
    return int(min(options.block_degree or words, words)), bool(options.well_nested)


def misshapen(heads: np.ndarray, starts: np.ndarray, options: ParseOptions) -> list[int]:
    """List the sentences of a batch whose trees are out of bounds."""
    from gibbsdep.decoding.lagrangian.cuts import misshapen_sentences

    return misshapen_sentences(heads, starts, *shape_bounds(options, len(heads))).tolist()


def describe_required_shape(options: ParseOptions) -> str:
    demands = [f"has a block degree of at most {options.block_degree}"] * (options.block_degree is not None)
    return " and ".join(demands + ["is well nested"] * bool(options.well_nested))
