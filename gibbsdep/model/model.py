"""All that training produces."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gibbsdep.errors import GibbsdepError
from gibbsdep.features.encoder import WordEncoder
from gibbsdep.features.lexicon import Lexicon
from gibbsdep.features.relations import ATOM_COLUMNS, RELATION_PARTS
from gibbsdep.features.table import TemplateTable, compile_table
from gibbsdep.features.templates import GLOBAL_PARTS, Template
from gibbsdep.features.training_vocabulary import TrainingVocabulary
from gibbsdep.features.weights import Weights, as_weights
from gibbsdep.model.calibration import Calibration
from gibbsdep.model.container import FORMAT_VERSION, reading, unpack
from gibbsdep.model.recipes import Recipe, find_recipe
from gibbsdep.treebank.sentence import Sentence
from labeler.maxent import log_probabilities
from labeler.rows import SparseRows
from labeler.svm import Machines

if TYPE_CHECKING:
    from gibbsdep.neural.network import Network
    from gibbsdep.tagging.tagger import Tagger
    from gibbsdep.tokenising.tokeniser import Tokeniser

#: The stages whose weights are int8. The others are float32.
BYTE_STAGES = ("filter", "token", "sentence", "label_guess", "relation")
UNNAMED = "<model>"


class LabelSet(NamedTuple):
    names: list[str]
    of_roots: list[str]  #: those that a word attached to the root may have
    of_others: list[str]
    core: list[str] = []  # noqa: RUF012  #: those that a word gives to one child at most


class Tables(NamedTuple):
    filter: TemplateTable
    token: TemplateTable
    label_guess: TemplateTable
    arc: TemplateTable
    sentence: TemplateTable
    relation: TemplateTable


@dataclass(eq=False)
class ParserModel:
    #: Of the recipe's own class.
    settings: Any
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
    #: The parts beside the parser, by name, packed as the file holds them until they are used.
    sections: dict[str, np.ndarray] = field(default_factory=dict)
    # The file that it came from.
    source: str = UNNAMED
    format_version: int = FORMAT_VERSION

    @property
    def recipe(self) -> Recipe:
        return find_recipe(self.settings.recipe)

    @property
    def has_probabilities(self) -> bool:
        return self.recipe.parse is None

    @cached_property
    def encoder(self) -> WordEncoder:
        return WordEncoder(self.lexicon)

    @cached_property
    def familiar(self) -> TrainingVocabulary:
        return TrainingVocabulary(self.lexicon)

    @cached_property
    def tokeniser(self) -> "Tokeniser":
        self.require_text()
        from gibbsdep.tokenising.tokeniser import Tokeniser

        with reading(self.source):
            return Tokeniser.from_saved(*unpack(self.sections["tokeniser"]))

    @cached_property
    def tagger(self) -> "Tagger":
        self.require_tagger()
        from gibbsdep.tagging.tagger import Tagger

        with reading(self.source):
            tagger = Tagger.from_saved(*unpack(self.sections["tagger"]))
        if not self.has_network:
            return tagger
        from gibbsdep.neural.advice import advised_tagger

        return advised_tagger(
            tagger.model, self.network, self.settings.linear_tags, self.settings.network_tags
        )

    @property
    def has_network(self) -> bool:
        return "network" in self.sections

    @cached_property
    def network(self) -> "Network":
        from gibbsdep.neural.network import Network

        with reading(self.source):
            return Network.from_saved(*unpack(self.sections["network"]))

    @cached_property
    def text_parser(self) -> "ParserModel":
        """The model for tags that it predicted itself: with weights trained on those, if it has any."""
        from gibbsdep.model.storage import unpack_text_parser

        return unpack_text_parser(self) if "text_parser" in self.sections else self

    def require_text(self) -> None:
        self._require_section("tokeniser", "read plain text")

    def require_tagger(self) -> None:
        self._require_section("tagger", "tag words")

    def _require_section(self, section: str, task: str) -> None:
        if section in self.sections:
            return
        if self.format_version == 1:
            cause, remedy = "it is from a release that had none", "again with this release"
        elif self.facts.get("parser only"):
            cause, remedy = "it was trained with --parser-only", "without that flag"
        elif self.recipe.is_parser_only:
            cause, remedy = f"the recipe {self.settings.recipe} trains none", "with the default recipe"
        else:
            cause, remedy = "it was trained without words or without tags", "on a treebank with both"
        place = "" if self.source == UNNAMED else f"{self.source}: "
        raise GibbsdepError(
            f"{place}this model cannot {task}: it has no {section}, since {cause}; "
            f"run `gibbsdep train` {remedy}, or give it tagged CoNLL-U"
        )

    def would_tag(self, sentence: Sentence) -> bool:
        """Whether the sentence has no tags at all, and the model a tagger."""
        return "tagger" in self.sections and has_no_tags(sentence)

    @cached_property
    def tables(self) -> Tables:
        groups = (["filter"], ["token"], ["label_guess"], ["arc"], list(GLOBAL_PARTS), RELATION_PARTS)
        is_core = [name in self.labels.core for name in self.labels.names]
        return Tables(*(compile_table(self.templates, parts, is_core) for parts in groups))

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

    def rank_labels(self, stage: str, rows: SparseRows) -> np.ndarray:
        """(rows, labels) log probabilities, by `label_guess` or `relation`."""
        return log_probabilities(self.weights[stage], rows, len(self.labels.names), self.settings.label_unit)

    @property
    def machines(self) -> Machines:
        gamma = float(self.settings.svm_gamma)
        return Machines(self.weights["svm"], self.weights["svm_intercepts"], gamma, ATOM_COLUMNS)


def has_no_tags(sentence: Sentence) -> bool:
    return sentence.upos[0] == "_" and {*sentence.upos, *sentence.xpos, *sentence.feats} == {"_"}
