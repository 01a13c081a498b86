"""Running chains, and the marginals that they estimate (Nakagawa 2007, equation 6)."""

from typing import NamedTuple

import numpy as np

from gibbsdep.numerics.jit import inner_kernel, kernel
from gibbsdep.numerics.jit.reference import by_reference
from gibbsdep.sampling.chain import GibbsChain, arc_at, node_at
from gibbsdep.sampling.moves import redraw, reverse_arcs
from gibbsdep.sampling.schedule import Schedule
from gibbsdep.sampling.start import draw_from_prior, load_sentence

# The first two chains, and then one in eight, consider every candidate. The others prune unlikely ones.
_PILOT_CHAINS, _UNPRUNED_INTERVAL = 2, 8


class ChainEstimates(NamedTuple):
    marginals: np.ndarray  #: (candidates,) Rao-Blackwellised: the mean conditional probability
    by_chain: np.ndarray  #: (chains, candidates) each chain's own estimate, if kept
    states: np.ndarray  #: (chains, words) the candidate that each word had at each chain's end, if kept


def run_chains(chain: GibbsChain, schedule: Schedule, seed: int, keep_chains: bool = False) -> ChainEstimates:
    kept, count = schedule.chains if keep_chains else 0, len(chain.scores)
    states = np.zeros((kept, chain.words.starts[-1]), np.int64)
    estimates = ChainEstimates(np.zeros(count), np.zeros((kept, count)), states)
    _run_chains(chain, schedule, seed, estimates)
    return estimates._replace(by_chain=np.diff(estimates.by_chain, axis=0, prepend=0))


@kernel
def _run_chains(fields: GibbsChain, schedule: Schedule, seed: int, estimates: ChainEstimates) -> None:
    chain = by_reference(fields)
    state, starts = chain.state[0], chain.words.starts
    for sentence in range(len(starts) - 1):
        first, end = chain.candidates.starts[starts[sentence]], chain.candidates.starts[starts[sentence + 1]]
        if end - first == starts[sentence + 1] - starts[sentence] and not len(estimates.states):
            for position in range(first, end):  # no word has a choice
                estimates.marginals[position] = 1
            continue
        load_sentence(chain, sentence, seed)
        for number in range(schedule.chains):
            run_one_chain(chain, schedule, number)
            if len(estimates.states):
                for position in range(first, end):
                    estimates.by_chain[number, position] = arc_at(chain, position - state.offset).marginal
                for word in range(state.length):
                    position = state.offset + node_at(chain, word + 1).arc
                    estimates.states[number, starts[sentence] + word] = position
        for position in range(first, end):
            estimates.marginals[position] = arc_at(chain, position - state.offset).marginal / schedule.chains


@inner_kernel
def run_one_chain(chain: GibbsChain, schedule: Schedule, chains_before: int) -> None:
    """Start from the prior and sweep. Each word's marginals grow by a total of one."""
    length = chain.state[0].length
    is_unpruned = chains_before < _PILOT_CHAINS or chains_before % _UNPRUNED_INTERVAL == 0
    for word in range(1, length + 1):
        _start_word(chain, word, 0.0 if is_unpruned else schedule.negligible * chains_before)
    for sweep in range(schedule.sweeps):
        sweep_weight = (sweep >= schedule.burn_in) / (schedule.sweeps - schedule.burn_in)
        for word in range(1, length + 1):
            if node_at(chain, word).is_sampled:
                if schedule.reversals:
                    reverse_arcs(chain, word)
                redraw(chain, word, sweep_weight)


@inner_kernel
def _start_word(chain: GibbsChain, word: int, least_marginal: float) -> None:
    """The chain passes over candidates that earlier ones found negligible, and words left with just one."""
    node, active = node_at(chain, word), 0
    least_marginal /= max(1, (node.end_arc - node.first_arc) / 4)  # so that the best one always passes
    for number in range(node.first_arc, node.end_arc):
        arc = arc_at(chain, number)
        arc.is_active = arc.marginal >= least_marginal
        active += arc.is_active
    node.is_sampled = active > 1
    draw_from_prior(chain, word)
    if not node.is_sampled:
        arc_at(chain, node.arc).marginal += 1
