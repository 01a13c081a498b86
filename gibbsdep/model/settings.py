"""The settings that a recipe chooses and a model carries."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from gibbsdep.errors import GibbsdepError
from gibbsdep.treebank.sentence import MAX_WORDS

EFFORTS = ("fast", "default", "thorough")
#: The estimators of Q and the sentence model, and the settings that only each one reads.
ESTIMATORS = {
    "adagrad": (
        *("token_epochs", "token_rate", "token_damping", "sentence_epochs", "sentence_rate"),
        *("sentence_damping", "sentence_cost", "sentence_sharpness", "training"),
    ),
    "lbfgs": ("token_sigma", "sentence_sigma", "token_cutoff", "sentence_cutoff", "samples", "iterations"),
}
#: No longer sentence gets higher-order scores, which take memory by the cube of its length.
LONGEST_PROGRAM = 150
#: The recipes of the online linear learner, and the settings that each one reads.
ONLINE_RECIPES = {
    "riedel2006": ("weights_per_word", "online_epochs"),
    "corro2016": ("weights_per_word", "online_epochs"),
    "martins2009": ("weights_per_word", "online_epochs", "online_cost", "online_heads", "online_longest"),
}


class Schedule(NamedTuple):
    """How long the sampler runs."""

    chains: int
    sweeps: int  #: of each chain, burn-in included
    burn_in: int
    negligible: float = 0.0  #: most chains pass over a candidate whose marginal so far is below this
    breadth: float = 1.0  #: scales the margins and numbers by which heads and labels are pruned
    reversals: bool = True  #: whether to try the move that reverses an arc


@dataclass(frozen=True)
class Settings:
    """Margins are differences of log probability."""

    recipe: str = "default"

    # What the sampler may choose from.
    filter_heads: int = 12
    filter_margin: float = 7.0
    heads: int = 8
    head_margin: float = 4.0
    labels: int = 2
    label_margin: float = 2.0

    # The sentence model: what log Q and the label guess weigh beside its own features.
    token_weight: float = 0.45
    label_weight: float = 0.33
    fast: Schedule = Schedule(2, 2, 1, 0.0, 0.42)
    default: Schedule = Schedule(16, 3, 1, 0.02)
    thorough: Schedule = Schedule(100, 5, 2, 0.001, 1.4)

    # What one step of a weight is worth; a weight is at most 127 steps from zero.
    filter_unit: float = 1 / 32
    token_unit: float = 1 / 64
    label_unit: float = 1 / 40
    sentence_unit: float = 1 / 144

    label_doubt: float = 0.02  #: a label guess with less doubt than this skips the labeler
    # The SVMs are asked only about labels whose probability lies between these.
    svm_sure: float = 0.8
    svm_unlikely: float = 0.1

    # Training.
    weights_per_word: int = 128
    folds: int = 4
    filter_epochs: int = 2
    token_epochs: int = 3
    token_rate: float = 0.08
    token_damping: float = 1.5
    token_dropout: float = 0.1
    label_epochs: int = 3
    label_rate: float = 0.1
    label_dropout: float = 0.1
    sentence_epochs: int = 4
    sentence_rate: float = 0.025
    sentence_damping: float = 0.05
    sentence_cost: float = 2.5  #: added to wrong arcs in training, so that the right one wins by a margin
    sentence_sharpness: float = 1.5  #: scores are this much larger in training, to meet that margin
    training: Schedule = Schedule(2, 2, 1)
    svm_cost: float = 0.3
    svm_gamma: float = 0.1

    estimator: str = "adagrad"  #: fixed by the recipe, since `lbfgs` learns no labels or `arc` features
    token_sigma: float = 0.25  #: the standard deviation of the Gaussian prior
    sentence_sigma: float = 0.25
    token_cutoff: int = 5  #: the fewest times that a feature must fire on gold arcs
    sentence_cutoff: int = 5  #: the fewest gold trees that a feature must fire in
    samples: int = 200  #: drawn from Q for each training sentence
    iterations: int = 300  #: at most

    # The online learner.
    online_epochs: int = 10
    online_cost: float = 0.01  #: C, the longest passive-aggressive step
    online_heads: int = 10  #: what the ranker leaves of each word's heads
    online_longest: int = 80  #: longer sentences are left out of training through the LP

    @property
    def is_online(self) -> bool:
        return self.recipe in ONLINE_RECIPES

    @property
    def in_use(self) -> tuple[str, ...]:
        """The names of the settings that the recipe reads."""
        unread = {
            name for estimator, names in ESTIMATORS.items() if estimator != self.estimator for name in names
        }
        others = (
            name
            for name in vars(self)
            if name not in {"recipe", "estimator", *unread} and "online_" not in name
        )
        return ONLINE_RECIPES.get(self.recipe, tuple(others))

    def changed(self, values: Mapping[str, Any]) -> "Settings":
        """A copy with other values, each converted to the type of the one it replaces."""
        changes = {}
        for name, value in values.items():
            if name not in self.in_use:
                raise GibbsdepError(f"there is no setting {name!r}; `gibbsdep info` lists a model's settings")
            try:
                changes[name] = _like(getattr(self, name), value)
            except (TypeError, ValueError, OverflowError):
                raise GibbsdepError(
                    f"{name} takes a value like {getattr(self, name)}, not {value!r}"
                ) from None
        settings = replace(self, **changes)
        settings.check()
        return settings

    def check(self) -> None:
        """Raise unless the kernels can run with these settings."""
        if self.estimator not in ESTIMATORS:
            raise GibbsdepError(
                f"there is no estimator {self.estimator!r}; choose from {', '.join(ESTIMATORS)}"
            )
        for name, value in vars(self).items():
            if name.endswith(("_epochs", "folds")):
                _check_range(name, value, 1, 1000)
            elif name.endswith(("_cutoff", "samples", "iterations")):
                _check_range(name, value, 1, 100_000)
            elif name.endswith("_sigma"):
                _check_range(name, value, 0.001, 100)
            elif name.endswith(("_dropout", "_rate", "_cost", "_damping")):
                _check_range(name, value, 0, 0.9 if name.endswith("_dropout") else 1000)
        for name in ("filter_heads", "heads", "labels", "weights_per_word"):
            _check_range(name, getattr(self, name), 1, MAX_WORDS)
        _check_range("online_heads", self.online_heads, 1, MAX_WORDS)
        _check_range("online_longest", self.online_longest, 1, LONGEST_PROGRAM)
        for name in ("filter_margin", "head_margin", "label_margin"):
            _check_range(name, getattr(self, name), 0, 1e30)
        for name in ("token_weight", "label_weight", "svm_gamma", "label_doubt", "svm_sure", "svm_unlikely"):
            _check_range(name, getattr(self, name), 0, 100)
        for name in (
            "svm_cost",
            "svm_gamma",
            "label_rate",
            "token_damping",
            "sentence_damping",
            "sentence_sharpness",
        ):
            _check_range(name, getattr(self, name), 1e-9, 1000)
        for name in ("filter_unit", "token_unit", "label_unit", "sentence_unit"):
            _check_range(name, getattr(self, name), 1e-6, 1)
        for name in (*EFFORTS, "training"):
            schedule = getattr(self, name)
            _check_range(f"{name}.chains", schedule.chains, 1, 1_000_000)
            _check_range(f"{name}.sweeps", schedule.sweeps, 1, 1_000_000)
            _check_range(f"{name}.burn_in", schedule.burn_in, 0, schedule.sweeps - 1)
            _check_range(f"{name}.negligible", schedule.negligible, 0, 0.2)
            _check_range(f"{name}.breadth", schedule.breadth, 0.1, 10)


def _like(old: Any, new: Any) -> Any:
    if isinstance(old, Schedule):
        fields = new.split(",") if isinstance(new, str) else new
        fields = [*fields, *old[len(fields) :]]  # those left out stay as they are
        return Schedule(*(_like(usual, field) for usual, field in zip(old, fields, strict=True)))
    return bool(int(new)) if isinstance(old, bool) else type(old)(new)


def _check_range(name: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise GibbsdepError(f"the setting {name} is {value}, and must be from {least} to {most}")
