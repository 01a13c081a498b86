"""Training a semi-Markov CRF: forward-backward, then AdaGrad with feature dropout."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from gibbsdep.reporting.progress import ProgressStep, no_progress
from gibbsdep.tokenising import crf
from gibbsdep.tokenising.crf import IMPOSSIBLE, AttributeNames, ScoredLattice, SegmentLattice, SemiMarkovCRF

#: Examples are made when needed, since all their lattices would not fit in memory.
MakeExample = Callable[[], SegmentLattice]

#: A smaller gradient is not worth the time of an update.
_NEGLIGIBLE = 1e-3
_INITIAL_ACCUMULATOR = 0.1


class CrfSettings(NamedTuple):
    node_templates: Sequence[str]
    edge_templates: Sequence[str]
    bits: int  #: there are 2**bits weights
    epochs: int
    rate: float
    dropout: float
    #: Taken from every node's score in training, so that the model cuts a little more readily after it.
    cost_margin: float = 0.0


def decisions_as_lattice(rows: np.ndarray, priors: np.ndarray, answers: np.ndarray) -> SegmentLattice:
    """A logistic regression's data as a CRF's: a path visits node `2 * i + 1` to say yes to decision `i`."""
    nodes = np.arange(2 * len(answers) + 1)
    gold = np.ones(len(nodes), np.bool_)
    gold[1::2] = answers
    names = AttributeNames(("",) * rows.shape[1])
    lattice = crf.empty_lattice(np.minimum(nodes + 2 - nodes % 2, nodes[-1]), names, gold)
    lattice.node_rows[1::2], lattice.node_priors[1::2] = rows, priors
    return lattice


def fit(
    examples: Sequence[MakeExample],
    attributes: AttributeNames,
    settings: CrfSettings,
    seed: int,
    advance: ProgressStep = no_progress,
) -> SemiMarkovCRF:
    """The mean weights of the later epochs."""
    model = SemiMarkovCRF(
        crf.template_columns(settings.node_templates, attributes.nodes),
        crf.template_columns(settings.edge_templates, attributes.edges),
        np.zeros(1 << settings.bits, np.int16),
    )
    # A last weight, which stays 0, is that of the features that are dropped.
    weights, gradients, mean = np.zeros((3, len(model.weights) + 1), np.float32)
    accumulators = np.full_like(weights, _INITIAL_ACCUMULATOR)
    random = np.random.default_rng(seed)
    for epoch in range(settings.epochs):
        for index in random.permutation(len(examples)):
            slots, errors = _gradient(examples[index](), model, weights, settings, random)
            np.add.at(gradients, slots, errors)
            gradients[-1] = 0
            summed, gradients[slots] = gradients[slots], 0
            accumulators[slots] += summed**2
            weights[slots] -= settings.rate * summed / np.sqrt(accumulators[slots])
            advance(1 / settings.epochs / len(examples))
        mean += (weights - mean) * np.float32(2 / (epoch + 2))
    model.weights[:] = np.clip(np.rint(mean[:-1] / crf.QUANTISATION_SCALE), -32767, 32767)
    return model


def _gradient(
    lattice: SegmentLattice,
    model: SemiMarkovCRF,
    weights: np.ndarray,
    settings: CrfSettings,
    random: Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Give each feature's place among the weights, and its item's marginal less 1 on the gold path."""

    def features(rows: np.ndarray, templates: np.ndarray, salt: int) -> tuple[np.ndarray, np.ndarray]:
        slots = np.empty((len(templates), len(rows)), np.uint32)
        crf.fill_slots(rows, np.arange(len(rows)), templates, salt, len(model.weights), slots)
        draws = random.bit_generator.random_raw(slots.size // 8 + 1).view(np.uint8)[: slots.size]
        np.putmask(slots, draws < int(256 * settings.dropout), len(model.weights))
        return slots, weights.take(slots).sum(axis=0) / np.float32(1 - settings.dropout)

    is_free = ~lattice.fixed
    node_slots, of_nodes = features(lattice.node_rows[is_free], model.node_templates, crf.NODE)
    edge_slots, of_edges = features(lattice.edge_rows, model.edge_templates, crf.EDGE)
    scores = lattice.node_priors.copy()
    scores[is_free] += of_nodes - settings.cost_margin
    nodes, edges = crf.marginals(
        ScoredLattice(lattice.first_edges, lattice.fixed, scores, lattice.edge_priors + of_edges)
    )
    edges[crf.edges_along(lattice.first_edges, np.flatnonzero(lattice.gold))[1]] -= 1
    edges[lattice.edge_priors == IMPOSSIBLE] = 0
    slots, errors = [], []
    for own, error in (node_slots, (nodes - lattice.gold)[is_free]), (edge_slots, edges):
        is_kept = abs(error) > _NEGLIGIBLE
        slots.append(own[:, is_kept].ravel())
        errors.append(np.tile(error[is_kept], len(own)))
    return np.concatenate(slots, dtype=np.intp), np.concatenate(errors, dtype=np.float32)
