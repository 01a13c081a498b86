"""The choices that a caller makes for one run of a model."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, TypedDict

from gibbsdep.errors import GibbsdepError
from gibbsdep.model.settings import EFFORTS, RecipeSettings, Schedule

if TYPE_CHECKING:
    from gibbsdep.decoding.constraints.reading import ConstraintsLike

RULE_DECODERS = ("ilp-incremental", "cle", "eisner")
SHAPE_DECODERS = ("branch-and-bound", "lagrangian", "cle-else-eisner")


class UsageError(GibbsdepError):
    """An option's value, or a combination of options, that makes no sense."""


class ParseKeywords(TypedDict, total=False):
    """The fields of `ParseOptions`, as the keyword arguments that editors and type checkers show."""

    decoder: str | None
    local: bool
    effort: str
    confidence: bool
    keep_given: bool
    retag: bool
    keep_tags: bool
    clear_deps: bool
    revise: bool
    seed: int
    constraints: "ConstraintsLike | None"
    block_degree: int | None
    well_nested: bool
    time_limit: float | None


@dataclass(frozen=True, kw_only=True)
class ParseOptions:
    decoder: str | None = None  #: None is the one that training chose, or that a bound on the shape needs
    local: bool = False  #: use the token model alone (each word's own head scores), and do not sample
    effort: str = "default"
    confidence: bool = False  #: add HeadProb, LabelProb and, where the model tagged, TagProb to MISC
    keep_given: bool = False  #: hold the heads and labels that the input has
    clear_deps: bool = False  #: empty DEPS even where the whole tree is given
    retag: bool = False  #: tag every sentence, and not only those that have no tags
    keep_tags: bool = False  #: hold the input's tags and lemmas, and fill in only the rest
    revise: bool = True  #: let SVMs overrule the maximum-entropy labeler (revision learning)
    seed: int = 0
    #: None is those of UD's rules that the model's training data keep.
    #: Loaded at once, so that `repr` shows the rules, and workers need no file.
    constraints: "ConstraintsLike | None" = None
    block_degree: int | None = None
    well_nested: bool = False
    time_limit: float | None = 10.0  #: seconds for each sentence; None is no limit

    def __post_init__(self) -> None:
        if self.effort not in EFFORTS:
            raise GibbsdepError(f"there is no effort {self.effort!r}; choose from {', '.join(EFFORTS)}")
        check_seed(self.seed)
        self._check_values()
        if self.constraints is not None:
            from gibbsdep.decoding.constraints import load_constraints

            object.__setattr__(self, "constraints", load_constraints(self.constraints))
        self._check_combination()
        if self.bounds_shape and self.decoder is None:
            object.__setattr__(self, "decoder", SHAPE_DECODERS[0])

    @property
    def names_rules(self) -> bool:
        """Whether the caller demands rules of their own choice, unlike with the default or with "none"."""
        return self.constraints is not None and getattr(self.constraints, "source", None) != "none"

    @property
    def bounds_shape(self) -> bool:
        return self.block_degree is not None or self.well_nested

    def schedule(self, settings: RecipeSettings) -> Schedule | None:
        """None where nothing is sampled: with `local`, and under a recipe that has no sampler."""
        return None if self.local else getattr(settings, self.effort, None)

    def _check_values(self) -> None:
        if self.decoder is not None:
            from gibbsdep.decoding import DECODERS

            if self.decoder not in DECODERS:
                raise UsageError(f"there is no decoder {self.decoder!r}; choose from {', '.join(DECODERS)}")
        degree, limit = self.block_degree, self.time_limit
        if degree is not None and (
            isinstance(degree, bool) or not hasattr(degree, "__index__") or degree < 1
        ):
            raise UsageError(f"the block degree must be a whole number, 1 or more, not {degree!r}")
        if self.well_nested not in (True, False):
            raise UsageError(f"well_nested must be True or False, not {self.well_nested!r}")
        if limit is not None and not (hasattr(limit, "__float__") and limit >= 0):
            raise UsageError(f"the time limit must be 0 or more seconds, not {limit!r}")

    def _check_combination(self) -> None:
        if self.names_rules and self.bounds_shape:
            raise UsageError(
                "no decoder takes constraints together with a block degree or well-nestedness; "
                "for projective trees that obey constraints, name the decoder eisner"
            )
        for is_asked, what, able in (
            (self.names_rules, "constraints", RULE_DECODERS),
            (self.bounds_shape, "block degree or well-nestedness", SHAPE_DECODERS),
        ):
            if is_asked and self.decoder not in (None, *able):
                raise UsageError(
                    f"the decoder {self.decoder} takes no {what}; leave it out, or use {', '.join(able)}"
                )


def check_seed(seed: int) -> None:
    if not hasattr(seed, "__index__") or not 0 <= seed < 1 << 63:
        raise GibbsdepError(f"the seed must be a whole number from 0 to 2**63 - 1, not {seed!r}")
