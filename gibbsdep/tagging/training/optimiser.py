"""AdaGrad with a decaying learning rate, by which the guesser, the CRF and the lemmatiser are trained."""

from typing import NamedTuple

import numpy as np

from gibbsdep.numerics.adagrad import adagrad_step
from gibbsdep.numerics.jit import float32, inlined, unsigned

#: A smaller gradient is not worth a step.
LEAST_GRADIENT = 0.005
_INITIAL_ACCUMULATOR = 0.1


class AdaGradState(NamedTuple):
    weights: np.ndarray
    accumulators: np.ndarray  # each weight's sum of squared gradients
    rate: float


def adagrad_epochs(weights: np.ndarray, rate: float, epochs: int) -> list[AdaGradState]:
    """The optimiser of each epoch: they share their arrays, and the learning rate decays linearly."""
    accumulators = np.full(len(weights), _INITIAL_ACCUMULATOR, np.float32)
    return [AdaGradState(weights, accumulators, rate * (1 - epoch / epochs)) for epoch in range(epochs)]


@inlined
def ascend(optimiser: AdaGradState, index: int, gradient: float) -> None:
    """Move one weight up its gradient."""
    cell, accumulators = unsigned(index), optimiser.accumulators
    step, accumulators[cell] = adagrad_step(
        float32(optimiser.rate) * float32(gradient), float32(gradient), accumulators[cell]
    )
    optimiser.weights[cell] += step
