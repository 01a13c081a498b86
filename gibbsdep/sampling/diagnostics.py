"""Whether the sampler's estimate can be trusted: its Monte Carlo error, and R-hat."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gibbsdep.sampling.chain import GibbsChain
from gibbsdep.sampling.gibbs import run_chains
from gibbsdep.sampling.schedule import Schedule

_RERUNS = 16
_LONG_CHAINS = Schedule(8, 120, 20)
_MOST_ERROR, _MOST_R_HAT = 0.1, 1.2
#: Added to both variances, so that a word with no doubt has an R-hat of 1.
_LEAST_VARIANCE = 0.01


class Diagnostics(NamedTuple):
    """How far the sampler's estimates can be trusted. With `local`, errors are 0 and R-hat is 1.

    Attributes:
        standard_error: (n, n + 1): each marginal's standard deviation over 16 other seeds. If it is high,
            use `effort="thorough"`.
        r_hat: (n,): R-hat (Gelman and Rubin 1992) of each word's head, over 8 chains of 120 sweeps. Well
            above 1, the chains stick in rival analyses; compare those with `Posterior.given`.
    """

    standard_error: np.ndarray  #: (n, n + 1) how much each marginal varies with the seed
    r_hat: np.ndarray

    @property
    def unreliable(self) -> list[int]:
        """The IDs of the words with a standard error above 0.1 or an R-hat above 1.2."""
        is_unreliable = (self.standard_error.max(axis=1) > _MOST_ERROR) | (self.r_hat > _MOST_R_HAT)
        return (np.flatnonzero(is_unreliable) + 1).tolist()


def diagnose(
    chain: GibbsChain, schedule: Schedule, seed: int, marginals_with: Callable[[int], np.ndarray]
) -> Diagnostics:
    """`marginals_with` gives the matrix that users would see with another seed.

    The error comes from whole reruns, since the chains of one run are not independent: later ones pass over
    what earlier ones found negligible. Those chains are also too short for R-hat, which gets its own.
    """
    arcs, starts = chain.candidates.arcs, chain.candidates.starts
    *seeds, last_seed = np.random.default_rng(seed).integers(1 << 63, size=_RERUNS + 1).tolist()
    mean = squares = np.zeros(1)
    for done, other in enumerate(seeds, 1):  # Welford's running variance
        step = marginals_with(other) - mean
        mean, squares = mean + step / done, squares + step**2 * (done - 1) / done
    long_chains = _LONG_CHAINS._replace(reversals=schedule.reversals)
    by_chain = run_chains(chain, long_chains, last_seed, keep_chains=True).by_chain
    by_arc = np.array([np.bincount(arcs, marginals) for marginals in by_chain])
    return Diagnostics(np.sqrt(squares / (_RERUNS - 1)), r_hat(by_arc, arcs[starts[:-1]]))


def r_hat(frequencies: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Gelman and Rubin (1992) for long chains, with the variances of a word's arc indicators summed.

    `frequencies` is (chains, arcs), and `starts` has the first arc of each word.
    """
    within = np.add.reduceat((frequencies * (1 - frequencies)).mean(axis=0), starts) + _LEAST_VARIANCE
    between = np.add.reduceat(frequencies.var(axis=0, ddof=1), starts)
    return np.sqrt(1 + between / within)
