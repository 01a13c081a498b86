"""The online linear learner takes one of these update rules.

Each rule gives the length of a step along Δ, the gold features less those of a prediction. It is told the
margin w·Δ, the prediction's loss and |Δ|².
"""

from collections.abc import Callable, Sequence

import numpy as np

from gibbsdep.papers.online.scoring import FeatureVector

UpdateRule = Callable[[float, float, float], float]

_NEGLIGIBLE = 1e-9  # a Δ with a smaller square is the solver's rounding


def perceptron_step(margin: float, loss: float, square: float) -> float:
    """The perceptron takes a whole step after any mistake (Collins 2002)."""
    return float(loss > 0)


def passive_aggressive_step(margin: float, loss: float, square: float, cost: float = np.inf) -> float:
    """MIRA takes the least step that puts the gold tree ahead by the loss (Crammer and Singer 2003).

    With a finite `cost`, which caps the step, it is PA-I (Crammer et al. 2006).
    """
    return min(cost, max(0.0, loss - margin) / square)


class OnlineLearner:
    def __init__(self, size: int, rule: UpdateRule) -> None:
        self.weights, self._rule = np.zeros(size, np.float32), rule
        # Each change times the number of examples that came before it, which is all that the mean needs.
        self._late_changes, self._examples = np.zeros(size), 0

    def learn(self, difference: Sequence[FeatureVector], loss: float) -> None:
        """Take one example, even if it was right. The vectors in `difference` add up to Δ."""
        indices, positions = np.unique(
            np.concatenate([each.indices for each in difference]), return_inverse=True
        )
        delta = np.bincount(positions, np.concatenate([each.values for each in difference]), len(indices))
        if (square := float(np.square(delta).sum())) > _NEGLIGIBLE:
            change = self._rule(float((self.weights[indices] * delta).sum()), loss, square) * delta
            self.weights[indices] += change
            self._late_changes[indices] += self._examples * change
        self._examples += 1

    def averaged(self) -> np.ndarray:
        """Return the mean of the weights after each example."""
        return (self.weights - self._late_changes / max(self._examples, 1)).astype(np.float32)
