from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gibbsdep.errors import GibbsdepError
from gibbsdep.treebank import trees


def ancestors(heads, word):
    found = []
    while word and len(found) <= len(heads):
        word = heads[word - 1]
        found.append(word)
    return found


def check_against_definitions(heads):
    words = range(1, len(heads) + 1)
    yields = [{d for d in words if d == h or h in ancestors(heads, d)} for h in words]
    spans = [sorted(arc) for arc in enumerate(heads, 1)]
    assert trees.crossing_arcs(heads) == [
        any(head not in ancestors(heads, between) for between in range(left + 1, right))
        for head, (left, right) in zip(heads, spans, strict=True)
    ]
    assert trees.is_projective(heads) == (not any(a < c < b < d for a, b in spans for c, d in spans))
    assert trees.block_degree(heads) == max(sum(w - 1 not in y for w in y) for y in yields)
    interleaved = any(
        a < c < b < d
        for one, other in product(yields, yields)
        if not one & other
        for (a, b), (c, d) in product(combinations(sorted(one), 2), combinations(sorted(other), 2))
    )
    assert trees.is_well_nested(heads) == (not interleaved)


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5])
def test_every_small_tree(n):
    vectors = list(product(range(n + 1), repeat=n))
    found = [heads for heads in vectors if trees.is_tree(heads)]
    assert len(found) == (n + 1) ** (n - 1)  # Cayley's formula
    assert sum(trees.is_tree(heads, single_root=True) for heads in vectors) == n ** (n - 1)
    for heads in found:
        check_against_definitions(heads)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.data())
def test_larger_trees(data):
    order = data.draw(st.permutations(range(1, 12)))
    heads = [0] * len(order)
    for placed, word in enumerate(order):
        heads[word - 1] = data.draw(st.sampled_from([0, *order[:placed]]))
    check_against_definitions(heads)


def test_cycles_of_every_small_partial_vector():
    for heads in product([None, 0, 1, 2, 3, 4], repeat=4):
        cycles = trees.find_cycles(heads)
        on_a_cycle = [word for word in range(1, 5) if word in ancestors(heads, word)]
        assert sorted(word for cycle in cycles for word in cycle) == on_a_cycle
        for cycle in cycles:
            assert cycle[0] == min(cycle)
            assert [heads[word - 1] for word in cycle] == cycle[1:] + cycle[:1]


@pytest.mark.parametrize("heads", [[2, 1], [0, None], [0, 3], [0, -1]])
@pytest.mark.parametrize("fact", [trees.crossing_arcs, trees.block_degree, trees.is_well_nested])
def test_what_is_no_tree_is_refused(fact, heads):
    assert not trees.is_tree(heads)
    with pytest.raises(GibbsdepError, match="do not form a tree"):
        fact(heads)


def test_two_interleaved_chains_of_a_thousand_words_in_a_numpy_array():
    heads = np.array([0, 0, *range(1, 1999)], dtype=np.int16)
    assert trees.block_degree(heads) == 1000
    assert not trees.is_well_nested(heads)
    assert trees.crossing_arcs(heads) == [False, False] + [True] * 1998
    heads[0] = 1999
    assert trees.find_cycles(heads) == [[1, *range(1999, 1, -2)]]
