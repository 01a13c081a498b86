"""Models of earlier formats, converted as they are loaded, so that no other code knows of them.

Such a model may since have been saved in a later format, so a conversion goes by content and not by version.
"""

import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from gibbsdep.features.lexicon import Lexicon, feat_items
from gibbsdep.model import container
from gibbsdep.model.parser_model import BYTE_STAGES, ParserModel
from gibbsdep.model.parser_section import load_parser
from gibbsdep.model.recipes import RECIPES, find_recipe
from gibbsdep.model.serialisation import require_known
from gibbsdep.numerics.saved import Saved
from gibbsdep.treebank.spelling import APOSTROPHE, REPLACEMENTS, Spelling, normalise, translated

if TYPE_CHECKING:
    from gibbsdep.neural.network import Network
    from gibbsdep.transformer.boundaries import BoundaryClassifier

_SETTINGS_OF_FORMAT_1 = """
    estimator filter_heads filter_margin heads head_margin labels label_margin token_weight label_weight
    fast default thorough filter_unit token_unit label_unit sentence_unit label_doubt svm_sure svm_unlikely
    weights_per_word folds filter_epochs token_epochs token_rate token_damping token_dropout label_epochs
    label_rate label_dropout sentence_epochs sentence_rate sentence_damping sentence_cost sentence_sharpness
    training svm_cost svm_gamma token_sigma sentence_sigma token_cutoff sentence_cutoff samples iterations
    online_epochs online_cost online_heads online_longest
"""
#: By recipe, how a model was trained whose file lacks a setting.
_BEFORE_THEY_WERE_SETTINGS = {
    "nakagawa2007": {"gold_sample": 0},
    "martins2009": {"online_steps": 0},
    "transformer": {"network_members": 1},
}
#: The share of running text that function words make up, in a language with few of them.
_FUNCTION_WORD_SHARE = 0.3
_FEWEST_FUNCTION_WORDS = 20
_LONGEST_WORD = 1000


def parser_of_format_1(body: np.ndarray) -> Saved:
    """Its body was the parser alone, with the settings of all recipes in one table."""
    description, rest = container.read_json(body)
    counts, settings = description.pop("weight_counts"), description["settings"]
    layout = {stage: ("|i1" if stage in BYTE_STAGES else "<f2", count) for stage, count in counts.items()}
    require_known([settings["recipe"]], RECIPES, "recipe")
    own = find_recipe(settings["recipe"]).settings.adjustable
    of_other_recipes = set(_SETTINGS_OF_FORMAT_1.split()) - own.keys()
    description["settings"] = {name: each for name, each in settings.items() if name not in of_other_recipes}
    return Saved(description, container.read_arrays(rest, layout))


def upgraded_parser(description: dict[str, Any], arrays: dict[str, np.ndarray]) -> ParserModel:
    """Format 1 lists neither FEATS nor common forms, so they are gathered from its other tables."""
    settings = _BEFORE_THEY_WERE_SETTINGS.get(description["settings"]["recipe"], {}) | description["settings"]
    in_use = {name: value for name, value in description["lexicon"].items() if name != "novelty"}
    parser = load_parser(description | {"settings": settings, "lexicon": in_use}, arrays)
    lexicon = parser.lexicon
    feats = {item for key in lexicon.usual_fine_tags for item in feat_items(key.rpartition("\t")[2])}
    parser.lexicon = replace(
        lexicon,
        feat_values=lexicon.feat_values or sorted(feats),
        form_shares=lexicon.form_shares or _function_word_shares(lexicon),
        spelling=spelling_of([*lexicon.usual_lemmas, *lexicon.form_shares, *lexicon.function_words]),
    )
    return parser


def _function_word_shares(lexicon: Lexicon) -> dict[str, float]:
    lemmas = {entry.partition("\t")[2] for entry in lexicon.function_words}
    forms = {key.partition("\t")[0] for key, lemma in lexicon.usual_lemmas.items() if lemma in lemmas}
    words = sorted(word for word in lemmas | forms if word.isalpha() and normalise(word) == word)
    return {word: _FUNCTION_WORD_SHARE / len(words) for word in words if len(words) >= _FEWEST_FUNCTION_WORDS}


def upgraded_network(description: dict[str, Any], arrays: dict[str, np.ndarray]) -> "Network":
    """Format 2 lists its words, and those that have vectors, as they were typed."""
    from gibbsdep.neural.network import Network
    from gibbsdep.neural.vectors import VectorIndex

    class TypedIndex(VectorIndex):
        def row_of(self, form: str) -> int:
            typed = unicodedata.normalize("NFC", form[:_LONGEST_WORD])
            return super().row_of(form) or self.numbers.get(typed) or self.numbers.get(typed.lower(), 0)

    network = Network.from_saved(description, arrays)
    vocabulary, words = network.vocabulary, network.vector_index.words
    vocabulary.spelling = spelling_of(each for each in vocabulary.features if each[:1] == "w")
    if any(normalise(word) != word for word in words):
        network.vector_index = TypedIndex(words)
    return network


def upgraded_boundaries(
    width: int, description: dict[str, Any], arrays: dict[str, np.ndarray]
) -> "BoundaryClassifier":
    """Format 3 does not compare the two sides of a boundary, so those features get weights of zero."""
    from gibbsdep.transformer.boundaries import BoundaryClassifier

    weights = {
        kind: np.insert(own, -1, np.zeros(width + 1)) if len(own) == 2 * width + 2 else own
        for kind, own in arrays.items()
    }
    return BoundaryClassifier.from_saved(width, description, weights)


def spelling_of(words: Iterable[str], always_replaced: str = "") -> Spelling:
    """How a part that knows these words must read new ones.

    Before format 3, words were not normalised. If a treebank usually wrote `l’`, its model has weights for
    the hash of that and none for `l'`, so that character has to stay as it is typed.
    """
    known = "\n".join(words)
    counts = {each: known.count(each) for each in set(known) if REPLACEMENTS.get(each)}
    counts["`"] = len(APOSTROPHE.findall(known)) if "`" in known else 0
    usual = "".join(
        each for each, count in counts.items() if 2 * count > known.count(REPLACEMENTS.get(each, "'"))
    )
    kept = {*usual, *usual.upper()} - {*always_replaced}
    table = {ord(character): plain for character, plain in REPLACEMENTS.items() if character not in kept}
    return partial(_respelled, table, "`" in kept) if kept else normalise


def _respelled(table: dict[int, str], keeps_grave: bool, form: str) -> str:
    plain = translated(form, table)
    return plain if keeps_grave else APOSTROPHE.sub("'", plain)
