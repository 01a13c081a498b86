"""A model to and from its file. `container.py` gives the layout."""

import dataclasses
import os
from typing import Any

import numpy as np

from gibbsdep.errors import GibbsdepError
from gibbsdep.features.lexicon import Lexicon
from gibbsdep.features.templates import PARTS, Template
from gibbsdep.files import atomic_output
from gibbsdep.model import format_1
from gibbsdep.model.calibration import Calibration
from gibbsdep.model.checks import check_model, check_stages
from gibbsdep.model.container import (
    MAGIC,
    pack,
    reading,
    require,
    seal,
    split_sections,
    unpack,
    unseal,
)
from gibbsdep.model.model import BYTE_STAGES, UNNAMED, LabelSet, ParserModel
from gibbsdep.model.plain import as_plain, as_type, require_known
from gibbsdep.model.recipes import RECIPES, find_recipe

_SECTIONS = ("parser", "tokeniser", "tagger", "text_parser", "network")
_MOST_TEMPLATES = 5000
#: By recipe, how a model was trained whose file lacks a setting.
_BEFORE_THEY_WERE_SETTINGS = {"nakagawa2007": {"gold_sample": 0}, "martins2009": {"online_steps": 0}}


@dataclasses.dataclass
class _Description:
    """That of the section `parser`, whose arrays are the weights."""

    settings: Any  #: of the class that its recipe names
    templates: list[list[str]]  #: the part, then the slots
    lexicon: Lexicon
    labels: LabelSet
    calibration: Calibration
    decoder: str
    single_root: bool
    facts: dict[str, Any]


@dataclasses.dataclass
class _TextParser:
    """The description of the section `text_parser`. All else it shares with `parser`."""

    calibration: Calibration
    decoder: str


def as_stored(weights: np.ndarray) -> np.ndarray:
    """Rounded as the file will round them, so that a parser is the same before and after saving."""
    if weights.dtype == np.int8:
        return weights
    return np.clip(weights, -6e4, 6e4).astype(np.float16).astype(np.float32)


def save_model(model: ParserModel, path: str | os.PathLike[str]) -> None:
    with atomic_output(path) as file:
        file.write(to_bytes(model))


def load_model(path: str | os.PathLike[str]) -> ParserModel:
    try:
        with open(path, "rb") as file:
            is_model = MAGIC.startswith(file.peek()[: len(MAGIC)])
            content = file.read() if is_model else file.read(len(MAGIC))
    except OSError as error:
        raise GibbsdepError(f"{path}: cannot read the model: {error.strerror}; check the path") from None
    return from_bytes(content, os.fspath(path))


def to_bytes(model: ParserModel) -> bytes:
    description = _Description(
        model.settings,
        [[template.part, *template.slots] for template in model.templates],
        model.lexicon,
        model.labels,
        model.calibration,
        model.decoder,
        model.single_root,
        model.facts,
    )
    return seal({"parser": pack(as_plain(description), _as_arrays(model.weights)), **model.sections})


def from_bytes(content: bytes, name: str = UNNAMED) -> ParserModel:
    # In a bytearray the weights are writable, as kernels are compiled for, and need no further copy.
    version, body = unseal(bytearray(content), name)
    with reading(name):
        if version == 1:
            model = _parser_from(*format_1.migrate(body))
        else:
            sections = split_sections(body)
            require_known(sections, _SECTIONS, "section")
            model = _parser_from(*unpack(sections.pop("parser")))
            model.sections = sections
        model.format_version, model.source = version, name
        check_model(model)
    return model


def pack_text_parser(model: ParserModel) -> np.ndarray:
    return pack(as_plain(_TextParser(model.calibration, model.decoder)), _as_arrays(model.weights))


def unpack_text_parser(model: ParserModel) -> ParserModel:
    with reading(model.source):
        plain, arrays = unpack(model.sections["text_parser"])
        own = dataclasses.replace(model, weights=_as_weights(arrays), **vars(as_type(plain, _TextParser)))
        check_stages(own)
    own.tables = model.tables
    own.tagger = model.tagger
    if model.has_network:
        own.network = model.network
    return own


def _as_arrays(weights: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {stage: as_stored(weights[stage]).astype(_stored_type(stage)) for stage in sorted(weights)}


def _as_weights(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    weights = {}
    for stage, stored in arrays.items():
        require(len(stored) > 0 and stored.dtype.str == _stored_type(stage), f"the {stage} weights")
        weights[stage] = stored if stage in BYTE_STAGES else stored.astype(np.float32)
        require(stage in BYTE_STAGES or bool(np.isfinite(weights[stage]).all()), "a weight is not finite")
    return weights


def _stored_type(stage: str) -> str:
    return "|i1" if stage in BYTE_STAGES else "<f2"


def _parser_from(plain: Any, arrays: dict[str, np.ndarray]) -> ParserModel:
    described: _Description = as_type(plain, _Description)
    require_known([described.settings["recipe"]], RECIPES, "recipe")
    settings_class = type(find_recipe(described.settings["recipe"]).settings)
    settings = _BEFORE_THEY_WERE_SETTINGS.get(described.settings["recipe"], {}) | described.settings
    require(len(described.templates) <= _MOST_TEMPLATES, "too many templates")
    require(all(described.templates), "an empty template")
    require_known((row[0] for row in described.templates), PARTS, "template part")
    return ParserModel(
        as_type(settings, settings_class),
        tuple(Template(part, tuple(slots)) for part, *slots in described.templates),
        described.lexicon,
        described.labels,
        _as_weights(arrays),
        described.calibration,
        described.decoder,
        described.single_root,
        described.facts,
    )
