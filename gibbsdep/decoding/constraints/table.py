"""A `RuleTable` binds constraints to a set of labels, in the arrays that the kernels read.

A row of `rules` is a kind, three selectors (dependent, head, sibling), a side and a limit. A selector picks
out words: for each label, and last for the root, it holds the bit of the test that their tags must pass.
"""

import functools
import itertools
import warnings
from collections.abc import Sequence

import numpy as np

from gibbsdep.decoding.constraints import conflicts, rules
from gibbsdep.decoding.constraints.conflicts import ANYTHING, CHILD, HEAD, KIND, NONE, OTHER, SIDE
from gibbsdep.decoding.constraints.reading import UD, ConstraintsLike, load_constraints
from gibbsdep.decoding.constraints.rules import Constraints, Patterns
from gibbsdep.errors import GibbsdepError, GibbsdepWarning

_SIDES = {None: 0, "left": -1, "right": 1}
_MOST_TAG_TESTS = 62
_MOST_REMEMBERED_WORDS = 100_000


def rule_table(constraints: ConstraintsLike, label_names: Sequence[str]) -> "RuleTable":
    """Build the table of the user's rules, with a warning if they name labels that are not in use."""
    return _cached_table(load_constraints(constraints), tuple(label_names))


class RuleTable:
    """Build it once for a model with `rule_table`. It can be pickled."""

    def __init__(self, constraints: Constraints, label_names: Sequence[str]) -> None:
        self.source, self.label_names = constraints.source, label_names
        self._tag_tests: list[tuple[Patterns, ...]] = [()]
        self._selectors = [[1] * (len(label_names) + 1)]
        self._label_patterns: list[Patterns] = []
        rows = [row for rule in constraints.rules for row in self._rows(rule)]
        self.rules = np.array(rows, np.int64).reshape(-1, 6)
        self.selectors = np.array(self._selectors, np.int64)
        self.uses_labels, self.uses_tags = any(self._label_patterns), len(self._tag_tests) > 1
        is_outright = (self.rules[:, KIND] == conflicts.FORBID) & (self.rules[:, OTHER] == NONE)
        self._bans = self.rules[is_outright]
        self._bits = _TagBits(self._tag_tests)
        self.uses_lemmas = self._bits.uses_lemmas

    def word_bits(
        self, tags: Sequence[str], feats: Sequence[str] | None = None, lemmas: Sequence[str] | None = None
    ) -> np.ndarray:
        """Find the tag tests that each word passes. The columns may run over many sentences."""
        columns = [tags, itertools.repeat("_") if feats is None else feats]
        if self.uses_lemmas and lemmas is not None:
            columns.append(lemmas)
        return np.fromiter(map(self._bits.__getitem__, zip(*columns, strict=False)), np.int64, len(tags))

    def violated(
        self, heads: np.ndarray, labels: np.ndarray, tag_bits: np.ndarray, sentence_starts: np.ndarray
    ) -> np.ndarray:
        """List the sentences that break a rule. Heads and starts are as in `decode_batch`."""
        heads, labels = np.ascontiguousarray(heads, np.int32), np.ascontiguousarray(labels, np.int32)
        if not len(heads) == len(labels) == len(tag_bits) == sentence_starts[-1]:
            raise ValueError("heads, labels and tag_bits must each have one entry a word")
        if len(labels) and not 0 <= labels.min() <= labels.max() < len(self.label_names):
            raise ValueError("labels must be positions in label_names")
        starts = np.ascontiguousarray(sentence_starts, np.int64)
        conflict, broken = np.empty(3 * (len(heads) + 1), np.int64), np.empty(len(starts) - 1, bool)
        conflicts.mark_broken((heads, labels, tag_bits, self.selectors), starts, self.rules, conflict, broken)
        return np.flatnonzero(broken)

    def forbidden(
        self, rows: np.ndarray, words: np.ndarray, heads: np.ndarray, bits: np.ndarray
    ) -> np.ndarray:
        """Mark the (arcs, labels) that no tree may have. `rows` number the arcs' `words` through a batch."""
        bans, children = self._bans, self.selectors[self._bans[:, CHILD], :-1]
        applies = always_match(self.selectors[bans[:, HEAD]], heads, bits[rows - words + heads])
        applies &= bans[:, SIDE, None] * (words - heads) >= 0
        applies &= children.max(axis=1, keepdims=True) & bits[rows] != 0
        return applies.T @ (children != 0)

    def barred_tags(self) -> np.ndarray:
        """For each label, give the bits of the tags that may not have it anywhere in a tree."""
        anywhere = self._bans[(self._bans[:, HEAD] == ANYTHING) & (self._bans[:, SIDE] == 0)]
        return np.bitwise_or.reduce(self.selectors[anywhere[:, CHILD], :-1], axis=0)

    def _rows(self, rule: rules.ConstraintRule) -> list[list[int]]:
        if not isinstance(rule, rules.ConstraintRuleWithHead):
            kind = conflicts.NO_CROSSING if isinstance(rule, rules.NoCrossing) else conflicts.PROJECTIVE
            return [[kind, self._selector(rule.labels, rule.tags), ANYTHING, NONE, 0, 0]]
        head = self._head_selector(rule)
        if isinstance(rule, rules.Compatible):
            groups = [self._selector(rule.labels, rule.tags, group) for group in rule.groups]
            return [[conflicts.SIBLINGS, a, head, b, 0, 0] for a, b in itertools.combinations(groups, 2)]
        child = self._selector(rule.labels, rule.tags)
        if isinstance(rule, rules.Forbid):
            sibling = self._selector(rule.unless_sibling) if rule.unless_sibling else NONE
            return [[conflicts.FORBID, child, head, sibling, _SIDES[rule.side], 0]]
        if isinstance(rule, rules.Conjunction):
            limits = [(conflicts.AT_LEAST, -1, 1), (conflicts.AT_LEAST, 1, 1), (conflicts.AT_MOST, 1, 1)]
        else:
            assert isinstance(rule, rules.Arity)
            side = _SIDES[rule.side]
            limits = [(conflicts.AT_LEAST, side, rule.at_least)] if rule.at_least else []
            limits += [] if rule.at_most is None else [(conflicts.AT_MOST, side, rule.at_most)]
        return [[kind, child, head, NONE, side, min(limit, 2**31)] for kind, side, limit in limits]

    def _head_selector(self, rule: rules.ConstraintRuleWithHead) -> int:
        selector = self._selector(rule.head_labels, rule.head_tags)
        if rule.head_is_root:
            self._selectors[selector] = [0] * len(self.label_names) + [1]
        elif rule.head_is_root is None and not (rule.head_labels or rule.head_tags):
            return ANYTHING
        return selector

    def _selector(self, labels: Patterns, *tag_patterns: Patterns) -> int:
        """Add a selector of words, which does not match the root."""
        test = tuple(patterns for patterns in tag_patterns if patterns)
        if test not in self._tag_tests:
            self._tag_tests.append(test)
        if len(self._tag_tests) > _MOST_TAG_TESTS + 1:
            raise GibbsdepError(f"{self.source}: use at most {_MOST_TAG_TESTS} different lists of tags.")
        bit = 1 << self._tag_tests.index(test)
        self._label_patterns.append(labels)
        self._selectors.append(
            [bit * _passes(labels, _with_supertypes(name)) for name in self.label_names] + [0]
        )
        return len(self._selectors) - 1

    def warn_of_unknown_labels(self) -> None:
        """Most treebanks lack some of UD's relations, but an unknown label in a user's rule is suspect."""
        named = (
            {"root", "nsubj"} if self.source == UD else {_bare(p) for ps in self._label_patterns for p in ps}
        )
        if unknown := named.difference(*map(_with_supertypes, self.label_names)):
            names = ", ".join(sorted(unknown))
            message = (
                f"{self.source}: the rules name labels that are not in use: {names}. Check the label set."
            )
            warnings.warn(message, GibbsdepWarning, stacklevel=2)


def always_match(selectors: np.ndarray, ids: np.ndarray, tag_bits: np.ndarray) -> np.ndarray:
    """Tell for (selectors, nodes) whether the node matches under every label. The root's ID is 0."""
    return np.where(ids == 0, selectors[:, -1:], selectors[:, :-1].min(axis=1, keepdims=True) & tag_bits) != 0


@functools.lru_cache(maxsize=16)
def _cached_table(constraints: Constraints, label_names: tuple[str, ...]) -> RuleTable:
    table = RuleTable(constraints, label_names)
    if any(label_names):
        table.warn_of_unknown_labels()
    return table


class _TagBits(dict[tuple[str, ...], int]):
    """This maps a word's tag, features and perhaps lemma to its bits, and works each out once."""

    def __init__(self, tests: list[tuple[Patterns, ...]]) -> None:
        self._tests = tests
        self.uses_lemmas = any(_bare(p).startswith("Lemma=") for test in tests for ps in test for p in ps)

    def __missing__(self, word: tuple[str, ...]) -> int:
        tag, feats, *lemma = word
        attributes = {f"Lemma={text}" for text in lemma}
        for feature in feats.split("|"):
            name, _, values = feature.partition("=")
            attributes.update([feature], (f"{name}={value}" for value in values.split(",")))
            tag = values if name == "ExtPos" else tag
        # An untagged word passes no test, not even a negative one, so no rule holds its tag against it.
        tests = self._tests[:1] if tag == "_" else self._tests
        tag_bits = sum(
            all(_passes(ps, attributes | {tag}) for ps in test) << bit for bit, test in enumerate(tests)
        )
        if len(self) < _MOST_REMEMBERED_WORDS:
            self[word] = tag_bits
        return tag_bits


def _bare(pattern: str) -> str:
    """A lone `!` is a name, as in tag sets that tag punctuation with itself."""
    return pattern.removeprefix("!") or pattern


def _passes(patterns: Patterns, attributes: set[str]) -> bool:
    wanted = [pattern for pattern in patterns if _bare(pattern) == pattern]
    barred = [_bare(pattern) for pattern in patterns if _bare(pattern) != pattern]
    return attributes.isdisjoint(barred) and not (wanted and attributes.isdisjoint(wanted))


def _with_supertypes(label: str) -> set[str]:
    return set(itertools.accumulate(label.split(":"), "{}:{}".format))
