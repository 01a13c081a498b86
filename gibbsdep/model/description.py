"""What a model holds apart from its weights, as plain data."""

from typing import Any

from gibbsdep.features.templates import GLOBAL_PARTS, PARTS
from gibbsdep.model.model import ParserModel
from gibbsdep.model.plain import as_plain


def describe(model: ParserModel) -> dict[str, Any]:
    """The keys are those of `gibbsdep info --json`. Every part is opened, and so checked."""
    for section in model.sections:
        getattr(model, section)
    templates: dict[str, list[str]] = {part: [] for part in PARTS}
    for template in model.templates:
        templates[template.part].append(" ".join(template.slots))
    return {
        "format_version": model.format_version,
        "recipe": model.settings.recipe,
        "columns": model.lexicon.columns,
        "parts": ["parser", *model.sections],
        "decoder": model.decoder,
        "single_root": model.single_root,
        "facts": model.facts,
        "labels": model.labels.names,
        "root_labels": model.labels.of_roots,
        "global_features": [part for part in GLOBAL_PARTS if templates[part]],
        "settings": {name: as_plain(value) for name, value in model.settings.adjustable.items()},
        "calibration": as_plain(model.calibration) if model.has_probabilities else {},
        "weights": {stage: len(weights) for stage, weights in sorted(model.weights.items())},
        "templates": {part: listed for part, listed in templates.items() if listed},
    }
