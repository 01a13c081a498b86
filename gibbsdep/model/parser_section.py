"""A parser to and from its section of a model file.

Kernels check no index, so all that they index with is checked as it is read.
"""

import dataclasses
import json
import re
from typing import Any

import numpy as np

from gibbsdep.errors import GibbsdepError
from gibbsdep.features.lexicon import COLUMNS, Lexicon
from gibbsdep.features.templates import PARTS, Template
from gibbsdep.model.calibration import Calibration, HeadCalibration
from gibbsdep.model.parser_model import BYTE_STAGES, LabelSet, ParserModel
from gibbsdep.model.recipes import RECIPES, find_recipe, imported
from gibbsdep.model.serialisation import UnknownName, from_json_value, require_known, to_json_value
from gibbsdep.numerics.saved import Saved, is_power_of_two, require, round_to_float16
from labeler.maxent import window_width

_MOST_TEMPLATES = 5000
_UNWRITABLE = re.compile("[\t\n\r\ud800-\udfff]")


@dataclasses.dataclass
class _Description:
    """That of the section `parser`, whose arrays are the weights."""

    settings: dict[str, Any]  #: of the class that its recipe names
    templates: list[list[str]]  #: the part, then the slots
    lexicon: Lexicon
    labels: LabelSet
    calibration: Calibration
    decoder: str
    single_root: bool
    facts: dict[str, Any]
    waived_rules: list[str] | None = None


@dataclasses.dataclass
class _TextParserDescription:
    """That of the section `text_parser`, whose arrays are its weights. All else it shares with `parser`."""

    calibration: Calibration
    decoder: str
    templates: list[list[str]] | None = None  #: None for those of `parser`


def save_parser(parser: ParserModel[Any]) -> Saved:
    described = {field.name: getattr(parser, field.name) for field in dataclasses.fields(_Description)}
    described["templates"] = _as_rows(parser.templates)
    description = to_json_value(_Description(**described))
    if parser.waived_rules is None:
        del description["waived_rules"]
    return Saved(description, _as_arrays(parser.weights))


def load_parser(description: dict[str, Any], arrays: dict[str, np.ndarray]) -> ParserModel:
    described = vars(from_json_value(description, _Description))
    settings, rows = described.pop("settings"), described.pop("templates")
    require_known([settings["recipe"]], RECIPES, "recipe")
    parser = ParserModel(
        from_json_value(settings, type(find_recipe(settings["recipe"]).settings)),
        _as_templates(rows),
        weights=_as_weights(Saved(description, arrays)),
        **described,
    )
    _check(parser)
    return parser


def save_text_parser(parser: ParserModel[Any]) -> Saved:
    described = _TextParserDescription(parser.calibration, parser.decoder, _as_rows(parser.templates))
    return Saved(to_json_value(described), _as_arrays(parser.weights))


def load_text_parser(
    parser: ParserModel, description: dict[str, Any], arrays: dict[str, np.ndarray]
) -> ParserModel:
    described = vars(from_json_value(description, _TextParserDescription))
    described["templates"] = _as_templates(described["templates"] or _as_rows(parser.templates))
    weights = _as_weights(Saved(description, arrays))
    own = dataclasses.replace(parser, weights=weights, for_given_tags=parser, **described)
    own.encoder = parser.encoder
    _check(own)
    return own


def as_stored(weights: np.ndarray) -> np.ndarray:
    """Rounded as the file will round them, so that a parser is the same before and after saving."""
    return weights if weights.dtype == np.int8 else round_to_float16(weights)


def check_stages(parser: ParserModel) -> None:
    """For the recipes that sample."""
    sizes = {stage: len(each) for stage, each in parser.weights.items()}
    names = parser.labels.names
    for stage in ("filter", "token", "sentence"):
        require(sizes.get(stage, 0) > 1 and is_power_of_two(sizes[stage]), f"the number of {stage} weights")
    for stage in ("label_guess", "relation"):
        require(sizes.get(stage, 0) > window_width(len(names)), f"the number of {stage} weights")
    require("svm" in sizes and sizes.get("svm_intercepts") == len(names), "the number of SVMs")
    require(parser.decoder in ("cle", "eisner"), "the decoder")
    calibration = parser.calibration
    of_heads = [each for each in calibration if isinstance(each, HeadCalibration)]
    require(min(each.pruned for each in of_heads) > 1e-3, "the calibration")
    require(all(abs(weight) <= 100 for weights in calibration for weight in weights), "the calibration")


def _check(parser: ParserModel) -> None:
    (names, of_roots, of_others, core), lexicon = parser.labels, parser.lexicon
    require(of_roots and of_others and {*of_roots, *of_others, *core} <= set(names), "the label set")
    require(len(set(names)) == len(names), "a label is listed twice")
    require(not any(map(_UNWRITABLE.search, names)), "a label cannot be written as CoNLL")
    require_known(lexicon.columns, COLUMNS, "column")
    shares = [*lexicon.form_shares.values(), sum(lexicon.form_shares.values())]
    require(all(0 <= share < 1 for share in shares), "a share in the lexicon")
    json.dumps(parser.facts, allow_nan=False)  # raises at a number that is not finite
    parser.settings.check()
    try:
        _ = parser.tables if parser.has_probabilities else parser.part_tables  # compiling reads every slot
    except GibbsdepError as error:
        raise UnknownName(error) from None
    imported(parser.recipe.check)(parser)


def _as_rows(templates: tuple[Template, ...]) -> list[list[str]]:
    return [[template.part, *template.slots] for template in templates]


def _as_templates(rows: list[list[str]]) -> tuple[Template, ...]:
    require(len(rows) <= _MOST_TEMPLATES, "too many templates")
    require(all(rows), "an empty template")
    require_known((row[0] for row in rows), PARTS, "template part")
    return tuple(Template(part, tuple(slots)) for part, *slots in rows)


def _as_arrays(weights: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    types = {stage: "|i1" if stage in BYTE_STAGES else "<f2" for stage in sorted(weights)}
    return {stage: as_stored(weights[stage]).astype(code) for stage, code in types.items()}


def _as_weights(saved: Saved) -> dict[str, np.ndarray]:
    require(all(map(len, saved.arrays.values())), "a stage has no weights")
    return {
        stage: saved.array(stage, np.int8) if stage in BYTE_STAGES else saved.floats(stage)
        for stage in saved.arrays
    }
