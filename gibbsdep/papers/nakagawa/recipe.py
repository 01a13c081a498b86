"""The recipe nakagawa2007 has the paper's settings (section 4)."""

from dataclasses import dataclass

from gibbsdep.model.recipes import Recipe
from gibbsdep.model.settings import Schedule, Settings, setting
from gibbsdep.papers.nakagawa.templates import NAKAGAWA_TEMPLATES
from gibbsdep.treebank.sentence import MAX_WORDS


@dataclass(frozen=True)
class NakagawaSettings(Settings):
    """Q and the sentence model are fitted by L-BFGS, under Gaussian priors of these standard deviations."""

    token_sigma: float = setting(0.25, 0.001, 100)
    sentence_sigma: float = setting(0.25, 0.001, 100)
    token_cutoff: int = setting(5, 1, 100_000)  #: the fewest times that a feature must fire on gold arcs
    sentence_cutoff: int = setting(5, 1, 100_000)  #: the fewest gold trees that a feature must fire in
    samples: int = setting(200, 1, 100_000)  #: drawn from Q for each training sentence
    #: At 1, the gold tree joins the samples that lack it. The paper does not say that it does.
    gold_sample: int = setting(1, 0, 1)
    iterations: int = setting(300, 1, 100_000)  #: at most


_SETTINGS = NakagawaSettings(
    recipe="nakagawa2007",
    folds=1,
    # Every head vector is in the sample space, and labels play no part in it.
    filter_heads=MAX_WORDS,
    filter_margin=1e9,
    heads=MAX_WORDS,
    head_margin=1e9,
    labels=1,
    label_weight=0.0,
    token_weight=1.0,
    fast=Schedule(1, 20, 0, reversals=False),
    default=Schedule(1, 500, 0, reversals=False),
    thorough=Schedule(4, 500, 0, reversals=False),
    # The SVMs are asked about every word.
    label_doubt=0.0,
    svm_sure=1.0,
    svm_unlikely=0.0,
    # The paper is silent on these. They are stated, so that tuning the default recipe leaves this one alone.
    weights_per_word=64,
    label_unit=1 / 40,
    label_rate=0.1,
    svm_cost=0.3,
    svm_gamma=0.1,
    label_epochs=5,
    label_dropout=0.0,
)

NAKAGAWA = Recipe(
    _SETTINGS,
    NAKAGAWA_TEMPLATES,
    "gibbsdep.papers.nakagawa.training:train",
    remark="This recipe does not calibrate its probabilities.",
)
