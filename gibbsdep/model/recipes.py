"""A recipe is a kind of model: its settings, its templates, and how it is trained and checked."""

import importlib
from typing import Any, NamedTuple

from gibbsdep.errors import GibbsdepError
from gibbsdep.features.default_templates import DEFAULT_TEMPLATES, OPTIONAL_TEMPLATES
from gibbsdep.features.templates import Template
from gibbsdep.model.settings import DefaultSettings, NeuralSettings, RecipeSettings, TransformerSettings

#: A paper's recipe lives with the paper's code, above this room, and is imported only when it is named.
_PAPERS = {
    "nakagawa2007": "gibbsdep.papers.nakagawa.recipe:NAKAGAWA",
    "riedel2006": "gibbsdep.papers.online.recipes:RIEDEL",
    "corro2016": "gibbsdep.papers.online.recipes:CORRO",
    "martins2009": "gibbsdep.papers.online.recipes:MARTINS",
}


class Recipe(NamedTuple):
    """Functions are named as `module:function`, so that opening a model imports none of its training."""

    settings: RecipeSettings  #: the usual values
    templates: tuple[Template, ...]
    #: `(model, job)`: fills in a model whose parser has its settings, templates, lexicon and labels.
    #: None stands for the usual steps.
    train: str | None = None
    #: `(parser model)`: raises ValueError unless the weights have the sizes that compiled code expects.
    check: str = "gibbsdep.model.parser_section:check_stages"
    #: `(parser model, sentence, options, counts)`, for a recipe that has no probabilities to decode from.
    parse: str | None = None
    optional: tuple[Template, ...] = ()  #: for the global parts that are off unless asked for
    #: The components that `train` makes, in order. `text_parser` is the parser retrained on predicted tags.
    parts: tuple[str, ...] = ("parser",)
    remark: str = ""  #: what `train` says of the model's probabilities


_SVM_QUANTISATION_STEP = 1 / 128
_LINEAR_PARTS = ("tokeniser", "tagger", "tree_tagger", "parser", "text_parser")
DEFAULT = Recipe(
    DefaultSettings(svm_unit=_SVM_QUANTISATION_STEP, scaling_rounds=5),
    DEFAULT_TEMPLATES,
    optional=OPTIONAL_TEMPLATES,
    parts=_LINEAR_PARTS,
)
NEURAL = DEFAULT._replace(
    settings=NeuralSettings(
        recipe="neural", svm_unit=_SVM_QUANTISATION_STEP, token_weight=0.82, label_weight=0.6
    ),
    parts=("network", *_LINEAR_PARTS),
)

TRANSFORMER = DEFAULT._replace(
    settings=TransformerSettings(
        recipe="transformer",
        svm_unit=_SVM_QUANTISATION_STEP,
        token_weight=0.82,
        label_weight=0.6,
        network_width=64,
        network_members=4,
        # In the product of experts, the powers of the linear models' distributions and the network's.
        linear_tags=0.5,
        network_tags=0.6,
        linear_heads=0.35,
        network_heads=0.45,
        linear_labels=0.35,
        network_labels=0.45,
    ),
    parts=("encoder", *NEURAL.parts, "boundaries"),  # the last rescores the tokeniser's doubtful boundaries
)

_OWN = {"default": DEFAULT, "neural": NEURAL, "transformer": TRANSFORMER}
RECIPES = (*_OWN, *_PAPERS)


def find_recipe(name: str) -> Recipe:
    if name not in RECIPES:
        raise GibbsdepError(f"there is no recipe {name!r}; choose from {', '.join(RECIPES)}")
    return _OWN[name] if name in _OWN else imported(_PAPERS[name])


def imported(path: str) -> Any:
    """Return what `module:name` stands for."""
    module, _, name = path.partition(":")
    return getattr(importlib.import_module(module), name)
