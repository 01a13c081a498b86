"""How likely a model finds each annotated head and label, given the rest of the annotation."""

from typing import NamedTuple

import numpy as np

from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.given import as_known
from gibbsdep.inference.ruled_out import root_label, ruled_out
from gibbsdep.inference.stages import KnownArcs
from gibbsdep.inference.tagged_batch import TaggedBatch
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.numerics.segments import segment_ids
from gibbsdep.sampling.candidates import UNKNOWN, best_of_each
from gibbsdep.training.training_set import read_gold
from gibbsdep.treebank.sentence import Sentence, relation_of

#: Pass k hides the arcs of the words at k, k + 5, ..., and gives the model all the others.
_PASSES = 5
#: Added to the probability of the annotated label under each head, since the label may be wrong as well.
_LABEL_NOISE = 0.005
#: That probability under the heads that are neither annotated nor suggested.
_USUAL_LIKELIHOOD = 0.3
#: The prior odds of a suggestion that needs a second annotated arc to be wrong.
_INVERSION_ODDS = 0.2


class Suggestions(NamedTuple):
    """These hold, for each word of a batch, the model's suggestion for its head or for its label."""

    values: np.ndarray
    annotated_probabilities: np.ndarray
    suggestion_probabilities: np.ndarray


def suggest_arcs(batch: TaggedBatch, seed: int) -> tuple[Suggestions, Suggestions]:
    """Suggest heads, and labels under the annotated head. The sentences must be free of cycles."""
    model, sentences = batch.parser, batch.sentences
    annotated = read_gold(sentences, model.label_numbers)
    usable = [without_refused_arcs(model, sentence) for sentence in sentences]
    known = as_known(model, usable, [[None] * len(each) for each in usable])
    known = known._replace(labels=read_gold(usable, model.label_numbers).labels)

    def analyse(hidden: np.ndarray) -> Analysis:
        given = KnownArcs(*(np.where(hidden, UNKNOWN, column) for column in known))
        return Analysis(
            model, sentences, model.settings.default, seed, given, required=annotated, network=batch.network
        )

    # A first pass has nothing given: only then can a word become the root, or change places with a
    # descendant. A later pass overwrites its suggestions, unless they are such an inversion.
    unconditioned = analyse(np.ones(len(annotated.heads), bool))
    starts, arcs = unconditioned.words.starts, unconditioned.filtered
    trees = np.where(
        annotated.heads == UNKNOWN,
        arcs.heads[best_of_each(arcs.starts, unconditioned.log_marginals)],
        annotated.heads,
    )
    on_heads, on_labels = _compare(
        unconditioned, trees, annotated.labels, np.ones(len(trees), bool), _INVERSION_ODDS
    )
    positions = np.arange(len(trees)) - starts[segment_ids(starts)]
    for number in range(_PASSES):
        hidden = positions % _PASSES == number
        analysis = analyse(hidden)
        conditioned = _compare(analysis, trees, annotated.labels, hidden)
        is_barred = ruled_out(model, starts, arcs, *analysis.given)[arcs.starts[:-1] + on_heads.values]
        is_inversion = is_barred & (on_heads.suggestion_probabilities > on_heads.annotated_probabilities)
        for column, values in zip(on_heads + on_labels, conditioned[0] + conditioned[1], strict=True):
            np.copyto(column, values, where=hidden & ~is_inversion)
    return on_heads, on_labels


def without_refused_arcs(model: ParserModel, sentence: Sentence) -> Sentence:
    """Drop the arcs and labels that this model would refuse to be given."""
    heads, labels = list(sentence.heads), list(sentence.labels)
    if model.single_root and heads.count(0) > 1:
        heads = [head or None for head in heads]
    reserves_root = root_label(model) != UNKNOWN
    for row, (head, label) in enumerate(zip(heads, labels, strict=True)):
        if head is None or (reserves_root and (head == 0) != (relation_of(label) == "root")):
            labels[row] = "_"
    return sentence.with_parse(heads, labels)


def _compare(
    analysis: Analysis, heads: np.ndarray, labels: np.ndarray, hidden: np.ndarray, odds: float = 1.0
) -> tuple[Suggestions, Suggestions]:
    """Return the probabilities of `heads` and `labels`, and of each `hidden` word's likeliest rival head.

    By Bayes' rule, a head is less likely if the annotated label would not suit it. `odds` is the prior of
    every other head against the annotated one.
    """
    arcs, words = analysis.filtered, np.arange(len(heads))
    others = analysis.log_marginals.copy()
    others[arcs.starts[:-1] + heads] = -np.inf
    rivals = arcs.heads[best_of_each(arcs.starts, others)]
    has_rival = hidden & (others[arcs.starts[:-1] + rivals] > -np.inf)
    rivals = np.where(has_rival, rivals, heads)
    own, rival = np.exp(analysis.log_marginals[analysis.filtered.starts[:-1] + np.stack([heads, rivals])])
    rival *= has_rival
    rest = np.maximum(1 - own - rival, 0)
    own_labels, rival_labels = (np.exp(analysis.label(each, revise=False)[1]) for each in (heads, rivals))
    is_known = labels != UNKNOWN
    own_likelihood, rival_likelihood = (
        np.where(is_known, each[words, labels] + _LABEL_NOISE, _USUAL_LIKELIHOOD)
        for each in (own_labels, rival_labels)
    )
    shares = np.array(
        [own * own_likelihood, rival * rival_likelihood * odds, rest * _USUAL_LIKELIHOOD * odds]
    )
    own, rival, _ = shares / shares.sum(axis=0)
    best, annotated = own_labels.max(axis=1), own_labels[words, labels] * is_known
    return Suggestions(rivals, own, rival), Suggestions(
        own_labels.argmax(axis=1), own * annotated, own * best
    )
