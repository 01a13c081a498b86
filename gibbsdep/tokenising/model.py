"""What training gives a tokeniser, and its saved form."""

from typing import Any, NamedTuple

import numpy as np

from gibbsdep.tokenising.contractions import CONTRACTION_ATTRIBUTES, MOST_WORDS_IN_CONTRACTION, Contractions
from gibbsdep.tokenising.hashing import Table
from gibbsdep.tokenising.joints import LONGEST_EDIT, MOST_RULES, Rule
from gibbsdep.tokenising.lattice import Attributes, Scorer, template_columns, template_names
from gibbsdep.tokenising.sentence_ends import END_ATTRIBUTES
from gibbsdep.tokenising.sentence_lattice import SENTENCE_ATTRIBUTES
from gibbsdep.tokenising.word_lattice import WORD_ATTRIBUTES

#: A saved model names its attributes and relies on the priors, so neither may change its meaning.
_VERSION = 1
MOST_JOINTS_IN_WORD = 32


class Model(NamedTuple):
    #: How words are joined in multiword tokens.
    rules: tuple[Rule, ...]
    #: How many joints on a word may end.
    word_reach: int
    #: The contexts in which a word may end.
    gate: np.ndarray
    #: From a word's key to its traits.
    lexicon: Table
    contractions: Contractions
    word_scorer: Scorer
    end_scorer: Scorer
    sentence_scorer: Scorer
    contraction_scorer: Scorer


_SCORERS = {
    "word": WORD_ATTRIBUTES,
    "end": END_ATTRIBUTES,
    "sentence": SENTENCE_ATTRIBUTES,
    "contraction": CONTRACTION_ATTRIBUTES,
}


def save_model(model: Model) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    templates = {}
    arrays = {
        "gate": model.gate,
        "lexicon_keys": model.lexicon.keys,
        "lexicon_values": model.lexicon.values,
        "contraction_keys": model.contractions.numbers.keys,
        "contraction_values": model.contractions.numbers.values,
        "contraction_letters": model.contractions.letters,
        "contraction_bounds": model.contractions.bounds,
    }
    for name, attributes in _SCORERS.items():
        scorer: Scorer = getattr(model, f"{name}_scorer")
        arrays[f"{name}_weights"] = scorer.weights
        templates[name] = {
            "nodes": template_names(scorer.node_templates, attributes.nodes),
            "edges": template_names(scorer.edge_templates, attributes.edges),
        }
    description = {
        "version": _VERSION,
        "rules": [list(rule) for rule in model.rules],
        "word_reach": model.word_reach,
        "templates": templates,
    }
    return description, arrays


def load_model(description: dict[str, Any], arrays: dict[str, np.ndarray]) -> Model:
    """The model that `save_model` took apart. Kernels check no index, so all that they rely on is checked."""
    try:
        _require(description["version"] == _VERSION, "its version is unknown; upgrade gibbsdep")
        reach = description["word_reach"]
        _require(type(reach) is int and 1 <= reach <= MOST_JOINTS_IN_WORD, "its word_reach is out of range")
        scorers = [
            _scorer(description["templates"][name], attributes, _hashed(arrays, f"{name}_weights", np.int16))
            for name, attributes in _SCORERS.items()
        ]
        return Model(
            _rules(description["rules"]),
            reach,
            _hashed(arrays, "gate", np.uint8),
            _table(arrays, "lexicon"),
            _contractions(arrays),
            *scorers,
        )
    except KeyError as error:
        raise ValueError(f"the tokeniser is damaged: it lacks {error}") from None
    except (AttributeError, TypeError, ValueError) as error:
        raise ValueError(f"the tokeniser is damaged: {error}") from None


def _require(condition: Any, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def _array(arrays: dict[str, np.ndarray], name: str, dtype: type) -> np.ndarray:
    array = arrays[name]
    _require(array.ndim == 1 and array.dtype == dtype, f"{name} has the wrong type")
    return np.require(array, requirements=["C", "A", "W"])  # Numba would compile anew for a read-only array


def _hashed(arrays: dict[str, np.ndarray], name: str, dtype: type) -> np.ndarray:
    array = _array(arrays, name, dtype)
    _require(len(array).bit_count() == 1, f"the size of {name} is not a power of two")
    return array


def _table(arrays: dict[str, np.ndarray], name: str) -> Table:
    table = Table(_hashed(arrays, f"{name}_keys", np.uint32), _hashed(arrays, f"{name}_values", np.uint32))
    _require(len(table.keys) == len(table.values), f"the {name} table's columns differ in length")
    _require(not table.values.all(), f"the {name} table has no empty slot")
    return table


def _scorer(templates: dict[str, list[str]], attributes: Attributes, weights: np.ndarray) -> Scorer:
    nodes = template_columns(templates["nodes"], attributes.nodes)
    return Scorer(nodes, template_columns(templates["edges"], attributes.edges), weights)


def _rules(saved: list[list[str]]) -> tuple[Rule, ...]:
    rules = tuple(Rule(*parts) for parts in saved)
    _require(len(rules) <= MOST_RULES, "it has too many rules")
    for part in (part for rule in rules for part in rule):
        _require(part.isprintable() and " " not in part and len(part) <= LONGEST_EDIT, "a rule is malformed")
    return rules


def _contractions(arrays: dict[str, np.ndarray]) -> Contractions:
    numbers = _table(arrays, "contraction")
    letters = _array(arrays, "contraction_letters", np.uint32)
    bounds = _array(arrays, "contraction_bounds", np.int64)
    is_whole = len(bounds) > numbers.values.max() and bounds[0] == 0 and bounds[-1] == len(letters)
    _require(is_whole and (np.diff(bounds) > 0).all(), "the contractions' bounds are wrong")
    text = letters.tobytes().decode("utf-32-le")
    for start, end in zip(bounds.tolist(), bounds[1:].tolist(), strict=False):
        words = text[start:end].split("\t")
        is_sound = words == text[start:end].split() and 2 <= len(words) <= MOST_WORDS_IN_CONTRACTION
        _require(is_sound, "a contraction is malformed")
    return Contractions(numbers, letters, bounds)
