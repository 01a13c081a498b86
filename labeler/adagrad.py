"""AdaGrad (Duchi et al. 2011), by which every linear model here and in gibbsdep is trained."""

from typing import Any

import numba
import numpy as np


@numba.njit(forceinline=True, error_model="numpy")
def adagrad_step(gradient: Any, accumulator: Any, rate: Any) -> tuple[Any, Any]:
    """One weight's step, rate · g / √(Σ g²), and its new accumulator Σ g².

    An accumulator that starts above zero makes a small first gradient take a small step.
    """
    accumulator += gradient * gradient
    return rate * gradient / np.sqrt(accumulator), accumulator
