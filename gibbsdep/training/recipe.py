"""The default recipe."""

from gibbsdep.features.default_templates import DEFAULT_TEMPLATES, OPTIONAL_TEMPLATES
from gibbsdep.model.recipes import Recipe
from gibbsdep.model.settings import DefaultSettings

DEFAULT = Recipe(
    DefaultSettings(), DEFAULT_TEMPLATES, "gibbsdep.training.pipeline:train", optional=OPTIONAL_TEMPLATES
)
