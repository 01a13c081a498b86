"""A flat array holds one segment after another: the words of each sentence, or the arcs of each word.

`starts` always says where each segment starts, and has one more number for the end of the last.
"""

import numpy as np


def offsets(sizes: np.ndarray | list[int]) -> np.ndarray:
    """Return the `starts` of segments of these sizes."""
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=starts[1:])
    return starts


def segment_ids(starts: np.ndarray) -> np.ndarray:
    """Give each item the number of its segment."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def ranges(firsts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """List the indices of the items of several segments, one segment after the other."""
    starts = offsets(sizes)
    return np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], sizes)
