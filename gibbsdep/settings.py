"""The settings that a recipe chooses and a model carries."""

from dataclasses import dataclass
from typing import NamedTuple


class Schedule(NamedTuple):
    """How long the sampler runs."""

    chains: int
    sweeps: int  #: of each chain, burn-in included
    burn_in: int
    settled: float = 2.0  #: a word that earlier chains are this sure of is visited once a chain; above 1, never
    reversals: bool = True  #: whether to try the move that reverses an arc


@dataclass(frozen=True)
class Settings:
    """Margins are differences of log probability."""

    recipe: str = "default"

    # What the sampler may choose from.
    filter_heads: int = 12
    filter_margin: float = 7.0
    heads: int = 8
    head_margin: float = 5.0
    labels: int = 3
    label_margin: float = 3.5

    # The sentence model: what log Q and the label guess weigh beside its own features.
    token_weight: float = 0.5
    label_weight: float = 0.5
    fast: Schedule = Schedule(8, 3, 1, 0.98)
    default: Schedule = Schedule(24, 4, 1, 0.99)
    thorough: Schedule = Schedule(200, 6, 2, 0.999)

    # The SVMs are asked only about labels whose probability lies between these.
    svm_sure: float = 0.7
    svm_unlikely: float = 0.1

    # Training.
    folds: int = 4
    filter_epochs: int = 2
    token_epochs: int = 4
    token_rate: float = 0.05
    token_dropout: float = 0.2
    label_epochs: int = 4
    label_rate: float = 0.1
    label_dropout: float = 0.2
    sentence_epochs: int = 6
    sentence_rate: float = 0.025
    sentence_dropout: float = 0.0
    sentence_cost: float = 0.0
    training: Schedule = Schedule(4, 3, 1)
    svm_cost: float = 0.3
    svm_gamma: float = 0.1


EFFORTS = ("fast", "default", "thorough")
