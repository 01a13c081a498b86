"""Reading format 1, whose body was the parser alone, with the settings of all recipes in one table."""

from typing import Any

import numpy as np

from gibbsdep.model.container import read_arrays, read_json
from gibbsdep.model.plain import require_known
from gibbsdep.model.recipes import RECIPES, find_recipe

_BYTE_STAGES = ("filter", "token", "sentence", "label_guess", "relation")
_SETTINGS = """
    estimator filter_heads filter_margin heads head_margin labels label_margin token_weight label_weight
    fast default thorough filter_unit token_unit label_unit sentence_unit label_doubt svm_sure svm_unlikely
    weights_per_word folds filter_epochs token_epochs token_rate token_damping token_dropout label_epochs
    label_rate label_dropout sentence_epochs sentence_rate sentence_damping sentence_cost sentence_sharpness
    training svm_cost svm_gamma token_sigma sentence_sigma token_cutoff sentence_cutoff samples iterations
    online_epochs online_cost online_heads online_longest
"""


def migrate(body: np.ndarray) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The description and the arrays that the section `parser` holds now."""
    description, rest = read_json(body)
    counts, settings = description.pop("weight_counts"), description["settings"]
    layout = {stage: ("|i1" if stage in _BYTE_STAGES else "<f2", count) for stage, count in counts.items()}
    require_known([settings["recipe"]], RECIPES, "recipe")
    of_other_recipes = set(_SETTINGS.split()) - find_recipe(settings["recipe"]).settings.adjustable.keys()
    description["settings"] = {name: each for name, each in settings.items() if name not in of_other_recipes}
    return description, read_arrays(rest, layout)
