"""The neural recipe: the default one, with a network's say in tags, heads and labels."""

from dataclasses import dataclass

from gibbsdep.features.default_templates import DEFAULT_TEMPLATES, OPTIONAL_TEMPLATES
from gibbsdep.model.checks import check_stages
from gibbsdep.model.container import require
from gibbsdep.model.model import ParserModel
from gibbsdep.model.recipes import Recipe
from gibbsdep.model.settings import DefaultSettings, setting


@dataclass(frozen=True)
class NeuralSettings(DefaultSettings):
    network_epochs: int = setting(0, 0, 1000)  #: 0 chooses by the treebank's size
    #: Of one direction of one layer. It is rounded up to a multiple of 32.
    network_width: int = setting(128, 1, 1024)
    network_dropout: float = setting(0.33, 0, 0.9)
    network_rate: float = setting(0.006, 0, 1)

    # The powers to which the linear models' distributions and the network's are raised in their products.
    linear_tags: float = setting(0.75, 0.01, 10)
    network_tags: float = setting(0.28, 0, 10)
    linear_heads: float = setting(0.55, 0.01, 10)
    network_heads: float = setting(0.45, 0, 10)
    linear_labels: float = setting(0.55, 0.01, 10)
    network_labels: float = setting(0.45, 0, 10)


def check_network(model: ParserModel) -> None:
    check_stages(model)
    require(model.network.sizes.labels == len(model.labels.names), "the network's labels")


NEURAL = Recipe(
    NeuralSettings(recipe="neural", token_weight=0.82, label_weight=0.6),
    DEFAULT_TEMPLATES,
    "gibbsdep.training.with_network:train",
    check="gibbsdep.training.neural_recipe:check_network",
    optional=OPTIONAL_TEMPLATES,
    has_network=True,
)
