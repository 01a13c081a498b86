"""What a caller asks of training, checked before any file is read or any kernel loaded."""

import numbers
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from gibbsdep.errors import GibbsdepError
from gibbsdep.features.lexicon import COLUMNS
from gibbsdep.features.templates import GLOBAL_PARTS, Template
from gibbsdep.files import StrPath
from gibbsdep.inference.options import check_seed
from gibbsdep.model.recipes import Recipe, find_recipe
from gibbsdep.model.settings import RecipeSettings


class TrainingOptions(NamedTuple):
    settings: RecipeSettings
    templates: tuple[Template, ...]
    ignored: list[str]


def check_training_options(
    *,
    recipe: str,
    seed: int,
    jobs: int,
    ignore: Collection[str],
    enable: Collection[str],
    disable: Collection[str],
    settings: Mapping[str, Any] | None,
    vectors: StrPath | None = None,
    encoder: StrPath | None = None,
) -> TrainingOptions:
    """The arguments are those of `gibbsdep.train`."""
    check_seed(seed)
    if not isinstance(jobs, numbers.Integral) or not (jobs >= 1 or jobs == -1):
        raise GibbsdepError(f"jobs must be at least 1, or -1 for all cores, not {jobs!r}")
    chosen = find_recipe(recipe)
    if vectors is not None and "network" not in chosen.parts:
        raise GibbsdepError(f"the recipe {recipe} takes no word vectors; choose the recipe neural")
    if encoder is not None and "encoder" not in chosen.parts:
        raise GibbsdepError(f"the recipe {recipe} takes no encoder; choose the recipe transformer")
    templates = _templates(chosen, _names(enable), _names(disable))
    return TrainingOptions(chosen.settings.changed(settings or {}), templates, _columns(ignore))


def _templates(recipe: Recipe, enabled: list[str], disabled: list[str]) -> tuple[Template, ...]:
    """The recipe's templates, with global parts switched on or off by name."""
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
    """The names in a string or in several, each of which may list names between commas."""
    joined = names if isinstance(names, str) else ",".join(map(str, names))
    return [name.strip() for name in joined.split(",") if name.strip()]
