"""The recipes riedel2006, corro2016 and martins2009 differ in the prediction that they update against."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from gibbsdep.decoding.ilp.concise import relaxed_optimum
from gibbsdep.decoding.ilp.parts import cells_in_tree
from gibbsdep.errors import GibbsdepError
from gibbsdep.inference.stages import KnownArcs
from gibbsdep.model.model import Model
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.papers.online.higher_order import NEGLIGIBLE, higher_parts, part_features, part_scores
from gibbsdep.papers.online.learner import OnlineLearner, UpdateRule, passive_aggressive_step, perceptron_step
from gibbsdep.papers.online.parsing import best_tree, shortlist
from gibbsdep.papers.online.primal_dual.relaxation import PrimalDualSolver
from gibbsdep.papers.online.recipes import MartinsSettings
from gibbsdep.papers.online.scoring import FeatureVector, SentenceScorer
from gibbsdep.sampling.candidates import UNKNOWN
from gibbsdep.training.job import TrainingJob
from gibbsdep.training.training_set import read_gold
from gibbsdep.treebank.sentence import Sentence

_LEAST_WEIGHTS, _MOST_WEIGHTS = 1 << 16, 1 << 22


class OnlineExample(NamedTuple):
    scorer: SentenceScorer
    gold: KnownArcs


class PrunedExample(NamedTuple):
    example: OnlineExample
    heads: np.ndarray  #: the gold ones, completed by the ranker
    kept: np.ndarray  #: (n, n + 1), true for them and for the ranker's best


Item = TypeVar("Item")
#: The gold features less those of a prediction, and the prediction's loss.
Difference = tuple[list[FeatureVector], float]


def train_riedel(model: Model, job: TrainingJob) -> None:
    training = OnlineTraining(model.parser, job)
    training.fit("tree", passive_aggressive_step, tree_difference, training.examples, (0, 1))


def train_corro(model: Model, job: TrainingJob) -> None:
    training = OnlineTraining(model.parser, job)
    training.fit("labels", perceptron_step, label_difference, training.examples, (0, 0.2))
    held_out = [make_example(model.parser, sentence) for sentence in job.dev]
    training.fit("tree", perceptron_step, tree_difference, training.examples, (0.2, 1), held_out)


def train_martins(whole: Model, job: TrainingJob) -> None:
    model = cast(ParserModel[MartinsSettings], whole.parser)
    training, longest = OnlineTraining(model, job), model.settings.online_longest
    short = [each for each in training.examples if each.scorer.length <= longest]
    if not short:
        raise GibbsdepError(f"every sentence has over {longest} words; raise the setting online_longest")
    rule = partial(passive_aggressive_step, cost=model.settings.online_cost)
    training.fit("labels", rule, label_difference, training.examples, (0, 0.02))
    training.fit("ranker", rule, ranker_difference, training.examples, (0.02, 0.1))
    training.fit("tree", rule, relaxed_difference, [*map(prune, short)], (0.1, 1))
    model.decoder = "lp-relaxed" if higher_parts(model) else "cle"
    model.facts["sentences too long for the LP"] = len(training.examples) - len(short)


class OnlineTraining:
    """This fills in a model's weights, a stage at a time."""

    def __init__(self, model: ParserModel[Any], job: TrainingJob) -> None:
        self.model, self.progress, self.random = model, job.progress, np.random.default_rng(job.seed)
        self.examples = [make_example(model, sentence) for sentence in job.sentences]
        wanted = model.settings.weights_per_word * sum(map(len, job.sentences))
        self.size = min(max(wanted, _LEAST_WEIGHTS), _MOST_WEIGHTS)

    def fit(
        self,
        stage: str,
        rule: UpdateRule,
        difference_of: Callable[[Item], Difference],
        examples: Sequence[Item],
        shares: tuple[float, float],
        held_out: Sequence[OnlineExample] = (),
    ) -> None:
        """Keep the averaged weights of the last epoch, or of the one that is best on `held_out`.

        `shares` are those of the whole training that are done before and after this stage.
        """
        model, epochs, best_uas = self.model, self.model.settings.online_epochs, -1.0
        learner = OnlineLearner(self.size, rule)
        for epoch in range(epochs):
            model.weights[stage] = learner.weights
            for done, number in enumerate(self.random.permutation(len(examples))):
                self.progress(stage, float(np.interp(epoch + done / len(examples), (0, epochs), shares)))
                learner.learn(*difference_of(examples[number]))
            if held_out:
                model.weights[stage] = learner.averaged()
                if (uas := _uas(held_out)) > best_uas:
                    best_uas, best = uas, model.weights[stage]
                    words = sum(int((each.gold.heads != UNKNOWN).sum()) for each in held_out)
                    model.facts |= {
                        "best epoch": epoch + 1,
                        "held-out words": words,
                        "held-out UAS, cle": round(uas, 2),
                    }
        model.weights[stage] = best if held_out else learner.averaged()


def make_example(model: ParserModel, sentence: Sentence) -> OnlineExample:
    return OnlineExample(SentenceScorer(model, sentence), read_gold([sentence], model.label_numbers))


def tree_difference(example: OnlineExample) -> Difference:
    """Compare with the best tree. Where labels are chosen with it, a wrong label costs like a wrong head."""
    scorer, gold = example
    scores = scorer.arc_scores("arc", scorer.possible_arcs())
    heads, predicted = _completed(gold.heads, scores), best_tree(scores, scorer.model.single_root)
    difference = [scorer.arc_features("arc", scorer.indicators(heads) - scorer.indicators(predicted))]
    loss = float((heads != predicted).sum())
    if not scorer.labels_jointly:
        return difference, loss
    of_labels, wrong_labels = _label_difference(scorer, heads, gold.labels, predicted)
    return difference + of_labels, loss + wrong_labels


def label_difference(example: OnlineExample) -> Difference:
    """Compare with the best labels for the gold tree."""
    scorer, gold = example
    heads = np.maximum(gold.heads, 0)  # a word without a head has no label either, and adds nothing
    scorer.set_tree(heads)
    return _label_difference(scorer, heads, gold.labels, heads)


def ranker_difference(example: OnlineExample) -> Difference:
    """Compare with each word's best head by score plus Hamming loss, whether or not they form a tree."""
    scorer, gold = example
    scores = scorer.arc_scores("filter", scorer.possible_arcs())
    target = scorer.indicators(gold.heads)
    predicted = scorer.indicators(np.where(gold.heads == UNKNOWN, UNKNOWN, (scores - target).argmax(axis=1)))
    return [scorer.arc_features("filter", target - predicted)], float((predicted > target).sum())


def prune(example: OnlineExample) -> PrunedExample:
    scorer, gold = example
    ranked = scorer.arc_scores("filter", scorer.possible_arcs())
    heads = _completed(gold.heads, ranked)
    return PrunedExample(example, heads, shortlist(scorer.model, ranked) | (scorer.indicators(heads) > 0))


def relaxed_difference(example: PrunedExample) -> Difference:
    """Compare with the point, perhaps fractional, that maximises score plus Hamming loss in the LP."""
    (scorer, gold), heads, kept = example
    model, target = scorer.model, scorer.indicators(heads)
    costs = (1 - target) * (gold.heads != UNKNOWN)[:, None]
    scores, parts = scorer.arc_scores("arc", kept) + costs, part_scores(scorer, kept)
    if not parts:  # then CLE solves the program exactly
        arcs, predicted_parts = scorer.indicators(best_tree(scores, model.single_root)), parts
    elif steps := model.settings.online_steps:
        relaxation = PrimalDualSolver(scores, parts, model.single_root)
        relaxation.advance(steps)
        arcs, predicted_parts = relaxation.point()
    elif point := relaxed_optimum(scores, parts, model.single_root):
        arcs, predicted_parts = point
    else:
        raise GibbsdepError(
            f"the LP for {scorer.length} words is too large; lower online_longest or online_heads"
        )
    amounts = {
        name: _part_indicators(name, heads, values) - values for name, values in predicted_parts.items()
    }
    of_arcs = scorer.arc_features("arc", (target - arcs) * (np.abs(target - arcs) > NEGLIGIBLE))
    return [of_arcs, *part_features(scorer, amounts)], float((costs * arcs).sum())


def _part_indicators(name: str, heads: np.ndarray, like: np.ndarray) -> np.ndarray:
    indicators = np.zeros_like(like)
    for cell in cells_in_tree(name, heads):
        indicators[cell] = 1
    return indicators


def _label_difference(
    scorer: SentenceScorer, heads: np.ndarray, known: np.ndarray, predicted_heads: np.ndarray
) -> Difference:
    labels = scorer.best_labels(heads, known) if (known == UNKNOWN).any() else known
    predicted = scorer.best_labels(predicted_heads)
    rows = np.flatnonzero((labels != predicted) | (heads != predicted_heads))
    difference = [
        scorer.label_features(rows, heads[rows], labels[rows], 1.0),
        scorer.label_features(rows, predicted_heads[rows], predicted[rows], -1.0),
    ]
    return difference, float(((labels != predicted) & (known != UNKNOWN)).sum())


def _completed(heads: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Find the best tree that has the known heads."""
    is_free = heads == UNKNOWN
    if not is_free.any():
        return heads
    is_allowed = is_free[:, None] | (heads[:, None] == np.arange(len(heads) + 1))
    return best_tree(np.where(is_allowed, scores, -np.inf), single_root=bool((heads == 0).sum() <= 1))


def _uas(examples: Sequence[OnlineExample]) -> float:
    right = known = 0
    for scorer, gold in examples:
        heads = best_tree(scorer.arc_scores("arc", scorer.possible_arcs()), scorer.model.single_root)
        right, known = right + int((heads == gold.heads).sum()), known + int((gold.heads != UNKNOWN).sum())
    return 100 * right / known
