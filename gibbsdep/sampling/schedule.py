"""How long the sampler runs."""

from typing import NamedTuple


class Schedule(NamedTuple):
    chains: int
    sweeps: int  #: of each chain, burn-in included
    burn_in: int
    negligible: float = 0.0  #: most chains pass over a candidate whose marginal so far is below this
    breadth: float = 1.0  #: scales the margins and numbers by which heads and labels are pruned
    reversals: bool = True  #: whether to try the move that reverses an arc
