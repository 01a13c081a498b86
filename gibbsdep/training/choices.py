"""What a caller asks of training, checked before any file is read or any kernel loaded."""

import numbers
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from gibbsdep.errors import GibbsdepError
from gibbsdep.features.lexicon import COLUMNS
from gibbsdep.features.templates import Template
from gibbsdep.inference.options import check_seed
from gibbsdep.model.settings import Settings
from gibbsdep.training.recipes import choose_recipe


class Choices(NamedTuple):
    settings: Settings
    templates: tuple[Template, ...]
    ignored: list[str]


def check_choices(
    *,
    recipe: str,
    seed: int,
    jobs: int,
    ignore: Collection[str],
    enable: Collection[str],
    disable: Collection[str],
    settings: Mapping[str, Any] | None,
) -> Choices:
    """The arguments are those of `gibbsdep.train`."""
    check_seed(seed)
    if not isinstance(jobs, numbers.Integral) or not (jobs >= 1 or jobs == -1):
        raise GibbsdepError(f"jobs must be at least 1, or -1 for all cores, not {jobs!r}")
    enabled, disabled = _names(enable), _names(disable)
    for part in enabled:
        if part in disabled:
            raise GibbsdepError(f"{part!r} is both enabled and disabled; choose one")
    chosen = choose_recipe(recipe, enabled, disabled)
    return Choices(chosen.settings.changed(settings or {}), chosen.templates, _columns(ignore))


def _columns(names: Collection[str]) -> list[str]:
    columns = [name.lower() for name in _names(names)]
    for column in columns:
        if column not in COLUMNS:
            raise GibbsdepError(f"there is no column {column!r} to ignore; choose from {', '.join(COLUMNS)}")
    if set(columns) == set(COLUMNS):
        raise GibbsdepError("with every column ignored there is nothing to learn from; keep at least one")
    return columns


def _names(names: Collection[str]) -> list[str]:
    """Any of the strings may hold several names, between commas."""
    joined = names if isinstance(names, str) else ",".join(map(str, names))
    return [name.strip() for name in joined.split(",") if name.strip()]
