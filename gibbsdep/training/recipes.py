"""A recipe is a set of settings and templates for the one training pipeline."""

from collections.abc import Collection
from typing import NamedTuple

from gibbsdep.errors import GibbsdepError
from gibbsdep.features.default_templates import DEFAULT_TEMPLATES, OPTIONAL_TEMPLATES
from gibbsdep.features.online_templates import ONLINE_TEMPLATES
from gibbsdep.features.templates import GLOBAL_PARTS, Template
from gibbsdep.settings import Settings


class Recipe(NamedTuple):
    settings: Settings
    templates: tuple[Template, ...]
    optional: tuple[Template, ...] = ()  #: for the global parts that are off unless asked for


RECIPES = {"default": Recipe(Settings(), DEFAULT_TEMPLATES, OPTIONAL_TEMPLATES)}
RECIPES |= {
    name: Recipe(Settings(recipe=name, weights_per_word=128), templates)
    for name, templates in ONLINE_TEMPLATES.items()
}


def choose_recipe(name: str, enable: Collection[str] = (), disable: Collection[str] = ()) -> Recipe:
    """A recipe, with global parts switched on or off by name."""
    if name not in RECIPES:
        raise GibbsdepError(f"there is no recipe {name!r}; choose from {', '.join(RECIPES)}")
    recipe = RECIPES[name]
    offered = [
        part for part in GLOBAL_PARTS if any(each.part == part for each in recipe.templates + recipe.optional)
    ]
    for part in (*enable, *disable):
        if part not in offered:
            remedy = f"choose from {', '.join(offered)}" if offered else "it scores single arcs only"
            raise GibbsdepError(f"the recipe {name} has no global features {part!r}; {remedy}")
    templates = recipe.templates + tuple(each for each in recipe.optional if each.part in enable)
    return Recipe(recipe.settings, tuple(each for each in templates if each.part not in disable))
