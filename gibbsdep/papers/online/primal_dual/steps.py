"""Over-relaxed primal-dual steps (Chambolle and Pock 2011) on a program with a multi-commodity flow.

Variables lie from 0 to 1, and each row has a price. A step moves the variables along their gains less the
prices, and then each price by how far its row is broken. The flows are most of the program, and alike for
all commodities, so they are kept apart from the sparse rows, with a commodity in each lane.
"""

from typing import NamedTuple

import numpy as np

from gibbsdep.jit import hot, kernel, single, unsigned
from gibbsdep.jit.lanes import WIDTH, clip, load, spread, store, total

_OVERSHOOT = 1.8  # the method converges below 2
_NO_LIMIT = 1e30


class Variables(NamedTuple):
    """The arcs come first, then the dominance of equation 27 as (nodes, commodities), then all others."""

    gains: np.ndarray
    rates: np.ndarray
    values: np.ndarray
    ahead: np.ndarray  #: where one more step like the last would lead
    reduced_gains: np.ndarray  #: less the prices of the rows


class Rows(NamedTuple):
    """A sparse matrix. A row pays its price, from `lowest` to `highest`, for each unit over its limit."""

    starts: np.ndarray
    columns: np.ndarray
    factors: np.ndarray
    limits: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray
    rates: np.ndarray
    prices: np.ndarray


class Balance(NamedTuple):
    """Rows (nodes, commodities): what enters a node, or leaves it or is `kept` by it, is its dominance."""

    kept: np.ndarray
    rates: np.ndarray  #: by node
    sums: np.ndarray
    prices: np.ndarray


class Flows(NamedTuple):
    """Equations 22 to 27. The matrices are (arcs, commodities); a toll is the price of equation 24."""

    words: np.ndarray
    heads: np.ndarray
    values: np.ndarray
    tolls: np.ndarray
    rate: float
    toll_rate: float
    entering: Balance
    leaving: Balance


@kernel
def take_steps(variables: Variables, rows: Rows, flows: Flows, count: int) -> None:
    """The last step does not overshoot, so that all values and prices end within their ranges."""
    first, shape = len(flows.words), flows.entering.prices.shape
    dominance = variables.ahead[first : first + shape[0] * shape[1]].reshape(shape)
    dominance_gains = variables.reduced_gains[first : first + shape[0] * shape[1]].reshape(shape)
    for step in range(count):
        reach = single(_OVERSHOOT if step + 1 < count else 1)
        _move_variables(variables, reach)
        _move_flows(flows, variables, reach)
        _price_balance(flows.entering, dominance, dominance_gains, reach)
        _price_balance(flows.leaving, dominance, dominance_gains, reach)
        _price_rows(rows, variables, reach)


@hot
def _move_variables(variables: Variables, reach: float) -> None:
    gains, rates, values, ahead, reduced_gains = variables
    for column in range(unsigned(len(values))):
        old = values[column]
        new = min(max(old + rates[column] * reduced_gains[column], single(0)), single(1))
        values[column], ahead[column] = old + reach * (new - old), new + new - old
        reduced_gains[column] = gains[column]


@hot
def _move_flows(flows: Flows, variables: Variables, reach: float) -> None:
    entering, leaving = flows.entering, flows.leaving
    for arc in range(len(flows.words)):
        word, head, capacity = flows.words[arc], flows.heads[arc], variables.ahead[arc]
        tolls = spread(single(0))
        for lane in range(0, flows.values.shape[1], WIDTH):
            old, toll = load(flows.values, arc, lane), load(flows.tolls, arc, lane)
            price = load(entering.prices, word, lane) + load(leaving.prices, head, lane) + toll
            new = clip(old - price * flows.rate, 0.0, 1.0)
            ahead = new + new - old
            toll += (clip(toll + (ahead - capacity) * flows.toll_rate, 0.0, _NO_LIMIT) - toll) * reach
            store(flows.values, arc, lane, old + (new - old) * reach)
            store(flows.tolls, arc, lane, toll)
            store(entering.sums, word, lane, load(entering.sums, word, lane) + ahead)
            store(leaving.sums, head, lane, load(leaving.sums, head, lane) + ahead)
            tolls += toll
        variables.reduced_gains[arc] += total(tolls)


@hot
def _price_balance(rows: Balance, dominance: np.ndarray, dominance_gains: np.ndarray, reach: float) -> None:
    for node in range(len(dominance)):
        for lane in range(0, dominance.shape[1], WIDTH):
            excess = load(rows.sums, node, lane) - load(dominance, node, lane)
            price = load(rows.prices, node, lane) + excess * (rows.rates[node] * reach)
            store(rows.prices, node, lane, price)
            store(rows.sums, node, lane, load(rows.kept, node, lane))
            store(dominance_gains, node, lane, load(dominance_gains, node, lane) + price)


@hot
def _price_rows(rows: Rows, variables: Variables, reach: float) -> None:
    starts, columns, factors, limits, lowest, highest, rates, prices = rows
    for row in range(unsigned(len(prices))):
        first, end, excess, old = starts[row], starts[row + unsigned(1)], -limits[row], prices[row]
        for term in range(first, end):
            excess += factors[term] * variables.ahead[columns[term]]
        price = old + reach * (min(max(old + rates[row] * excess, lowest[row]), highest[row]) - old)
        prices[row] = price
        for term in range(first, end):
            variables.reduced_gains[columns[term]] -= factors[term] * price
