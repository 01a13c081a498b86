"""The tags that a tagger chooses from, and the parts that they share."""

from typing import NamedTuple

import numpy as np

#: UPOS, XPOS and FEATS.
Tag = tuple[str, str, str]


class Factors(NamedTuple):
    """A tag's score is the sum over its parts: its UPOS, `Case=Gen`, the whole tag, and so on."""

    starts: np.ndarray  # int32 (tags + 1): where each tag's parts start
    parts: np.ndarray  # int32
    groups: np.ndarray  # int32 (parts): one number for all UPOS, one for all values of Case, and so on
    upos: np.ndarray  # int32 (tags)
    fine: np.ndarray  # int32 (tags): the last piece of the XPOS, with the UPOS
