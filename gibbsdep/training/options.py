"""What a caller asks of training, checked before any file is read or any kernel loaded."""

import numbers
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from gibbsdep.errors import GibbsdepError
from gibbsdep.features.lexicon import COLUMNS
from gibbsdep.features.templates import GLOBAL_PARTS, Template
from gibbsdep.files import StrPath
from gibbsdep.inference.options import check_seed
from gibbsdep.model.recipes import Recipe, find_recipe
from gibbsdep.model.settings import RecipeSettings

if TYPE_CHECKING:
    from gibbsdep.model.model import Model


@dataclass
class TrainingOptions:
    """The fields are the options of `gibbsdep.train`. Making one checks them."""

    recipe: str = ""  #: by default the base's, or else `default`
    seed: int = 0
    jobs: int = 1
    ignore: Collection[str] = ()
    enable: Collection[str] = ()
    disable: Collection[str] = ()
    settings: Mapping[str, Any] | None = None
    parser_only: bool = False
    vectors: StrPath | None = None
    vectors_encoding: str | None = None
    encoder: Any = None  #: a pretrained encoder's name or folder, or one that is open
    base: "Model | None" = None
    lexicon: StrPath | None = None

    def __post_init__(self) -> None:
        check_seed(self.seed)
        if not isinstance(self.jobs, numbers.Integral) or not (self.jobs >= 1 or self.jobs == -1):
            raise GibbsdepError(f"jobs must be at least 1, or -1 for all cores, not {self.jobs!r}")
        self.recipe = self.recipe or (self.base.parser.settings.recipe if self.base else "default")
        recipe = find_recipe(self.recipe)
        if self.base and (recipe.train or self.base.parser.recipe.train):
            raise GibbsdepError(
                "a paper's recipe neither continues a model nor can be continued; "
                "use the recipes default, neural or transformer for both models"
            )
        if self.base and self.base.has("encoder") and self.encoder is not None:
            if os.path.isdir(self.encoder):
                self.base.use_encoder_in(self.encoder)
            elif str(self.encoder) not in (own := self.base.parser.facts["encoder"]):
                raise GibbsdepError(f"the base model reads the encoder {own}; leave out the other encoder")
        if self.lexicon is not None and (self.parser_only or "tagger" not in recipe.parts):
            raise GibbsdepError("a lexicon is for the tagger, and this training makes none; leave it out")
        if self.vectors is not None and "network" not in recipe.parts:
            raise GibbsdepError(f"the recipe {self.recipe} takes no word vectors; choose the recipe neural")
        if self.encoder is not None and "encoder" not in recipe.parts:
            raise GibbsdepError(f"the recipe {self.recipe} takes no encoder; choose the recipe transformer")
        self.templates: tuple[Template, ...] = _templates(recipe, _names(self.enable), _names(self.disable))
        self.recipe_settings: RecipeSettings = recipe.settings.changed(self.settings or {})
        self.ignored: list[str] = _columns(self.ignore)


def _templates(recipe: Recipe, enabled: list[str], disabled: list[str]) -> tuple[Template, ...]:
    """Return the recipe's templates, with global parts switched on or off by name."""
    parts = {each.part for each in recipe.templates + recipe.optional}
    offered = [part for part in GLOBAL_PARTS if part in parts]
    for part in (*enabled, *disabled):
        if part in enabled and part in disabled:
            raise GibbsdepError(f"{part!r} is both enabled and disabled; choose one")
        if part not in offered:
            remedy = f"choose from {', '.join(offered)}" if offered else "it scores single arcs only"
            raise GibbsdepError(
                f"the recipe {recipe.settings.recipe} has no global features {part!r}; {remedy}"
            )
    templates = recipe.templates + tuple(each for each in recipe.optional if each.part in enabled)
    return tuple(each for each in templates if each.part not in disabled)


def _columns(names: Collection[str]) -> list[str]:
    columns = [name.lower() for name in _names(names)]
    for column in columns:
        if column not in COLUMNS:
            raise GibbsdepError(f"there is no column {column!r} to ignore; choose from {', '.join(COLUMNS)}")
    if set(columns) == set(COLUMNS):
        raise GibbsdepError("with every column ignored there is nothing to learn from; keep at least one")
    return columns


def _names(names: Collection[str]) -> list[str]:
    """Return the names in a string or in several, each of which may list names between commas."""
    joined = names if isinstance(names, str) else ",".join(map(str, names))
    return [name.strip() for name in joined.split(",") if name.strip()]
