import functools
import itertools
import pickle
from collections import Counter

import numpy as np
import pytest

from gibbsdep.decoding import NoTreeError, decode, solve
from gibbsdep.decoding.checks import Deadline
from gibbsdep.decoding.constraints import Arity, Compatible, Conjunction, Forbid, NoCrossing, Projective
from gibbsdep.decoding.constraints.table import rule_table
from gibbsdep.decoding.ilp.constrained import ConstrainedDecoder
from gibbsdep.errors import GibbsdepError
from tests.decoding.enumeration import all_trees, ancestors, non_projective_arcs, random_scores, totals

LABELS, TAGS = ["a", "b:sub"], ["N", "V", "C"]


class Parse:
    def __init__(self, heads, labels, tags):
        self.heads, self.words = heads, range(1, len(heads) + 1)
        self.head = dict(enumerate(heads, 1))
        self.label = {word: LABELS[label][0] for word, label in enumerate(labels, 1)}
        self.tag = dict(enumerate(tags, 1))

    def children(self, head, label="ab"):
        return [word for word in self.words if self.head[word] == head and self.label[word] in label]

    def having(self, column, value):
        return [word for word in self.words if column[word] == value]

    def crosses(self, one, other):
        (a, b), (c, d) = sorted([sorted([one, self.head[one]]), sorted([other, self.head[other]])])
        return a < c < b < d

    def is_to_blame(self, word):
        return (word, self.head[word]) in non_projective_arcs(self.heads) or any(
            self.crosses(word, other)
            and (word - other) * (word - self.head[other]) < 0
            and self.head[other] not in ancestors(self.heads, word)
            for other in self.words
        )


# Each rule, beside the same thing said in plain Python.
CASES = {
    "arity": (
        Arity(labels=["a"], at_most=1),
        lambda p: all(len(p.children(head, "a")) <= 1 for head in [0, *p.words]),
    ),
    "arity under a label": (
        Arity(head_labels=["b"], side="right", at_most=1),
        lambda p: all(sum(c > head for c in p.children(head)) <= 1 for head in p.having(p.label, "b")),
    ),
    "at least": (
        Arity(head_tags=["V"], labels=["!a"], at_least=1),
        lambda p: all(p.children(head, "b") for head in p.having(p.tag, "V")),
    ),
    "leaf": (
        Forbid(head_labels=["b"], tags=["!C"]),
        lambda p: all(p.tag[c] == "C" for head in p.having(p.label, "b") for c in p.children(head)),
    ),
    "direction": (
        Forbid(labels=["a"], side="left", head_tags=["N", "V"]),
        lambda p: all(p.head[w] < w or p.tag[p.head[w]] == "C" for w in p.having(p.label, "a")),
    ),
    "root": (Forbid(labels=["b"], head_is_root=True), lambda p: not p.children(0, "b")),
    "excused": (
        Forbid(labels=["a"], head_is_root=False, unless_sibling=["b"]),
        lambda p: all(p.children(head, "b") for head in p.words if p.children(head, "a")),
    ),
    "compatible": (
        Compatible(head_is_root=False, groups=[["N"], ["V"]]),
        lambda p: not any({"N", "V"} <= {p.tag[c] for c in p.children(head)} for head in p.words),
    ),
    "conjunction": (
        Conjunction(head_tags=["C"], head_labels=["a"]),
        lambda p: all(
            any(c < head for c in p.children(head)) and sum(c > head for c in p.children(head)) == 1
            for head in p.having(p.tag, "C")
            if p.label[head] == "a"
        ),
    ),
    "no crossing": (
        NoCrossing(labels=["a"]),
        lambda p: not any(p.crosses(word, other) for word in p.having(p.label, "a") for other in p.words),
    ),
    "projective": (Projective(labels=["b"]), lambda p: not any(map(p.is_to_blame, p.having(p.label, "b")))),
}


@functools.cache
def all_labellings(n):
    return np.array(list(itertools.product(range(len(LABELS)), repeat=n)))


def best_by_enumeration(scores, label_scores, tags, single_root, checks):
    """Go down all labelled trees from the best; return the first that obeys, and the best of all."""
    n = len(scores)
    trees, labellings = all_trees(n, single_root), all_labellings(n)
    per_word = (scores[:, :, None] + label_scores)[np.arange(n), trees]
    sums = (sum(per_word[:, row, labellings[:, row]] for row in range(n))).ravel()
    remaining = np.flatnonzero(sums > -np.inf)
    for index in remaining[np.argsort(-sums[remaining])]:
        tree, labelling = divmod(index, len(labellings))
        parse = Parse(trees[tree].tolist(), labellings[labelling].tolist(), tags)
        if all(check(parse) for check in checks):
            return sums[index], sums.max()
    return -np.inf, sums.max()


def test_search_and_ilp_match_enumeration_and_every_rule_binds():
    rng, binds, rounds, impossible = np.random.default_rng(5), Counter(), Counter(), 0
    for trial in range(440):
        n, scale = rng.choice([2, 3, 4, 4, 4, 5, 5]) if trial % 20 else 6, 10.0 ** rng.integers(-2, 3)
        names = [list(CASES)[trial % len(CASES)], *rng.choice(list(CASES), rng.choice([0, 0, 2]) * (n < 5))]
        rules, checks = zip(*(CASES[name] for name in names), strict=True)
        scores, label_scores = random_scores(rng, n, scale), rng.normal(0, scale, (n, n + 1, 2))
        label_scores[rng.random(label_scores.shape) < 0.05] = -np.inf
        tags, single_root, slack = rng.choice(TAGS, n).tolist(), rng.random() < 0.5, 1e-6 * scale
        best, unconstrained = best_by_enumeration(scores, label_scores, tags, single_root, checks)
        binds[names[0]] += len(names) == 1 and -np.inf < best < unconstrained - slack
        options = {"constraints": rules, "label_scores": label_scores, "label_names": LABELS, "tags": tags}
        for search_first in (True, False):
            if best == -np.inf:
                impossible += 1
                with pytest.raises(NoTreeError):
                    solve(scores, "ilp-incremental", single_root, search_first=search_first, **options)
                continue
            found = solve(scores, "ilp-incremental", single_root, search_first=search_first, **options)
            assert found.proven_optimal and found.score == pytest.approx(best, abs=slack)
            chosen = totals(scores, found.heads) + label_scores[np.arange(n), found.heads, found.labels].sum()
            assert chosen == pytest.approx(best, abs=slack)
            assert all(check(Parse(found.heads.tolist(), found.labels, tags)) for check in checks)
            rounds[search_first] = max(rounds[search_first], found.rounds)
    assert min(binds[name] for name in CASES) >= 1, binds
    assert impossible and rounds[True] == 0 and rounds[False] > 2


@pytest.mark.parametrize("name", CASES)
def test_the_batch_check_agrees_with_plain_python(name):
    rule, check = CASES[name]
    rng, table = np.random.default_rng(6), pickle.loads(pickle.dumps(rule_table([rule], LABELS)))
    heads = rng.permutation(all_trees(6, False))[:400]
    labels, tags = rng.integers(0, 2, heads.shape), rng.choice(TAGS, heads.shape)
    bits = table.word_bits(tags.ravel().tolist())
    found = table.violated(heads.ravel(), labels.ravel(), bits, 6 * np.arange(len(heads) + 1))
    parses = map(Parse, heads.tolist(), labels.tolist(), tags.tolist())
    assert found.tolist() == [i for i, parse in enumerate(parses) if not check(parse)]
    assert 0 < len(found) < len(heads)


@pytest.mark.parametrize(("projective", "reference"), [(False, "cle"), (True, "eisner")])
def test_without_labels_it_matches_the_combinatorial_decoders(projective, reference):
    rng = np.random.default_rng(7)
    for trial in range(40):
        n, single_root = 1 + trial % 7, trial % 2 == 0
        scores = rng.normal(size=(n, n + 1))
        found = solve(scores, "ilp-incremental", single_root, projective=projective)
        assert found.heads.tolist() == decode(scores, reference, single_root).tolist()
        assert found.labels is None and found.rounds > 0


@pytest.mark.parametrize("decoder", ["ilp-incremental", "ilp-flow", "ilp-multiflow", "lp-relaxed"])
@pytest.mark.parametrize("mask", [-np.inf, -1e9, -3.4e38])
def test_a_large_number_may_stand_in_for_minus_infinity(decoder, mask):
    rng = np.random.default_rng(8)
    scores = rng.normal(0, 0.01, (9, 10))
    forbidden = rng.random(scores.shape) < 0.6
    forbidden[np.arange(9), np.arange(9)] = False
    scores[forbidden] = mask
    assert decode(scores, decoder).tolist() == decode(scores).tolist()


def test_more_labels_are_tried_only_if_the_best_cannot_obey():
    scores = np.array([[0, 0, -np.inf, -np.inf], [-np.inf, 0, 0, -np.inf], [-np.inf, 0, -9, 0]])
    options = {"label_scores": np.zeros((3, 4, 2)) - [0, 1], "label_names": LABELS, "best_labels": 1}
    options["constraints"] = [Arity(labels=["a"], at_most=1)]
    assert solve(scores, "ilp-incremental", **options).score == -9
    scores[2, 2] = -np.inf
    assert solve(scores, "ilp-incremental", **options).score == -1


def test_out_of_time_still_obeys():
    scores = np.random.default_rng(9).normal(size=(25, 26))
    found = solve(scores, "ilp-incremental", constraints=[Arity(at_most=2)], search_first=False, time_limit=0)
    assert found.timed_out and found.obeys_constraints and not found.proven_optimal
    assert np.bincount(found.heads).max() == 2 < np.bincount(decode(scores)).max()


def test_repair_scores_only_plausible_arcs_until_it_must_widen():
    scores = np.array([[0, -np.inf, -30, -30], [-30, 0, -np.inf, -30], [-30, 0, -7, -np.inf]])
    asked = []

    def score_labels(rows, heads):
        asked.append(len(rows))
        return np.zeros((len(rows), 2), np.float32)

    table = rule_table([Arity(at_most=1)], LABELS)

    def decoded(*margins):
        beams = [(scores > -margin, 2) for margin in margins]
        bits, starts = table.word_bits(["_"] * 3), np.array([0, 3])
        return ConstrainedDecoder(table, bits, starts, True, scores, score_labels, beams).decode(
            [0], False, Deadline(None)
        )

    assert decoded(5, 10, np.inf)[0].heads.tolist() == [0, 1, 2]
    assert asked == [3, 4]
    assert not decoded(5)


@pytest.mark.parametrize(
    ("decoder", "options", "message"),
    [
        ("mst", {}, "no decoder 'mst'"),
        ("cle", {"block_degree": 2}, "no option 'block_degree'"),
        ("ilp-flow", {"siblings": 0}, "It takes .*sibling,"),
        ("ilp-flow", {"sibling": np.zeros((2, 3))}, r"needs \(2, 3, 3\)"),
        ("ilp-flow", {"valency": np.full((3, 3), np.nan)}, r"valency\[0, 0\] is nan"),
        ("ilp-flow", {"non_projective": np.zeros((2, 3))}, "ilp-multiflow"),
        ("ilp-flow", {"time_limit": float("nan")}, "time_limit"),
        ("lp-relaxed", {"best_heads": 0}, "best_heads"),
        ("lagrangian", {"block_degree": 1.5}, "block_degree"),
        ("lagrangian", {"well_nested": "no"}, "well_nested"),
        ("ilp-incremental", {"constraints": "ud"}, "Give label_scores"),
        ("ilp-incremental", {"constraints": [Forbid(tags=["N"], side="left")]}, "Give tags"),
        ("ilp-incremental", {"constraints": [{"at_most": 1}]}, "list of Arity"),
        ("ilp-incremental", {"tags": ["N"]}, "2 strings"),
        ("ilp-incremental", {"label_scores": np.zeros((2, 3))}, "shape"),
        ("ilp-incremental", {"label_scores": np.zeros((2, 3, 2)), "label_names": ["a"]}, "2 strings"),
    ],
)
def test_bad_options_are_refused(decoder, options, message):
    with pytest.raises(GibbsdepError, match=message):
        solve(np.zeros((2, 3)), decoder, **options)


@pytest.mark.parametrize("decoder", ["ilp-incremental", "ilp-flow", "ilp-multiflow"])
def test_the_least_of_several_huge_costs_is_paid(decoder):
    scores = np.array([[-3e12, 0, 0, -0.1], [-2e12, 0, 0, -0.2], [-4e12, -0.3, 0, 0]])
    assert decode(scores, decoder)[1] == 0
