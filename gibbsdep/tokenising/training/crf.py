"""Training a semi-Markov CRF: forward-backward, then AdaGrad with feature dropout."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from gibbsdep.numerics.adagrad import adagrad_step
from gibbsdep.numerics.jit import inner_kernel, kernel, unsigned
from gibbsdep.reporting.progress import ProgressStep, no_progress
from gibbsdep.tokenising import crf
from gibbsdep.tokenising.crf import IMPOSSIBLE, AttributeNames, ScoredLattice, SegmentLattice, SemiMarkovCRF

#: Examples are made when needed, since all their lattices would not fit in memory.
MakeExample = Callable[[], SegmentLattice]

#: A smaller gradient is not worth the time of an update.
_NEGLIGIBLE = 1e-3
#: The least nodes in a minibatch.
_BATCH_NODES = 16
_INITIAL_ACCUMULATOR = 0.1
#: The columns of the optimiser's `state`, which has a row for each weight and a last for dropped features.
_WEIGHT, _ACCUMULATOR, _GRADIENT = range(3)


class CrfSettings(NamedTuple):
    node_templates: Sequence[str]
    edge_templates: Sequence[str]
    bits: int  #: there are 2**bits weights
    epochs: int
    rate: float
    dropout: float
    #: Taken from every node's score in training, so that the model cuts a little more readily after it.
    cost_margin: float = 0.0


class _CrfItems(NamedTuple):
    """The nodes or the edges of one lattice."""

    #: (templates, items): each feature's row of the optimiser's state.
    slots: np.ndarray
    scores: np.ndarray
    #: The loss's gradient by the score: the item's marginal probability, less 1 if it is on the gold path.
    errors: np.ndarray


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
    state = np.zeros((len(model.weights) + 1, 3), np.float32)
    mean = np.zeros(len(model.weights), np.float32)
    state[:, _ACCUMULATOR] = _INITIAL_ACCUMULATOR
    random = np.random.default_rng(seed)
    for epoch in range(settings.epochs):
        for index in random.permutation(len(examples)):
            _learn_example(examples[index](), model, state, settings, random)
            advance(1 / settings.epochs / len(examples))
        mean += (state[:-1, _WEIGHT] - mean) * np.float32(2 / (epoch + 2))
    model.weights[:] = np.clip(np.rint(mean / crf.QUANTISATION_SCALE), -32767, 32767)
    return model


def _learn_example(
    lattice: SegmentLattice, model: SemiMarkovCRF, state: np.ndarray, settings: CrfSettings, random: Generator
) -> None:
    lattice = lattice._replace(node_priors=lattice.node_priors - np.float32(settings.cost_margin))

    def items(rows: np.ndarray, templates: np.ndarray, salt: int) -> _CrfItems:
        slots = np.empty((len(templates), len(rows)), np.uint32)
        crf.fill_slots(rows, np.arange(len(rows)), templates, salt, len(state) - 1, slots)
        draws = random.bit_generator.random_raw(slots.size // 8 + 1).view(np.uint8)[: slots.size]
        slots[draws.reshape(slots.shape) < int(256 * settings.dropout)] = len(state) - 1
        return _CrfItems(slots, np.zeros(len(rows)), np.zeros(len(rows)))

    nodes = items(lattice.node_rows, model.node_templates, crf.NODE)
    edges = items(lattice.edge_rows, model.edge_templates, crf.EDGE)
    _learn(lattice, state, nodes, edges, settings.rate, 1 / (1 - settings.dropout))


@inner_kernel
def _weight_of(items: _CrfItems, item: int, state: np.ndarray) -> float:
    total = 0.0
    for template in range(len(items.slots)):
        total += state[items.slots[template, unsigned(item)], _WEIGHT]
    return total


@inner_kernel
def _add_gradient(items: _CrfItems, start: int, end: int, state: np.ndarray) -> None:
    for item in range(start, end):
        if abs(items.errors[item]) > _NEGLIGIBLE:
            for template in range(len(items.slots)):
                state[items.slots[template, unsigned(item)], _GRADIENT] += items.errors[item]
    state[-1, _GRADIENT] = 0


@inner_kernel
def _step(items: _CrfItems, start: int, end: int, state: np.ndarray, rate: float) -> None:
    """AdaGrad's step for the items' features, whose gradients are then cleared."""
    for item in range(start, end):
        if abs(items.errors[item]) > _NEGLIGIBLE:
            for template in range(len(items.slots)):
                slot = items.slots[template, unsigned(item)]
                gradient = state[slot, _GRADIENT]
                step, total = adagrad_step(rate * gradient, gradient, state[slot, _ACCUMULATOR])
                state[slot, _WEIGHT] -= step
                state[slot, _ACCUMULATOR] = total
                state[slot, _GRADIENT] = 0


@inner_kernel
def _subtract_gold(
    lattice: SegmentLattice, first: int, last: int, nodes: _CrfItems, edges: _CrfItems
) -> None:
    """Turn the marginals between two fixed nodes into errors."""
    previous = first
    for node in range(first + 1, last + 1):
        if lattice.gold[node]:
            edge = lattice.first_edges[previous] + node - previous - 1
            if edge < lattice.first_edges[previous + 1] and lattice.edge_priors[edge] > IMPOSSIBLE:
                edges.errors[edge] -= 1
            if node < last:
                nodes.errors[node] -= 1
            previous = node


@kernel
def _learn(
    lattice: SegmentLattice, state: np.ndarray, nodes: _CrfItems, edges: _CrfItems, rate: float, scale: float
) -> None:
    """One pass over a lattice. `scale` is 1 / (1 - dropout)."""
    first_edges, fixed = lattice.first_edges, lattice.fixed
    scored = ScoredLattice(first_edges, fixed, nodes.scores, edges.scores)
    log_sums = np.empty((2, len(fixed)))
    first = batch = 0
    for node in range(len(fixed)):
        if not fixed[node]:
            nodes.scores[node] = lattice.node_priors[node] + scale * _weight_of(nodes, node, state)
        elif node > 0:
            if first_edges[node] > first_edges[first]:
                crf.forward_backward(scored, first, node, log_sums, nodes.errors, edges.errors)
                _subtract_gold(lattice, first, node, nodes, edges)
            first = node
            if node - batch >= _BATCH_NODES or node == len(fixed) - 1:
                _add_gradient(nodes, batch, node, state)
                _add_gradient(edges, first_edges[batch], first_edges[node], state)
                _step(nodes, batch, node, state, rate)
                _step(edges, first_edges[batch], first_edges[node], state, rate)
                batch = node
        for edge in range(first_edges[node], first_edges[node + 1]):
            edges.scores[edge] = lattice.edge_priors[edge] + scale * _weight_of(edges, edge, state)
