"""Fitting the line from the chain's marginals to the chance of being right."""

import numpy as np

from gibbsdep.tagging.model import KNOTS, Calibration, log_odds

#: How hard the heights are pulled towards the knots, and towards a smooth line. Both matter with few words.
_PULL, _STIFFNESS = 0.1, 10.0
_STEPS = 40


def fit_calibration(shares: np.ndarray, is_right: np.ndarray) -> Calibration:
    """Logistic regression (Platt 1999) on a broken line, by Newton's method in bounded steps."""
    levels, level_of = np.unique(log_odds(shares).round(2), return_inverse=True)
    counts, right = np.bincount(level_of), np.bincount(level_of, is_right)
    identity = np.eye(len(KNOTS))
    inputs = np.stack([np.interp(levels, KNOTS, row) for row in identity])
    bends = np.diff(np.diff(identity, axis=0) / np.diff(KNOTS)[:, None], axis=0)
    penalty = _PULL * identity + _STIFFNESS * bends.T @ bends
    heights = np.array(KNOTS)
    for _ in range(_STEPS):
        chances = 1 / (1 + np.exp(-heights @ inputs))
        gradient = inputs @ (right - counts * chances) - penalty @ (heights - KNOTS)
        curvature = inputs * (counts * chances * (1 - chances)) @ inputs.T + penalty
        move = np.linalg.solve(curvature, gradient)
        heights += move / max(1.0, abs(move).max())
    return Calibration(tuple(np.maximum.accumulate(heights).round(3).tolist()))
