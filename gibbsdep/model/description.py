"""What a model holds apart from its weights, as plain data."""

from typing import Any

from gibbsdep.features.templates import GLOBAL_PARTS, PARTS
from gibbsdep.model.model import Model
from gibbsdep.model.serialisation import to_json_value


def describe(model: Model) -> dict[str, Any]:
    """Return what `gibbsdep info --json` shows. Every part that needs no encoder is opened and checked."""
    needs_encoder = {"encoder", "boundaries", "tokeniser"} if model.has("boundaries") else {"encoder"}
    for section in model.sections.keys() - needs_encoder:
        getattr(model, section)
    parser = model.parser
    templates: dict[str, list[str]] = {part: [] for part in PARTS}
    for template in parser.templates:
        templates[template.part].append(" ".join(template.slots))
    return {
        "format_version": model.format_version,
        "recipe": parser.settings.recipe,
        "columns": parser.lexicon.columns,
        "parts": ["parser", *(name for name in model.sections if name != "fingerprints")],
        "decoder": parser.decoder,
        "single_root": parser.single_root,
        "facts": {name: fact for name, fact in parser.facts.items() if name != "held-out scores"},
        "held_out_scores": parser.facts.get("held-out scores"),
        "labels": parser.labels.given,
        "root_labels": parser.labels.of_roots,
        "global_features": [part for part in GLOBAL_PARTS if templates[part]],
        "settings": {name: to_json_value(value) for name, value in parser.settings.adjustable.items()},
        "calibration": to_json_value(parser.calibration) if parser.has_probabilities else {},
        "weights": {stage: len(weights) for stage, weights in sorted(parser.weights.items())},
        "templates": {part: listed for part, listed in templates.items() if listed},
    }
