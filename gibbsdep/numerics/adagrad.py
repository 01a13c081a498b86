"""AdaGrad (Duchi et al. 2011) trains the linear models of the labeler and of gibbsdep."""

from typing import Any

import numpy as np

from gibbsdep.numerics.jit import inlined


@inlined
def adagrad_step(sgd_step: Any, gradient: Any, accumulator: Any) -> tuple[Any, Any]:
    """Return a weight's step, `sgd_step` / √(Σ g²), and its new accumulator Σ g². `sgd_step` is rate · g.

    An accumulator that starts above zero makes a small first gradient take a small step.
    """
    accumulator += gradient * gradient
    return sgd_step / np.sqrt(accumulator), accumulator
