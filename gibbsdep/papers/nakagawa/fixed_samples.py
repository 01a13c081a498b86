"""The weights λ are estimated on samples that are drawn from Q once (Nakagawa 2007, equations 9 to 11).

Q is the token-level model, a distribution over each word's head, and λ the weights of the sentence-level
features. A part is what such features look at: a word with its sibling, say.

A sentence's samples share most of their parts, so their features are kept as the product of two matrices:
samples by distinct parts, and those parts by features.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gibbsdep.features.table import TemplateTable
from gibbsdep.features.token_attributes import EncodedWords
from gibbsdep.features.weights import as_weights
from gibbsdep.inference.stages import KnownArcs
from gibbsdep.numerics.jit import inner_kernel, kernel, signed, unsigned
from gibbsdep.numerics.jit.lanes import WIDTH, load, store, total
from gibbsdep.numerics.jit.reference import by_reference
from gibbsdep.numerics.segments import offsets, segment_ids
from gibbsdep.papers.nakagawa.binary_matrix import BinaryMatrix, BinaryMatrixBuilder, stacked
from gibbsdep.papers.nakagawa.kept_features import feature_rows, keep_frequent
from gibbsdep.papers.nakagawa.lbfgs import Likelihood
from gibbsdep.papers.nakagawa.recipe import NakagawaSettings
from gibbsdep.sampling.candidates import UNKNOWN, Candidates
from gibbsdep.sampling.chain import GibbsChain, make_chain, node_at, replace_arc, scramble
from gibbsdep.sampling.listing import Listing, list_parts, make_listing
from gibbsdep.sampling.parts import CHILDREN, GRAND_CHILDREN
from gibbsdep.sampling.start import load_sentence


class _PartIndex(NamedTuple):
    """This numbers the parts met so far in one sentence's configurations."""

    slots: np.ndarray  #: an open-addressed table of 1 + each part's number
    hashes: np.ndarray  #: for each part, a hash of its keys
    keys: np.ndarray  #: (parts, WIDTH)
    size: np.ndarray  #: (1,)


def sampled_likelihood(
    table: TemplateTable,
    words: EncodedWords,
    candidates: Candidates,
    gold: KnownArcs,
    settings: NakagawaSettings,
    seed: int,
) -> Likelihood:
    """Each sentence whose heads are all known is a group, with its distinct samples as outcomes.

    A sample's base score is the log of its share of the sentence's draws.
    """
    no_weights = as_weights(np.zeros(2, np.int8), 1.0)
    chain = make_chain(table, no_weights, words, candidates, candidates.head_scores)
    listing, random = make_listing(chain), np.random.default_rng(seed)
    trees = _gold_trees(words, candidates, gold)

    def gold_keys() -> Iterator[np.ndarray]:
        for sentence, tree in trees.items():
            parts, keys = _distinct_parts(chain, listing, sentence, tree[None])
            yield keys[parts.columns]

    kept = keep_frequent(map(np.unique, gold_keys()), settings.sentence_cutoff)
    seen = stacked(feature_rows(kept, keys) for keys in gold_keys())
    parts, features, log_shares = BinaryMatrixBuilder(), BinaryMatrixBuilder(), [np.zeros(0)]
    for sentence, tree in trees.items():
        first, end = words.starts[sentence : sentence + 2]
        drawn = _draw(candidates, first, end, settings.samples, random)
        configurations, repeats = np.unique(drawn, axis=0, return_counts=True)
        shares = repeats / settings.samples
        # Without the gold tree among the samples, equation 10 has no upper bound.
        if settings.gold_sample and not (configurations == tree).all(axis=1).any():
            configurations = np.vstack([configurations, tree])
            shares = np.append(shares, max(1 / settings.samples, np.exp(candidates.head_scores[tree].sum())))
        own_parts, keys = _distinct_parts(chain, listing, sentence, configurations)
        own_parts, own_features = _without_featureless_parts(own_parts, feature_rows(kept, keys))
        parts.add(own_parts._replace(columns=own_parts.columns + len(features)))
        features.add(own_features)
        log_shares.append(np.log(shares))
    observed = np.bincount(seen.columns, minlength=len(kept.keys))
    starts = offsets([*map(len, log_shares[1:])])
    return Likelihood(kept, observed, (parts.build(), features.build()), starts, np.concatenate(log_shares))


def _gold_trees(words: EncodedWords, candidates: Candidates, gold: KnownArcs) -> dict[int, np.ndarray]:
    """Find the positions of the gold candidates of each sentence whose heads are all known."""
    heads, labels = (known[segment_ids(candidates.starts)] for known in gold)
    agreeing = np.flatnonzero(
        (heads == candidates.heads) & ((labels == UNKNOWN) | (labels == candidates.labels))
    )
    return {
        sentence: agreeing[np.searchsorted(agreeing, candidates.starts[first:end])]
        for sentence, (first, end) in enumerate(pairwise(words.starts))
        if (gold.heads[first:end] != UNKNOWN).all()
    }


def _draw(
    candidates: Candidates, first: int, end: int, count: int, random: np.random.Generator
) -> np.ndarray:
    """Draw (count, words) positions of candidates from Q. Those that share an arc share its probability."""
    starts = candidates.starts[first : end + 1]
    own = slice(starts[0], starts[-1])
    arcs = candidates.arcs[own] - candidates.arcs[starts[0]]
    totals = np.append(
        0, (np.exp(candidates.head_scores[own], dtype=float) / np.bincount(arcs)[arcs]).cumsum()
    )
    edges = totals[starts - starts[0]]
    points = edges[:-1] + np.diff(edges) * random.random((count, end - first))
    return np.minimum(starts[0] + np.searchsorted(totals, points, "right"), starts[1:]) - 1


def _without_featureless_parts(
    parts: BinaryMatrix, features: BinaryMatrix
) -> tuple[BinaryMatrix, BinaryMatrix]:
    """Drop from both matrices the parts that have no feature past the cut-off, which most parts are."""
    is_used = np.diff(features.starts) > 0
    entries = np.flatnonzero(is_used[parts.columns])
    numbers = is_used.cumsum(dtype=np.int32) - 1
    return (
        BinaryMatrix(np.searchsorted(entries, parts.starts), numbers[parts.columns[entries]]),
        BinaryMatrix(features.starts[np.append(True, is_used)], features.columns),
    )


def _distinct_parts(
    chain: GibbsChain, listing: Listing, sentence: int, configurations: np.ndarray
) -> tuple[BinaryMatrix, np.ndarray]:
    """Return the (configurations, parts) matrix, and each part's keys."""
    capacity = 16 * configurations.size  # nearly always enough
    while True:
        slots, size = np.zeros(2 << capacity.bit_length(), np.int32), np.zeros(1, np.int64)
        distinct = _PartIndex(
            slots, np.empty(capacity, np.uint64), np.empty((capacity, WIDTH), np.uint32), size
        )
        parts = BinaryMatrix(np.zeros(len(configurations) + 1, np.int64), np.empty(capacity, np.int32))
        if _list_distinct(chain, listing, sentence, configurations, distinct, parts):
            return parts._replace(columns=parts.columns[: parts.starts[-1]]), distinct.keys[: size[0]]
        capacity *= 2


@kernel
def _list_distinct(
    fields: GibbsChain,
    listing: Listing,
    sentence: int,
    configurations: np.ndarray,
    distinct: _PartIndex,
    parts: BinaryMatrix,
) -> bool:
    """Fill `parts` and `distinct` from `configurations` (samples, words), which are positions of candidates.

    Returns False if they had too little capacity.
    """
    chain, listed, known, size = by_reference(fields), by_reference(listing), by_reference(distinct), 0
    load_sentence(chain, sentence, 0)
    for number in range(len(configurations)):
        for choice in configurations[number]:
            replace_arc(chain, choice - chain.state[0].offset)
        list_parts(chain, listed)
        if size + listing.size[0] > len(parts.columns):
            return False
        for row in range(listing.size[0]):
            kind, node = listing.parts[row, 1], signed(listing.parts[row, 2])
            # In the paper a parent has at least one child.
            if (kind != CHILDREN and kind != GRAND_CHILDREN) or node_at(chain, node).first_child:
                parts.columns[size] = _part_number(known, listing.keys, row)
                size += 1
        parts.starts[number + 1] = size
    return True


@inner_kernel
def _part_number(distinct: _PartIndex, keys: np.ndarray, row: int) -> int:
    """Return the number of the part whose keys are `keys[row]`. A new part gets the next one."""
    lanes, mask = load(keys, row, 0), len(distinct.slots) - 1
    hashed = scramble(unsigned(total(lanes)) << unsigned(32) | unsigned(total(lanes * (lanes >> 15))))
    slot = signed(hashed) & mask
    while distinct.slots[slot] and distinct.hashes[distinct.slots[slot] - 1] != hashed:
        slot = (slot + 1) & mask
    if not distinct.slots[slot]:
        number = distinct.size[0]
        store(distinct.keys, number, 0, lanes)
        distinct.hashes[number], distinct.slots[slot], distinct.size[0] = hashed, number + 1, number + 1
    return distinct.slots[slot] - 1
