"""Views read from the token model's best guess at the tree.

They let one arc of the sentence model know, say, the preposition of its dependent, at no cost to the sampler.
"""

import numpy as np

from gibbsdep.features.token_attributes import (
    COORDINATOR,
    DEPENDENTS,
    GOVERNOR,
    IS_COORDINATOR,
    IS_MARKER,
    KIND,
    LEMMA,
    MARKER,
    TAG_LANE,
    UPOS,
    EncodedWords,
)
from gibbsdep.jit import kernel


@kernel
def set_stacked_attributes(words: EncodedWords, heads: np.ndarray) -> None:
    """Fill the guide views, all but `role`, from one head for each word of the batch."""
    rows = words.rows
    for sentence in range(len(words.roots)):
        root, start = words.roots[sentence], words.starts[sentence]
        length = words.starts[sentence + 1] - start
        for row in range(root + 1, root + length + 1):
            rows[row, MARKER] = rows[row, COORDINATOR] = rows[row, DEPENDENTS] = 0
        for word in range(length, 0, -1):  # so that the leftmost of several markers stays
            row, head_row = root + word, root + heads[start + word - 1]
            rows[row, GOVERNOR] = rows[head_row, UPOS] + (head_row < row)
            if head_row == root:
                continue
            if rows[row, KIND] & IS_MARKER:
                rows[head_row, MARKER] = rows[row, LEMMA]
            if rows[row, KIND] & IS_COORDINATOR:
                rows[head_row, COORDINATOR] = 1 + (head_row < row)
            if row < head_row:
                rows[head_row, DEPENDENTS] |= 1 << rows[row, TAG_LANE]
