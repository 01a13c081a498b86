"""The moves. Each leaves the model's distribution as it is."""

import numpy as np

from gibbsdep.numerics.jit import float32, inner_kernel
from gibbsdep.sampling.chain import ABSENT, GibbsChain, arc_at, attach, detach, node_at, uniform
from gibbsdep.sampling.gains import gain


@inner_kernel
def redraw(chain: GibbsChain, word: int, sweep_weight: float) -> None:
    """The Gibbs move. Adds `sweep_weight` times the word's conditional distribution to its marginals."""
    node, best, mass = node_at(chain, word), -np.inf, 0.0
    detach(chain, word)
    for number in range(node.first_arc, node.end_arc):
        arc = arc_at(chain, number)
        arc.weight = gain(chain, number) if arc.is_active else -np.inf
        best = max(best, arc.weight)
    for number in range(node.first_arc, node.end_arc):
        arc = arc_at(chain, number)
        arc.weight = np.exp(float32(arc.weight - best)) if arc.is_active else 0.0
        mass += arc.weight
    chosen, remaining, share = node.first_arc, uniform(chain) * mass, sweep_weight / mass
    for number in range(node.first_arc, node.end_arc):
        arc = arc_at(chain, number)
        arc.marginal += share * arc.weight
        if remaining >= 0 and arc.is_active:
            chosen = number
        remaining -= arc.weight
    attach(chain, chosen)


@inner_kernel
def reverse_arcs(chain: GibbsChain, word: int) -> None:
    """Try to reverse the arc between `word` and each later word that could be its head.

    The pairs do not depend on the state, and a reversal undoes itself, which makes the move reversible.
    """
    node, other = node_at(chain, word), word
    for number in range(node.first_arc, node.end_arc):
        if arc_at(chain, number).head > other:
            other = arc_at(chain, number).head
            is_below, is_above = node.head == other, node_at(chain, other).head == word
            if is_below != is_above and node_at(chain, other).is_sampled:
                _promote(chain, word if is_below else other, other if is_below else word)


@inner_kernel
def _promote(chain: GibbsChain, child: int, parent: int) -> None:
    """A Metropolis-Hastings move: `child` takes its parent's head, and the parent hangs from it.

    Single-word moves can get there only through a cycle or a second root.
    """
    new_upper = _draw_label(chain, child, node_at(chain, parent).head)
    new_lower = _draw_label(chain, parent, child)
    if not (arc_at(chain, new_upper).is_active and arc_at(chain, new_lower).is_active):
        return
    old_lower = detach(chain, child)
    change = -gain(chain, old_lower)
    old_upper = detach(chain, parent)
    change += gain(chain, new_upper) - gain(chain, old_upper)
    attach(chain, new_upper)
    change += gain(chain, new_lower)
    forward = arc_at(chain, new_upper).label_prior * arc_at(chain, new_lower).label_prior
    backward = arc_at(chain, old_upper).label_prior * arc_at(chain, old_lower).label_prior
    if uniform(chain) * forward < np.exp(change) * backward:
        attach(chain, new_lower)
    else:
        detach(chain, child)
        attach(chain, old_upper)
        attach(chain, old_lower)


@inner_kernel
def _draw_label(chain: GibbsChain, word: int, head: int) -> int:
    """One of the word's candidates with this head, by `label_prior`; ABSENT if it has none."""
    node, chosen, remaining = node_at(chain, word), ABSENT, uniform(chain)
    for number in range(node.first_arc, node.end_arc):
        if arc_at(chain, number).head == head and remaining >= 0:
            chosen, remaining = number, remaining - arc_at(chain, number).label_prior
    return chosen
