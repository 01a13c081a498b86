"""These are the kinds of rule. Each is also a table of a constraints file, with the same keys.

`labels` and `tags` pick out dependents, `head_labels` and `head_tags` their heads. Each is a list of
patterns, of which one must match, and none that starts with `!`. An empty list matches anything.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from gibbsdep.decoding.checks import check_count, check_flag
from gibbsdep.errors import GibbsdepError

Patterns = Sequence[str]


def _checked_patterns(name: str, patterns: object) -> tuple[str, ...]:
    if isinstance(patterns, str):
        patterns = [patterns]
    if not isinstance(patterns, list | tuple) or not all(isinstance(p, str) and p for p in patterns):
        raise GibbsdepError(f'{name} must be a list of names, such as ["a", "!b"], not {patterns!r}.')
    return tuple(patterns)


@dataclass(frozen=True, kw_only=True)
class ConstraintRule:
    """Every rule picks out dependents. An empty list of patterns matches anything.

    Attributes:
        labels: of the dependents that the rule is about.
        tags: their tags, features or lemmas.
        name: what you call the rule; it has no effect.
    """

    labels: Patterns = ()
    tags: Patterns = ()
    name: str = field(default="", repr=False, compare=False)

    def __post_init__(self) -> None:
        for name in ("labels", "tags", "head_labels", "head_tags", "unless_sibling"):
            if hasattr(self, name):
                object.__setattr__(self, name, _checked_patterns(name, getattr(self, name)))
        side = getattr(self, "side", None)
        if side not in (None, "left", "right"):
            raise GibbsdepError(f'side must be "left" or "right", not {side!r}.')


@dataclass(frozen=True, kw_only=True)
class ConstraintRuleWithHead(ConstraintRule):
    """Such a rule also picks out heads.

    Attributes:
        head_labels: their own labels.
        head_tags: their tags, features or lemmas.
        head_is_root: True for the root alone, False for words alone. The root has no label and no tag.
    """

    head_labels: Patterns = ()
    head_tags: Patterns = ()
    head_is_root: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.head_is_root is not None:
            check_flag("head_is_root", self.head_is_root)
        if self.head_is_root and (self.head_labels or self.head_tags):
            raise GibbsdepError(
                "the root has no label or tag; drop head_is_root, or head_labels and head_tags."
            )


@dataclass(frozen=True, kw_only=True)
class Arity(ConstraintRuleWithHead):
    """This rule limits how many such dependents a head may have.

    Attributes:
        at_least: the fewest.
        at_most: the most, or None.
        side: `"left"` or `"right"` counts only those on that side of the head.
    """

    at_least: int = 0
    at_most: int | None = None
    side: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("at_least", self.at_least, least=0, optional=False)
        check_count("at_most", self.at_most, least=self.at_least)
        if self.at_most is None and not self.at_least:
            raise GibbsdepError("an arity rule needs at_most, at_least or both.")


@dataclass(frozen=True, kw_only=True)
class Forbid(ConstraintRuleWithHead):
    """No such dependent may stand under such a head.

    Attributes:
        side: `"left"` or `"right"` forbids only those on that side of the head.
        unless_sibling: the labels of another dependent that excuse it.
    """

    side: str | None = None
    unless_sibling: Patterns = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if not any(value for key, value in vars(self).items() if key != "name"):
            raise GibbsdepError("a forbid rule must say which arcs it forbids, by labels, tags or side.")


@dataclass(frozen=True, kw_only=True)
class Compatible(ConstraintRuleWithHead):
    """Such dependents of one head may not have tags from two different groups.

    Attributes:
        groups: two or more lists of tags.
    """

    groups: Sequence[Patterns] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.groups, list | tuple) or len(self.groups) < 2 or not all(self.groups):
            raise GibbsdepError(
                'groups must be two or more lists of tags, such as [["NOUN", "PRON"], ["VERB"]].'
            )
        groups = tuple(_checked_patterns("each of groups", group) for group in self.groups)
        object.__setattr__(self, "groups", groups)
        tags = [tag for group in groups for tag in set(group) if not tag.startswith("!")]
        if len(tags) > len(set(tags)):
            raise GibbsdepError("a tag may stand in only one of the groups.")


@dataclass(frozen=True, kw_only=True)
class Conjunction(ConstraintRuleWithHead):
    """Such a head has one or more such dependents on its left, and exactly one on its right."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.head_labels or self.head_tags):
            raise GibbsdepError(
                "a conjunction rule needs head_tags or head_labels to pick out the conjunctions."
            )


@dataclass(frozen=True, kw_only=True)
class NoCrossing(ConstraintRule):
    """The arc of such a word crosses no other arc."""


@dataclass(frozen=True, kw_only=True)
class Projective(ConstraintRule):
    """Such a word is attached projectively, and makes no other arc non-projective: UD's rule for punctuation.

    Unlike NoCrossing, it lets an arc cross which was non-projective anyway for passing over the word's head.
    """


@dataclass(frozen=True)
class Constraints:
    """A labelled tree must obey all of these rules.

    Attributes:
        rules: each an `Arity`, `Compatible`, `Conjunction`, `Forbid`, `NoCrossing` or `Projective`.
        source: where they came from, for messages.
    """

    rules: Sequence[ConstraintRule]
    # Not in the `repr`, which `--resume` compares.
    source: str = field(default="constraints", repr=False)

    def __post_init__(self) -> None:
        kinds = tuple(KINDS.values())
        if not isinstance(self.rules, list | tuple) or not all(
            isinstance(rule, kinds) for rule in self.rules
        ):
            names = ", ".join(kind.__name__ for kind in kinds)
            raise GibbsdepError(f'constraints must be "ud", the path of a TOML file, or a list of {names}.')
        object.__setattr__(self, "rules", tuple(self.rules))


KINDS: dict[str, type[ConstraintRule]] = {
    "arity": Arity,
    "forbid": Forbid,
    "compatible": Compatible,
    "conjunction": Conjunction,
    "no_crossing": NoCrossing,
    "projective": Projective,
}
