"""The parser's part of a model: its settings, templates, lexicon, weights and calibration."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, NamedTuple

import numpy as np

from gibbsdep.errors import GibbsdepError
from gibbsdep.features.encoder import WordEncoder
from gibbsdep.features.input_tags import TagChecker
from gibbsdep.features.lexicon import Lexicon
from gibbsdep.features.relations import ATOM_COLUMNS, RELATION_PARTS
from gibbsdep.features.table import TemplateTable, compile_table
from gibbsdep.features.templates import GLOBAL_PARTS, Template
from gibbsdep.features.token_attributes import DOUBT_ATTRIBUTES
from gibbsdep.features.weights import Weights, as_weights
from gibbsdep.model.calibration import Calibration
from gibbsdep.model.recipes import Recipe, find_recipe
from gibbsdep.model.settings import AnySettings, Settings
from labeler.maxent import log_probabilities
from labeler.rows import SparseRows
from labeler.svm import Machines

#: The stages whose weights are int8. The others are float32.
BYTE_STAGES = ("filter", "token", "sentence", "label_guess", "relation")


class LabelSet(NamedTuple):
    names: list[str]
    of_roots: list[str]  #: those that a word attached to the root may have
    of_others: list[str]
    core: list[str] = []  # noqa: RUF012  #: those that at most one dependent of a word has

    @property
    def given(self) -> list[str]:
        """List those that a parse can have. The other names only keep a base model's numbers in place."""
        return sorted({*self.of_roots, *self.of_others})


class Tables(NamedTuple):
    """The compiled templates of each stage."""

    filter: TemplateTable
    token: TemplateTable
    label_guess: TemplateTable
    arc: TemplateTable
    sentence: TemplateTable
    relation: TemplateTable


@dataclass(eq=False)
class ParserModel(Generic[AnySettings]):
    settings: AnySettings  #: of the recipe's own class
    templates: tuple[Template, ...]
    lexicon: Lexicon
    labels: LabelSet
    #: By stage: filter, token, label_guess, sentence (which `arc` shares), relation, svm and svm_intercepts.
    weights: dict[str, np.ndarray] = field(default_factory=dict)
    calibration: Calibration = field(default_factory=Calibration)
    decoder: str = "cle"
    single_root: bool = True
    #: For people to read: the size of the training data, the seed, held-out scores.
    facts: dict[str, Any] = field(default_factory=dict)
    #: The names of UD's rules that the training data do not keep. None if training did not record them.
    waived_rules: list[str] | None = None
    #: Of a parser that was loaded for predicted tags: its sibling, which was trained on the treebank's own.
    for_given_tags: "ParserModel | None" = None

    @property
    def recipe(self) -> Recipe:
        return find_recipe(self.settings.recipe)

    @property
    def words_learned(self) -> int:
        return self.facts.get("words", 0) + self.facts.get("words of the base", 0)

    @property
    def has_probabilities(self) -> bool:
        return self.recipe.parse is None

    @cached_property
    def encoder(self) -> WordEncoder:
        return WordEncoder(self.lexicon)

    @cached_property
    def tag_checker(self) -> TagChecker:
        return TagChecker(self.lexicon)

    @cached_property
    def tables(self) -> Tables:
        groups = (["filter"], ["token"], ["label_guess"], ["arc"], list(GLOBAL_PARTS), RELATION_PARTS)
        is_core = [name in self.labels.core for name in self.labels.names]
        return Tables(*(compile_table(self.templates, parts, is_core) for parts in groups))

    @cached_property
    def reads_doubt(self) -> bool:
        """Say whether its templates look at the tagger's doubt."""
        return any(slot.endswith(DOUBT_ATTRIBUTES) for each in self.templates for slot in each.slots)

    @cached_property
    def part_tables(self) -> dict[str, TemplateTable]:
        """A table for each part that has templates."""
        return {
            part: compile_table(self.templates, [part]) for part in {each.part for each in self.templates}
        }

    def require_probabilities(self) -> None:
        if not self.has_probabilities:
            raise GibbsdepError(
                f"a model of the recipe {self.settings.recipe} has scores but no probabilities, so it gives "
                "no confidence, marginals, samples or explanations; train with the default recipe for those"
            )

    @cached_property
    def label_numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.labels.names)}

    @cached_property
    def label_bans(self) -> np.ndarray:
        """(2, labels): -inf for the labels that a word may not have; row 1 is for a root word."""
        allowed = [
            np.isin(self.labels.names, names) for names in (self.labels.of_others, self.labels.of_roots)
        ]
        return np.where(allowed, 0, -np.inf).astype(np.float32)

    def hashed(self, stage: str) -> Weights:
        """The weights of `filter`, `token` or `sentence`."""
        return as_weights(self.weights[stage], getattr(self.settings, f"{stage}_unit"))

    def rank_labels(self: "ParserModel[Settings]", stage: str, rows: SparseRows) -> np.ndarray:
        """(rows, labels) log probabilities, by `label_guess` or `relation`."""
        return log_probabilities(self.weights[stage], rows, len(self.labels.names), self.settings.label_unit)

    @property
    def machines(self: "ParserModel[Settings]") -> Machines:
        gamma = float(self.settings.svm_gamma)
        return Machines(self.weights["svm"], self.weights["svm_intercepts"], gamma, ATOM_COLUMNS)
