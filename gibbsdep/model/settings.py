"""The settings that a recipe chooses and a model carries. Each states its range beside its value."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, Self, TypeVar

from gibbsdep.errors import GibbsdepError
from gibbsdep.sampling.schedule import Schedule
from gibbsdep.treebank.sentence import MAX_WORDS

EFFORTS = ("fast", "default", "thorough")
#: The lower end of a range that leaves out zero.
ABOVE_ZERO = 1e-9
#: The settings that a user may want to change, with their meanings. The rest are internal.
USER_SETTINGS = {
    "sentence_epochs": "passes over the data for the global features; fewer train sooner",
    "folds": "the parts into which training deals the treebank; fewer train sooner",
    "most_weights": "the size of each table of weights, and so of the file; 0 chooses by the treebank's size",
    "default": "what `--effort default` runs: chains, sweeps, burn-in, the marginal below which a head is "
    "passed over, and the breadth of pruning. It may stop early: `default=40` runs 40 chains",
    "settle_svms": "0 keeps the SVMs even where training would drop them as useless",
    "network_epochs": "for `neural` and `transformer`; 0 chooses 30 for 20,000 words, and 8 for two million",
    "network_width": "for the same: of one direction of one layer, 64 for `transformer`; larger is slower",
    "network_members": "for the same: how many are averaged, 4 for `transformer`; fewer train sooner",
    "encoder_layers": "for `transformer`: the lowest so many are used; 0 takes five in six. Fewer are faster",
    "settle_powers": "for `transformer`: 0 does not fit the network's share to held-out sentences",
}


def setting(value: Any, least: float, most: float) -> Any:
    """A field of a settings class: its usual value, and the range that the kernels can run with."""
    return field(default=value, metadata={"range": (least, most)})


@dataclass(frozen=True)
class RecipeSettings:
    """What the settings of all recipes share."""

    recipe: str = "default"
    weights_per_word: int = setting(128, 1, MAX_WORDS)  #: the hashed weights, for each training word

    @property
    def adjustable(self) -> dict[str, Any]:
        """The values that `train --set` can change, by name."""
        return {each.name: getattr(self, each.name) for each in fields(self) if each.name != "recipe"}

    def changed(self, values: Mapping[str, Any]) -> Self:
        """A copy with other values, each converted to the type of the one it replaces."""
        usual, changes = self.adjustable, {}
        for name, value in values.items():
            if name not in usual:
                raise GibbsdepError(f"there is no setting {name!r}; `gibbsdep info` lists a model's settings")
            try:
                changes[name] = _like(usual[name], value)
            except (TypeError, ValueError, OverflowError):
                raise GibbsdepError(f"{name} takes a value like {usual[name]}, not {value!r}") from None
        settings = replace(self, **changes)
        settings.check()
        return settings

    def check(self) -> None:
        """Raise unless every value is in its range."""
        for each in fields(self):
            value = getattr(self, each.name)
            if isinstance(value, Schedule):
                _check_schedule(value, each.name)
            elif "range" in each.metadata:
                _check_range(each.name, value, *each.metadata["range"])


@dataclass(frozen=True)
class Settings(RecipeSettings):
    """Those of every recipe that samples. Margins are differences of log probability."""

    # What the sampler may choose from.
    filter_heads: int = setting(12, 1, MAX_WORDS)
    filter_margin: float = setting(7.0, 0, 1e30)
    heads: int = setting(8, 1, MAX_WORDS)
    head_margin: float = setting(4.0, 0, 1e30)
    labels: int = setting(2, 1, MAX_WORDS)
    label_margin: float = setting(2.0, 0, 1e30)

    # The sentence model: the powers of the token model (Q) and of the label guess (G), and the efforts.
    token_weight: float = setting(0.45, 0, 100)
    label_weight: float = setting(0.33, 0, 100)
    fast: Schedule = Schedule(2, 2, 1, 0.0, 0.42)
    default: Schedule = Schedule(16, 3, 1, 0.02)
    thorough: Schedule = Schedule(100, 5, 2, 0.001, 1.4)

    #: Of the iterative scaling that fits the distribution over trees to its calibrated targets.
    scaling_rounds: int = setting(10, 5, 20)

    # Quantisation scales: a weight is its byte, from -127 to 127, times this.
    filter_unit: float = setting(1 / 32, 1e-6, 1)
    token_unit: float = setting(1 / 64, 1e-6, 1)
    label_unit: float = setting(1 / 40, 1e-6, 1)
    sentence_unit: float = setting(1 / 144, 1e-6, 1)

    label_doubt: float = setting(0.02, 0, 100)  #: a label guess within this of certain skips the labeler
    # The SVMs are asked only about labels whose probability lies between these. At 0, none is trained.
    svm_sure: float = setting(0.8, 0, 100)
    svm_unlikely: float = setting(0.1, 0, 100)

    # Training the filter, the label guess and the labeler.
    most_weights: int = setting(0, 0, 1 << 28)  #: of a stage; 0 chooses by the treebank's size
    folds: int = setting(4, 1, 1000)
    filter_epochs: int = setting(2, 1, 1000)
    token_dropout: float = setting(0.1, 0, 0.9)
    label_epochs: int = setting(3, 1, 1000)
    label_rate: float = setting(0.1, ABOVE_ZERO, 1000)
    label_dropout: float = setting(0.1, 0, 0.9)
    svm_cost: float = setting(0.3, ABOVE_ZERO, 1000)
    svm_unit: float = setting(0.0, 0, 1)  #: their weights are rounded to multiples of this, to compress well
    svm_gamma: float = setting(0.1, ABOVE_ZERO, 100)


@dataclass(frozen=True)
class DefaultSettings(Settings):
    """The default recipe trains the token model and the sentence model by AdaGrad.

    A `damping` is the value at which AdaGrad's accumulators start.
    """

    token_epochs: int = setting(3, 1, 1000)
    token_rate: float = setting(0.08, 0, 1000)
    token_damping: float = setting(1.5, ABOVE_ZERO, 1000)
    sentence_epochs: int = setting(4, 1, 1000)
    sentence_rate: float = setting(0.025, 0, 1000)
    sentence_damping: float = setting(0.05, ABOVE_ZERO, 1000)
    #: The cost margin: added to wrong arcs in training, so that the right one has to win by as much.
    sentence_cost: float = setting(2.5, 0, 1000)
    #: An inverse temperature: scores are this much larger in training, to meet that margin.
    sentence_sharpness: float = setting(1.5, ABOVE_ZERO, 1000)
    training: Schedule = Schedule(2, 2, 1)
    settle_svms: int = setting(1, 0, 1)  #: at 1, training drops the SVMs where they do not help

    def without_network(self) -> Self:
        """Those under which the linear stages are trained."""
        return self


@dataclass(frozen=True)
class NeuralSettings(DefaultSettings):
    network_epochs: int = setting(0, 0, 1000)  #: 0 chooses by the treebank's size
    #: Of one direction of one layer. It is rounded up to a multiple of 32.
    network_width: int = setting(128, 1, 1024)
    network_members: int = setting(1, 1, 64)  #: of the ensemble
    network_dropout: float = setting(0.33, 0, 0.9)
    network_rate: float = setting(0.006, 0, 1)

    # A product of experts: the linear models' distributions and the network's are raised to these powers.
    linear_tags: float = setting(0.75, 0.01, 10)
    network_tags: float = setting(0.28, 0, 10)
    linear_heads: float = setting(0.55, 0.01, 10)
    network_heads: float = setting(0.45, 0, 10)
    linear_labels: float = setting(0.55, 0.01, 10)
    network_labels: float = setting(0.45, 0, 10)

    def without_network(self) -> Self:
        """The sentence model learns beside the linear experts alone, since only their scores are held out."""
        return replace(
            self,
            token_weight=self.token_weight * self.linear_heads,
            label_weight=self.label_weight * self.linear_labels,
        )


@dataclass(frozen=True)
class TransformerSettings(NeuralSettings):
    encoder_layers: int = setting(0, 0, 1000)  #: the lowest so many are used; 0 takes five sixths
    #: At 1, training settles the six powers on held-out sentences, starting from the values given.
    settle_powers: int = setting(1, 0, 1)


if TYPE_CHECKING:
    import typing_extensions

    AnySettings = typing_extensions.TypeVar(
        "AnySettings", bound=RecipeSettings, default=Settings, covariant=True
    )
else:  # a type variable can have a default only from Python 3.13 on
    AnySettings = TypeVar("AnySettings")


def _like(old: Any, new: Any) -> Any:
    if isinstance(old, Schedule):
        values = new.split(",") if isinstance(new, str) else new
        values = [*values, *old[len(values) :]]  # those left out stay as they are
        return Schedule(*(_like(usual, value) for usual, value in zip(old, values, strict=True)))
    return bool(int(new)) if isinstance(old, bool) else type(old)(new)


def _check_range(name: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise GibbsdepError(f"the setting {name} is {value}, and must be from {least} to {most}")


def _check_schedule(schedule: Schedule, name: str) -> None:
    _check_range(f"{name}.chains", schedule.chains, 1, 1_000_000)
    _check_range(f"{name}.sweeps", schedule.sweeps, 1, 1_000_000)
    _check_range(f"{name}.burn_in", schedule.burn_in, 0, schedule.sweeps - 1)
    _check_range(f"{name}.negligible", schedule.negligible, 0, 0.2)
    _check_range(f"{name}.breadth", schedule.breadth, 0.1, 10)
