"""Equation 21 without its indicators: relaxed, they earn the concave envelope of a head's gains."""

import numpy as np

from gibbsdep.decoding.ilp.arcs import Arcs
from gibbsdep.jit import kernel
from gibbsdep.papers.online.primal_dual.sparse import SparseProgram


class Valencies:
    """`gains` is [head, number of children], finite on one unbroken range for each head."""

    def __init__(self, program: SparseProgram, arcs: Arcs, gains: np.ndarray) -> None:
        self._below, self._above = _corners(gains)
        fewest = (gains > -np.inf).argmax(axis=1)
        #: What all heads earn with their fewest children, which the program leaves out.
        self.base_gain = float(gains[np.arange(len(gains)), fewest].sum())
        heads, counts = np.nonzero(self._above > self._below)
        below, above = self._below[heads, counts], self._above[heads, counts]
        one_more = program.add_variables((gains[heads, above] - gains[heads, below]) / (above - below))
        program.add_rows(len(gains), fewest, fewest, (arcs.heads, arcs.columns, 1), (heads, one_more, -1))

    def indicators(self, children: np.ndarray) -> np.ndarray:
        """In the shape of the gains: for each head, the best mix of numbers whose mean is its `children`."""
        heads, counts = np.arange(len(children)), children.astype(int)
        below, above = self._below[heads, counts], self._above[heads, counts]
        share = (children - below) / np.maximum(above - below, 1)
        mix = np.zeros(self._below.shape)
        mix[heads, below] = 1 - share
        mix[heads, above] += share
        return mix


@kernel
def _corners(gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For [head, k], the corners of the envelope around the step from k to k + 1. Both are k at its end."""
    below, above = np.zeros(gains.shape, np.int64), np.zeros(gains.shape, np.int64)
    for head in range(len(gains)):
        left = 0
        while gains[head, left] == -np.inf:
            left += 1
        while True:
            right, steepest = left, -np.inf
            for count in range(left + 1, gains.shape[1]):
                slope = (gains[head, count] - gains[head, left]) / (count - left)
                if slope > steepest:
                    right, steepest = count, slope
            for count in range(left, gains.shape[1]):
                below[head, count], above[head, count] = left, right
            if right == left:
                break
            left = right
    return below, above
