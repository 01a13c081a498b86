"""Fitting a lattice's weights: a semi-Markov conditional random field, by AdaGrad with feature dropout."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.jit import hot, inlined, kernel, unsigned
from gibbsdep.tokenising.lattice import (
    EDGE,
    IMPOSSIBLE,
    NODE,
    WEIGHT_UNIT,
    Attributes,
    Choices,
    Lattice,
    Scorer,
    empty_lattice,
    fill_slots,
    template_columns,
)

#: Makes a lattice, and says which of its nodes the true path visits.
Example = Callable[[], tuple[Lattice, np.ndarray]]

#: A smaller gradient is not worth the time of an update.
_NEGLIGIBLE = 1e-3
#: A stretch with fewer nodes shares an update with the next.
_BATCH_NODES = 16
_WEIGHT, _SQUARES, _GRADIENT = range(3)


class Recipe(NamedTuple):
    node_templates: Sequence[str]
    edge_templates: Sequence[str]
    #: There are two to this power of weights.
    bits: int
    epochs: int
    rate: float
    dropout: float
    #: Taken from every node's score in training, so that the model cuts a little more readily after it.
    handicap: float = 0.0


class _Items(NamedTuple):
    """The nodes or the edges of one lattice."""

    #: (templates, items): each feature's weight, or the spare one after the last if it is dropped.
    slots: np.ndarray
    scores: np.ndarray
    #: The probability of being on the path, less 1 for the true path's.
    errors: np.ndarray


def chain_of(choices: Choices, answers: np.ndarray) -> tuple[Lattice, np.ndarray]:
    """Choices as an example: a lattice whose paths visit node `2 * i + 1` to say yes to choice `i`."""
    nodes = np.arange(2 * len(answers) + 1)
    columns = Attributes(("",) * choices.rows.shape[1])
    lattice = empty_lattice(np.minimum(nodes + 2 - nodes % 2, nodes[-1]), columns)
    lattice.node_rows[1::2], lattice.node_priors[1::2] = choices
    gold = np.ones(len(nodes), np.bool_)
    gold[1::2] = answers
    return lattice, gold


def fit(
    examples: Sequence[Example],
    held_out: Sequence[Example],
    attributes: Attributes,
    recipe: Recipe,
    seed: int,
) -> Scorer:
    """The mean weights of the later epochs. Training stops early if their loss on `held_out` rises."""
    scorer = Scorer(
        template_columns(recipe.node_templates, attributes.nodes),
        template_columns(recipe.edge_templates, attributes.edges),
        np.zeros(1 << recipe.bits, np.int16),
    )
    state = np.zeros((len(scorer.weights) + 1, 3), np.float32)
    mean = np.zeros_like(state)
    random = np.random.default_rng(seed)
    watching = recipe._replace(rate=0.0, dropout=0.0)
    least_loss = math.inf
    for epoch in range(recipe.epochs):
        for index in random.permutation(len(examples)):
            _visit(examples[index], scorer, state, recipe, random)
        mean[:, _WEIGHT] += (state[:, _WEIGHT] - mean[:, _WEIGHT]) * np.float32(2 / (epoch + 2))
        if held_out and 2 * epoch >= recipe.epochs:
            loss = sum(_visit(example, scorer, mean, watching, random) for example in held_out)
            if loss > 1.01 * least_loss:
                break
            least_loss = min(loss, least_loss)
        scorer.weights[:] = np.clip(np.rint(mean[:-1, _WEIGHT] / WEIGHT_UNIT), -32767, 32767)
    return scorer


def _visit(
    example: Example, scorer: Scorer, state: np.ndarray, recipe: Recipe, random: np.random.Generator
) -> float:
    """Learn from one example, and return the negative log probability of its true path."""
    lattice, gold = example()
    lattice = lattice._replace(node_priors=lattice.node_priors - np.float32(recipe.handicap))

    def items(rows: np.ndarray, count: int, templates: np.ndarray, salt: int) -> _Items:
        slots = np.empty((len(templates), count), np.uint32)
        _all_slots(rows, np.arange(count), templates, salt, len(state) - 1, slots)
        chances = random.bit_generator.random_raw(slots.size // 8 + 1).view(np.uint8)[: slots.size]
        slots[chances.reshape(slots.shape) < int(256 * recipe.dropout)] = len(state) - 1
        return _Items(slots, np.zeros(count), np.zeros(count))

    nodes = items(lattice.node_rows, len(lattice.node_priors), scorer.node_templates, NODE)
    edges = items(lattice.edge_rows, len(lattice.edge_priors), scorer.edge_templates, EDGE)
    forward, backward = np.empty((2, len(gold)))
    return _learn(
        lattice, gold, state, nodes, edges, forward, backward, recipe.rate, 1 / (1 - recipe.dropout)
    )


@kernel
def _all_slots(
    rows: np.ndarray, items: np.ndarray, templates: np.ndarray, salt: int, size: int, slots: np.ndarray
) -> None:
    fill_slots(rows, items, templates, salt, size, slots)


@inlined
def _log_add(first: float, second: float) -> float:
    high, low = max(first, second), min(first, second)
    return high if low < high - 20 else high + math.log1p(math.exp(low - high))


@inlined
def _chance(log_chance: float) -> float:
    return math.exp(log_chance) if log_chance > -20 else 0.0


@hot
def _weight_of(items: _Items, item: int, state: np.ndarray) -> float:
    total = 0.0
    for template in range(len(items.slots)):
        total += state[items.slots[template, unsigned(item)], _WEIGHT]
    return total


@hot
def _add_gradient(items: _Items, start: int, end: int, state: np.ndarray) -> None:
    for item in range(start, end):
        if abs(items.errors[item]) > _NEGLIGIBLE:
            for template in range(len(items.slots)):
                state[items.slots[template, unsigned(item)], _GRADIENT] += items.errors[item]
    state[-1, _GRADIENT] = 0


@hot
def _step(items: _Items, start: int, end: int, state: np.ndarray, rate: float) -> None:
    """AdaGrad's step for the items' features, whose gradients are then cleared."""
    for item in range(start, end):
        if abs(items.errors[item]) > _NEGLIGIBLE:
            for template in range(len(items.slots)):
                slot = items.slots[template, unsigned(item)]
                gradient = state[slot, _GRADIENT]
                state[slot, _SQUARES] += gradient * gradient
                state[slot, _WEIGHT] -= rate * gradient / math.sqrt(0.1 + state[slot, _SQUARES])
                state[slot, _GRADIENT] = 0


@hot
def _compare(
    lattice: Lattice,
    gold: np.ndarray,
    first: int,
    last: int,
    nodes: _Items,
    edges: _Items,
    forward: np.ndarray,
    backward: np.ndarray,
) -> float:
    """Set the errors between two neighbouring fixed nodes by forward-backward, and return the loss there."""
    first_edges = lattice.graph.first_edges
    for node in range(first, last + 1):
        forward[node] = backward[node] = IMPOSSIBLE
    forward[first] = backward[last] = 0.0
    for node in range(first, last):
        forward[node] += nodes.scores[node]
        for edge in range(first_edges[node], first_edges[node + 1]):
            target = node + 1 + edge - first_edges[node]
            forward[target] = _log_add(forward[target], forward[node] + edges.scores[edge])
    loss = total = forward[last]
    next_gold = last
    for node in range(last - 1, first - 1, -1):
        for edge in range(first_edges[node], first_edges[node + 1]):
            target = node + 1 + edge - first_edges[node]
            onward = edges.scores[edge] + nodes.scores[target] + backward[target]
            backward[node] = _log_add(backward[node], onward)
            is_gold = gold[node] and target == next_gold and lattice.edge_priors[edge] > IMPOSSIBLE
            edges.errors[edge] = _chance(forward[node] + onward - total) - is_gold
            loss -= edges.scores[edge] * is_gold
        if node > first:
            nodes.errors[node] = _chance(forward[node] + backward[node] - total) - gold[node]
            loss -= nodes.scores[node] * gold[node]
        next_gold = node if gold[node] else next_gold
    return loss


@kernel
def _learn(
    lattice: Lattice,
    gold: np.ndarray,
    state: np.ndarray,
    nodes: _Items,
    edges: _Items,
    forward: np.ndarray,
    backward: np.ndarray,
    rate: float,
    scale: float,
) -> float:
    """One pass over a lattice. `state` is (weights + 1, 3): a weight, its sum of squares, its gradient.

    `scale` makes up for the dropped features.
    """
    first_edges, fixed = lattice.graph
    loss = 0.0
    first = batch = 0
    for node in range(len(gold)):
        if not fixed[node]:
            nodes.scores[node] = lattice.node_priors[node] + scale * _weight_of(nodes, node, state)
        elif node > 0:
            if first_edges[node] > first_edges[first]:
                loss += _compare(lattice, gold, first, node, nodes, edges, forward, backward)
            first = node
            if rate > 0 and (node - batch >= _BATCH_NODES or node == len(gold) - 1):
                _add_gradient(nodes, batch, node, state)
                _add_gradient(edges, first_edges[batch], first_edges[node], state)
                _step(nodes, batch, node, state, rate)
                _step(edges, first_edges[batch], first_edges[node], state, rate)
                batch = node
        for edge in range(first_edges[node], first_edges[node + 1]):
            edges.scores[edge] = lattice.edge_priors[edge] + scale * _weight_of(edges, edge, state)
    return loss
