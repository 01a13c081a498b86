"""Flat arrays that hold one segment after another: the words of each sentence, the arcs of each word.

`starts` always says where each segment starts, and has one more number for the end of the last.
"""

import numpy as np


def offsets(sizes: np.ndarray | list[int]) -> np.ndarray:
    """The `starts` of segments of these sizes."""
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=starts[1:])
    return starts


def segment_ids(starts: np.ndarray) -> np.ndarray:
    """For each item, the number of its segment."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def ranges(firsts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The indices of the items of several segments, one segment after the other."""
    starts = offsets(sizes)
    return np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], sizes)
