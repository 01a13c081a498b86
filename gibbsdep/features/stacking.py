"""Stacked features: token attributes read from the token model's best heads.

They let one arc of the sentence model know, say, the preposition of its dependent, at no cost to the sampler.
"""

import numpy as np

from gibbsdep.features import token_attributes as layout
from gibbsdep.numerics.jit import kernel


@kernel
def set_stacked_attributes(words: layout.EncodedWords, heads: np.ndarray) -> None:
    """Fill four columns of `words.rows`, given a head for each word of the batch.

    MARKER is the lemma of a word's adposition or subordinator, COORDINATOR the side of its conjunction,
    DEPENDENTS the set of the tags of its left dependents, and GOVERNOR the tag and side of its head.
    """
    rows = words.rows
    for sentence in range(len(words.roots)):
        root, start = words.roots[sentence], words.starts[sentence]
        length = words.starts[sentence + 1] - start
        for row in range(root + 1, root + length + 1):
            rows[row, layout.MARKER] = rows[row, layout.COORDINATOR] = rows[row, layout.DEPENDENTS] = 0
        for word in range(length, 0, -1):  # so that the leftmost of several markers stays
            row, head_row = root + word, root + heads[start + word - 1]
            rows[row, layout.GOVERNOR] = rows[head_row, layout.UPOS] + (head_row < row)
            if head_row == root:
                continue
            if rows[row, layout.FLAGS] & layout.IS_MARKER:
                rows[head_row, layout.MARKER] = rows[row, layout.LEMMA]
            if rows[row, layout.FLAGS] & layout.IS_COORDINATOR:
                rows[head_row, layout.COORDINATOR] = 1 + (head_row < row)
            if row < head_row:
                rows[head_row, layout.DEPENDENTS] |= 1 << rows[row, layout.TAG_RANK]
