"""The online linear learner has three recipes: riedel2006, corro2016 and martins2009."""

from dataclasses import dataclass

from gibbsdep.model.recipes import Recipe
from gibbsdep.model.settings import RecipeSettings, setting
from gibbsdep.papers.online.templates import ONLINE_TEMPLATES
from gibbsdep.treebank.sentence import MAX_WORDS

#: No longer sentence gets higher-order scores, which take memory by the cube of its length.
MAX_LP_WORDS = 150
FLOW_DECODERS = ("ilp-flow", "ilp-multiflow", "lp-relaxed")


@dataclass(frozen=True)
class OnlineSettings(RecipeSettings):
    online_epochs: int = setting(10, 1, 1000)


@dataclass(frozen=True)
class MartinsSettings(OnlineSettings):
    online_cost: float = setting(0.01, 0, 1000)  #: C, the longest passive-aggressive step
    online_heads: int = setting(10, 1, MAX_WORDS)  #: what the ranker leaves of each word's heads
    online_longest: int = setting(80, 1, MAX_LP_WORDS)  #: longer sentences are not trained on by the LP
    #: Primal-dual steps for each LP in training; parsing may take ten times as many. At 0, HiGHS solves it.
    online_steps: int = setting(100, 0, 100_000)


def _recipe(settings: OnlineSettings, train: str) -> Recipe:
    return Recipe(
        settings,
        ONLINE_TEMPLATES[settings.recipe],
        train=f"gibbsdep.papers.online.training:{train}",
        check="gibbsdep.papers.online.scoring:check_weights",
        parse="gibbsdep.papers.online.parsing:parse_sentence",
        remark="This recipe has no probabilities.",
    )


RIEDEL = _recipe(OnlineSettings("riedel2006"), "train_riedel")
CORRO = _recipe(OnlineSettings("corro2016"), "train_corro")
MARTINS = _recipe(MartinsSettings("martins2009"), "train_martins")
