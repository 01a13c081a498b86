"""The sampler against enumeration, with every template on and random weights."""

import itertools
from collections import Counter

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gibbsdep import Sentence
from gibbsdep.features.default_templates import DEFAULT_TEMPLATES, OPTIONAL_TEMPLATES
from gibbsdep.features.encoder import WordEncoder
from gibbsdep.features.table import compile_table
from gibbsdep.features.templates import GLOBAL_PARTS, table
from gibbsdep.features.weights import as_weights
from gibbsdep.model.settings import Schedule
from gibbsdep.numerics.jit.reference import by_reference
from gibbsdep.sampling.candidates import Candidates
from gibbsdep.sampling.chain import attach, detach, make_chain, replace_arc
from gibbsdep.sampling.gains import gain
from gibbsdep.sampling.gibbs import run_chains
from gibbsdep.sampling.listing import list_configuration, make_listing
from gibbsdep.sampling.start import load_sentence
from gibbsdep.training.lexicon import learn_lexicon
from gibbsdep.treebank.trees import find_cycles

KINDS = list(GLOBAL_PARTS)
TEMPLATES = DEFAULT_TEMPLATES + OPTIONAL_TEMPLATES + table("children", "child.form position")
IS_CORE = [True, False, True, False]
TABLE = compile_table(TEMPLATES, KINDS, IS_CORE)


def random_chain(length, seed, labels=1, scale=0.1):
    """Every word may take every head, with each of `labels` labels."""
    random = np.random.default_rng(seed)
    forms, tags = random.choice(list("abcde"), length), random.choice(["NOUN", "VERB", "ADP"], length)
    sentence = Sentence.from_words(forms.tolist(), upos=tags.tolist())
    words = WordEncoder(learn_lexicon([sentence])).encode([sentence])
    heads = [head for word in range(1, length + 1) for head in range(length + 1) if head != word]
    count = len(heads) * labels
    candidates = Candidates(
        np.arange(length + 1) * length * labels,
        np.arange(count, dtype=np.int32) // labels,
        np.repeat(heads, labels).astype(np.int32),
        random.integers(0, 5, count, dtype=np.int32),
        *random.normal(size=(2, count)).astype(np.float32),
    )
    values = random.integers(-127, 128, 1 << 16, dtype=np.int8)
    values[0] = 0
    weights = as_weights(values, scale / 73)  # the standard deviation of the values
    return make_chain(TABLE, weights, words, candidates, random.normal(size=count).astype(np.float32))


def full_score(chain, listing, choices):
    list_configuration(chain, 0, np.array(choices), listing)
    keys = listing.keys[: listing.size[0]]
    return chain.weights.scale * chain.weights.values[keys >> chain.weights.shift].sum() + chain.scores[
        list(choices)
    ].sum(dtype=float)


def exact_marginals(chain):
    listing, starts = make_listing(chain), chain.candidates.starts
    states = list(itertools.product(*map(range, starts[:-1], starts[1:])))
    scores = np.array([full_score(chain, listing, state) for state in states])
    odds = np.exp(scores - scores.max())
    return np.bincount(np.ravel(states), np.repeat(odds / odds.sum(), len(starts) - 1))


def random_choices(chain, random):
    return random.integers(chain.candidates.starts[:-1], chain.candidates.starts[1:])


def test_every_kind_has_templates():
    assert np.diff(TABLE.part_blocks).all()


@pytest.mark.parametrize("reversals", [False, True])
@pytest.mark.parametrize(("length", "labels"), [(4, 2), (5, 1), (6, 1)])
def test_marginals_match_enumeration(length, labels, reversals):
    chain = random_chain(length, seed=length, labels=labels)
    exact = exact_marginals(chain)
    estimate = run_chains(chain, Schedule(8, 5000, 50, reversals=reversals), seed=1).marginals
    assert np.abs(estimate - exact).max() < 0.01
    local = np.exp(chain.scores).reshape(length, -1)
    assert np.abs((local / local.sum(axis=1, keepdims=True)).ravel() - exact).max() > 0.1  # the parts matter


def test_passing_over_negligible_candidates_keeps_the_marginals():
    chain = random_chain(5, seed=3)
    chain.scores[chain.candidates.starts[[1, 3]]] += 9
    exact = exact_marginals(chain)
    assert exact.max() > 0.99
    estimate = run_chains(chain, Schedule(400, 100, 20, negligible=0.005), seed=1).marginals
    assert np.abs(estimate - exact).max() < 0.015


def test_final_states_are_draws_and_chains_sum_to_the_marginals():
    chain = random_chain(4, seed=8)
    draws = run_chains(chain, Schedule(5000, 30, 10), seed=2, keep_chains=True)
    frequencies = np.bincount(draws.states.ravel(), minlength=len(chain.scores)) / len(draws.states)
    assert np.abs(frequencies - exact_marginals(chain)).max() < 0.025
    np.testing.assert_allclose(draws.by_chain.mean(axis=0), draws.marginals)


@numba.njit
def gains_along(fields, choices, moves):
    chain = by_reference(fields)
    load_sentence(chain, 0, 0)
    offset, changes = chain.state[0].offset, np.zeros(len(moves))
    for choice in choices:
        replace_arc(chain, choice - offset)
    for step, move in enumerate(moves):
        old = detach(chain, chain.arcs[move - offset].dep)
        changes[step] = gain(chain, move - offset) - gain(chain, old)
        attach(chain, move - offset)
    return changes


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(2, 20), st.integers(0, 10_000))
def test_a_move_changes_the_score_by_the_difference_of_two_rescorings(length, seed):
    chain, random = random_chain(length, seed, labels=2, scale=1), np.random.default_rng(seed)
    listing, choices = make_listing(chain), random_choices(chain, random)
    moves = random.integers(len(chain.scores), size=40)
    changes, scores = gains_along(chain, choices, moves), [full_score(chain, listing, choices)]
    for move in moves:
        choices[move // (2 * length)] = move
        scores.append(full_score(chain, listing, choices))
    np.testing.assert_allclose(changes, np.diff(scores), atol=1e-3)


def parts_by_definition(heads):
    """Section 2.4 of Nakagawa (2007) and the added kinds, as words; None is "no word"."""
    head_of, parts = dict(enumerate(heads, 1)), []
    for parent in range(len(heads) + 1):
        children = [word for word in head_of if head_of[word] == parent]
        above = parent or "above the root"
        parts += [("children", parent), ("grand_children", parent, above)]
        parts += [("sibling_pair", *pair) for pair in itertools.combinations(children, 2)]
        for side in ([c for c in children[::-1] if c < parent], [c for c in children if c > parent]):
            parts += [("first_child", child) for child in side[:1]]
            for child, sibling, outer in itertools.zip_longest(side, side[1:], side[2:]):
                parts += [("labelled_arc", child), ("grandparent", child, above), ("sibling", child, sibling)]
                parts += [("grand_sibling", child, sibling, above), ("trigram", child, sibling, outer)]
    spans = {word: sorted((word, head)) for word, head in head_of.items()}
    crossings = [
        (a, b) for a in spans for b in spans if spans[a][0] < spans[b][0] < spans[a][1] < spans[b][1]
    ]
    parts += [("crossing", word) for pair in crossings for word in pair]
    parts += [("neighbours", word - 1, word, word) for word in head_of if word > 1]
    for word in head_of:
        path = [word]
        while path[-1] and head_of[path[-1]] not in path:
            path.append(head_of[path[-1]])
        parts += [("ancestor", word, ancestor) for ancestor in path[1:]]
    parts += [("cycle",)] * len(find_cycles(heads)) + [("acyclic",)] * (not find_cycles(heads))
    parts += [("projective",)] * (not crossings)
    return Counter(tuple(item for item in part if item is not None) for part in parts)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.integers(1, 9), st.integers(0, 10_000))
def test_the_listed_parts_are_those_of_the_definitions(length, seed):
    chain = random_chain(length, seed)
    listing, choices = make_listing(chain), random_choices(chain, np.random.default_rng(seed))
    list_configuration(chain, 0, choices, listing)
    listed = Counter()
    for block, kind, *numbers in listing.parts[: listing.size[0]].tolist():
        nodes = {"ancestor": 2, "children": 1, "grand_children": 1}.get(KINDS[kind], 0)
        words = [int(chain.arcs[arc]["dep"]) or "above the root" for arc in numbers[nodes:] if arc]
        listed[KINDS[kind], *numbers[:nodes], *words] += block == TABLE.part_blocks[kind]
    assert listed == parts_by_definition(chain.candidates.heads[choices].tolist())


def test_a_frame_is_the_core_labels_of_a_words_children():
    frames, keys_of = compile_table(table("children", "parent.one frame"), KINDS, IS_CORE), {}
    for seed in range(40):
        whole = random_chain(5, seed)
        chain = make_chain(frames, whole.weights, whole.words, whole.candidates, whole.scores)
        listing, choices = make_listing(chain), random_choices(chain, np.random.default_rng(seed))
        list_configuration(chain, 0, choices, listing)
        heads, labels = chain.candidates.heads[choices], chain.candidates.labels[choices]
        for row, (_, _, node, _, _) in enumerate(listing.parts[: listing.size[0]].tolist()):
            frame = tuple(sorted(label for label in labels[heads == node].tolist() if label in (0, 2)))
            if node:
                keys_of.setdefault(frame, set()).add(int(listing.keys[row, 0]))
    assert len(keys_of) > 4 and all(len(keys) == 1 for keys in keys_of.values())
    assert len(set.union(*keys_of.values())) == len(keys_of)
