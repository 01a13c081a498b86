"""A recipe is a set of settings and templates for the one training pipeline."""

from collections.abc import Collection
from typing import NamedTuple

from gibbsdep.errors import GibbsdepError
from gibbsdep.features.default_templates import DEFAULT_TEMPLATES, OPTIONAL_TEMPLATES
from gibbsdep.features.templates import GLOBAL_PARTS, Template
from gibbsdep.model.settings import Schedule, Settings
from gibbsdep.papers.nakagawa.templates import NAKAGAWA_TEMPLATES
from gibbsdep.papers.online.templates import ONLINE_TEMPLATES
from gibbsdep.treebank.sentence import MAX_WORDS


class Recipe(NamedTuple):
    settings: Settings
    templates: tuple[Template, ...]
    optional: tuple[Template, ...] = ()  #: for the global parts that are off unless asked for


_NAKAGAWA_SETTINGS = Settings(
    recipe="nakagawa2007",
    estimator="lbfgs",
    folds=1,
    # Every head vector is in the sample space, and labels play no part in it.
    filter_heads=MAX_WORDS,
    filter_margin=1e9,
    heads=MAX_WORDS,
    head_margin=1e9,
    labels=1,
    label_weight=0.0,
    token_weight=1.0,
    fast=Schedule(1, 20, 0, reversals=False),
    default=Schedule(1, 500, 0, reversals=False),
    thorough=Schedule(4, 500, 0, reversals=False),
    # The SVMs are asked about every word.
    label_doubt=0.0,
    svm_sure=1.0,
    svm_unlikely=0.0,
    # The paper is silent on these. They are stated, so that tuning the default recipe leaves this one alone.
    weights_per_word=64,
    label_unit=1 / 40,
    label_rate=0.1,
    svm_cost=0.3,
    svm_gamma=0.1,
    label_epochs=5,
    label_dropout=0.0,
)

RECIPES = {
    "default": Recipe(Settings(), DEFAULT_TEMPLATES, OPTIONAL_TEMPLATES),
    "nakagawa2007": Recipe(_NAKAGAWA_SETTINGS, NAKAGAWA_TEMPLATES),
}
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
