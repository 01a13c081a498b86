"""Which of UD's syntax rules a model's trees keep when the user names no constraints."""

import functools
from collections.abc import Sequence
from random import Random
from weakref import WeakKeyDictionary

import numpy as np

from gibbsdep.decoding.batch import decode_batch
from gibbsdep.decoding.constraints import Constraints, load_constraints
from gibbsdep.decoding.constraints.rules import ConstraintRule
from gibbsdep.decoding.constraints.table import RuleTable
from gibbsdep.features.input_tags import UNIVERSAL_TAGS
from gibbsdep.features.lexicon import Lexicon
from gibbsdep.inference.analysis import Analysis
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.model.settings import DefaultSettings
from gibbsdep.numerics.segments import offsets
from gibbsdep.treebank.sentence import Sentence, relation_of

UD_2_RELATIONS = {
    "acl", "advcl", "advmod", "amod", "appos", "aux", "case", "cc", "ccomp", "clf", "compound", "conj", "cop",
    "csubj", "dep", "det", "discourse", "dislocated", "expl", "fixed", "flat", "goeswith", "iobj", "list",
    "mark", "nmod", "nsubj", "nummod", "obj", "obl", "orphan", "parataxis", "punct", "reparandum", "root",
    "vocative", "xcomp",
}  # fmt: skip
#: A treebank keeps a rule if it breaks it in at most this share of the sentences that the rule is about.
_SLIPS = 0.02
#: The number and the length of the random sentences that probe a model.
_PROBE = 400, 8
#: The slips allowed in their trees, by the start of a rule's name. Other rules cannot be judged that way.
_PROBE_SLIPS = {"rel-upos-": 0.06, "leaf-": 0.3, "right-to-left-": 0.3}
#: A treebank that plainly breaks so many rules breaks others too, and keeping the rest costs a point of LAS.
_MANY_RULES = 3
_ARITY_RULES = {"nsubj": "too-many-subjects", "obj": "too-many-objects"}
_not_learned: WeakKeyDictionary[ParserModel, list[str]] = WeakKeyDictionary()


def takes_ud_rules(model: ParserModel) -> bool:
    """Say whether the labels are those of UD 2, but for a few strays. A paper's recipe stays as published."""
    relations = {relation_of(label) for label in model.labels.given}
    is_ud = {"root", "nsubj"} <= relations and len(relations - UD_2_RELATIONS) <= len(relations) / 10
    return is_ud and model.labels.of_roots == ["root"] and isinstance(model.settings, DefaultSettings)


def default_table(model: ParserModel, label_names: tuple[str, ...]) -> RuleTable:
    reads_ud_tags = "upos" in model.lexicon.columns and len({*model.lexicon.tags} - UNIVERSAL_TAGS) <= 1
    waived = model.waived_rules
    if waived is None:
        waived = _rules_not_learned(model.for_given_tags or model)
    if "punct" not in model.label_numbers:  # or a mark could obey only by being the root
        waived = [*waived, "upos-rel-punct"]
    return _table(tuple(waived), reads_ud_tags, label_names)


@functools.lru_cache(maxsize=16)
def _table(waived: tuple[str, ...], reads_ud_tags: bool, label_names: tuple[str, ...]) -> RuleTable:
    kept = [rule for rule in load_constraints("ud").rules if rule.name not in waived]
    return RuleTable(
        Constraints([rule for rule in kept if reads_ud_tags or not _tests_tags(rule)]), label_names
    )


def _tests_tags(rule: ConstraintRule) -> bool:
    return bool(rule.tags or getattr(rule, "head_tags", ()))


def broken_rules(sentences: Sequence[Sentence], slips: float = _SLIPS, prefix: str = "") -> list[str]:
    """Name the rules of UD that these trees do not keep. Sentences with a gap in their tree are left out."""
    whole = [each for each in sentences if None not in each.heads and "_" not in each.labels]
    heads, labels, upos, feats = (
        [value for each in whole for value in getattr(each, column)]
        for column in ("heads", "labels", "upos", "feats")
    )
    names = sorted({*labels})
    trees = np.array(heads, np.int32), np.searchsorted(names, labels)
    starts, relations = offsets([*map(len, whole)]), [{*map(relation_of, each.labels)} for each in whole]
    broken = []
    for rule in load_constraints("ud").rules:
        if not rule.name.startswith(prefix):
            continue
        table = RuleTable(Constraints([rule]), names)
        about = _relations_named(rule)
        chances = sum(not about or not about.isdisjoint(own) for own in relations)
        if len(table.violated(*trees, table.word_bits(upos, feats), starts)) > slips * chances:
            broken.append(rule.name)
    return broken


def _rules_not_learned(model: ParserModel) -> list[str]:
    """Judge the training data by the model, if its file has no record of the rules that they break.

    Even among words in a random order, a model seldom breaks a rule that its training data kept.
    """
    if model not in _not_learned:
        sentences = _random_sentences(model.lexicon)
        analysis = Analysis(model, sentences, None)
        heads = decode_batch(analysis.log_marginals, analysis.words.starts, False, model.single_root)
        labels = np.array(model.labels.names, object)[analysis.label(heads, revise=False)[0]]
        rows = (each.reshape(_PROBE).tolist() for each in (heads, labels))
        trees = [*map(Sentence.with_parse, sentences, *rows)]
        broken = [name for kind, slips in _PROBE_SLIPS.items() for name in broken_rules(trees, slips, kind)]
        core = model.labels.core  # the labels that a head seldom gives twice
        repeated = [name for label, name in _ARITY_RULES.items() if core and label not in core]
        is_lax = len(broken + repeated) >= _MANY_RULES
        every_rule = [rule.name for rule in load_constraints("ud").rules]
        _not_learned[model] = every_rule if is_lax else broken + repeated
    return _not_learned[model]


def _random_sentences(lexicon: Lexicon) -> list[Sentence]:
    """Draw tags by their rank, and for each a function word if it has any. The draws are always the same."""
    forms: dict[str, list[str]] = {tag: [] for tag in lexicon.tags}
    for entry in lexicon.function_words:
        tag, _, lemma = entry.partition("\t")
        forms.setdefault(tag, []).append(lemma)
    random, weights = Random(0), [1 / rank for rank in range(1, len(lexicon.tags) + 1)]
    rows = (random.choices(lexicon.tags, weights, k=_PROBE[1]) for _ in range(_PROBE[0]))
    return [Sentence.from_words([random.choice(forms[tag] or "x") for tag in row], upos=row) for row in rows]


def _relations_named(rule: ConstraintRule) -> set[str]:
    """These are the relations without which a sentence cannot break the rule; none if any sentence can."""
    return {label for label in rule.labels if label[0] != "!"} or {*getattr(rule, "head_labels", ())}
