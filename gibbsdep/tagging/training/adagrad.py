"""The one step that all of the tagger's weights take."""

import math

import numpy as np

from gibbsdep.jit import inlined, single, unsigned

#: A smaller gradient is not worth a step.
LEAST_GRADIENT = 0.005


@inlined
def step(weights: np.ndarray, squares: np.ndarray, index: int, gradient: float, rate: float) -> None:
    """Climb the gradient, more slowly the more this weight has moved (Duchi et al. 2011)."""
    cell, slope = unsigned(index), single(gradient)
    squares[cell] += slope * slope
    weights[cell] += single(rate) * slope / math.sqrt(squares[cell])
