"""Scores of a parse against a gold standard, and facts about a treebank."""

from gibbsdep.evaluation.calibration import expected_calibration_error
from gibbsdep.evaluation.comparison import compare
from gibbsdep.evaluation.scores import evaluate
from gibbsdep.evaluation.summary import stats

__all__ = ["compare", "evaluate", "expected_calibration_error", "stats"]
