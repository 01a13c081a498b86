"""What training gives a tokeniser, and its saved form."""

from typing import NamedTuple

import numpy as np

from gibbsdep.numerics.saved import Saved, require
from gibbsdep.tokenising.abbreviations import abbreviations_keep_period
from gibbsdep.tokenising.boundaries import LONGEST_EDIT, MOST_RULES, CandidateFilter, SplitRule, new_filter
from gibbsdep.tokenising.contractions import CONTRACTION_ATTRIBUTES, MOST_WORDS_IN_CONTRACTION, Contractions
from gibbsdep.tokenising.crf import AttributeNames, SemiMarkovCRF, template_columns, template_names
from gibbsdep.tokenising.hashing import HashTable
from gibbsdep.tokenising.sentence_lattice import END_ATTRIBUTES, SENTENCE_ATTRIBUTES
from gibbsdep.tokenising.word_lattice import WORD_ATTRIBUTES

#: Of the features. Saved models rely on the attributes' names, and on the prior scores that the lattices add.
#: The format also fixes the keys: `gate` is the candidate filter's contexts, `word_reach` its longest word.
_VERSION = 1
MAX_WORD_SPAN = 32


class TokeniserModel(NamedTuple):
    rules: tuple[SplitRule, ...]  #: for multiword tokens
    candidate_filter: CandidateFilter  #: where a word may end
    lexicon: HashTable  #: from a word's key to its features
    abbreviations_keep_period: bool  #: whether `Dr.` is one token; read from the lexicon, not saved
    contractions: Contractions  #: the multiword tokens that no rule splits, with their words
    word_crf: SemiMarkovCRF
    end_filter: SemiMarkovCRF  #: prunes the places where a sentence may end
    sentence_crf: SemiMarkovCRF
    contraction_classifier: SemiMarkovCRF


#: The model's last four fields, by their names in a file.
_CRFS = {
    "word": WORD_ATTRIBUTES,
    "end": END_ATTRIBUTES,
    "sentence": SENTENCE_ATTRIBUTES,
    "contraction": CONTRACTION_ATTRIBUTES,
}


def save_model(model: TokeniserModel) -> Saved:
    templates = {}
    arrays = {
        "gate": model.candidate_filter.contexts,
        "lexicon_keys": model.lexicon.keys,
        "lexicon_values": model.lexicon.values,
        "contraction_keys": model.contractions.numbers.keys,
        "contraction_values": model.contractions.numbers.values,
        "contraction_letters": model.contractions.letters,
        "contraction_bounds": model.contractions.bounds,
    }
    for (name, attributes), crf in zip(_CRFS.items(), model[-4:], strict=True):
        arrays[f"{name}_weights"] = crf.weights
        templates[name] = {
            "nodes": template_names(crf.node_templates, attributes.nodes),
            "edges": template_names(crf.edge_templates, attributes.edges),
        }
    description = {
        "version": _VERSION,
        "rules": [list(rule) for rule in model.rules],
        "word_reach": model.candidate_filter.max_word_span,
        "templates": templates,
    }
    return Saved(description, arrays)


def load_model(saved: Saved) -> TokeniserModel:
    """The inverse of `save_model`. Kernels check no index, so all that they rely on is checked here."""
    require(saved.description["version"] == _VERSION, "the tokeniser's version is unknown; upgrade gibbsdep")
    rules = _rules(saved.description["rules"])
    span = int(saved.number("word_reach", 1, MAX_WORD_SPAN))
    allowed = new_filter(rules)._replace(contexts=saved.hash_table("gate", np.uint8), max_word_span=span)
    crfs = (_crf(saved, name, attributes) for name, attributes in _CRFS.items())
    lexicon, contractions = _table(saved, "lexicon"), _contractions(saved)
    return TokeniserModel(rules, allowed, lexicon, abbreviations_keep_period(lexicon), contractions, *crfs)


def _table(saved: Saved, name: str) -> HashTable:
    keys, values = (saved.hash_table(f"{name}_{column}", np.uint32) for column in ("keys", "values"))
    require(len(keys) == len(values), f"the {name} table's columns differ in length")
    require(not values.all(), f"the {name} table has no empty slot")
    return HashTable(keys, values)


def _crf(saved: Saved, name: str, attributes: AttributeNames) -> SemiMarkovCRF:
    templates = saved.description["templates"][name]
    nodes = template_columns(templates["nodes"], attributes.nodes)
    edges = template_columns(templates["edges"], attributes.edges)
    return SemiMarkovCRF(nodes, edges, saved.hash_table(f"{name}_weights", np.int16))


def _rules(saved: list[list[str]]) -> tuple[SplitRule, ...]:
    rules = tuple(SplitRule(*parts) for parts in saved)
    require(len(rules) <= MOST_RULES, "the tokeniser has too many rules")
    for part in (part for rule in rules for part in rule):
        require(part.isprintable() and " " not in part and len(part) <= LONGEST_EDIT, "a rule is malformed")
    return rules


def _contractions(saved: Saved) -> Contractions:
    numbers = _table(saved, "contraction")
    letters = saved.array("contraction_letters", np.uint32)
    bounds = saved.array("contraction_bounds", np.int64)
    is_whole = len(bounds) > numbers.values.max() and bounds[0] == 0 and bounds[-1] == len(letters)
    require(is_whole and (np.diff(bounds) > 0).all(), "the contractions' bounds are wrong")
    text = letters.tobytes().decode("utf-32-le")
    for start, end in zip(bounds.tolist(), bounds[1:].tolist(), strict=False):
        words = text[start:end].split("\t")
        is_sound = words == text[start:end].split() and 2 <= len(words) <= MOST_WORDS_IN_CONTRACTION
        require(is_sound, "a contraction is malformed")
    return Contractions(numbers, letters, bounds)
