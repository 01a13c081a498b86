import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gibbsdep
from gibbsdep import GibbsdepError, Sentence
from gibbsdep.decoding import DECODERS
from gibbsdep.treebank.trees import is_projective, is_tree

FORMS, TAGS = ["She", "saw", "the", "man", "today"], ["PRON", "VERB", "DET", "NOUN", "NOUN"]
TREES = [heads for heads in itertools.product(range(6), repeat=5) if is_tree(heads, True)]


def with_given(heads=None, labels=None):
    heads, labels = ([(each or {}).get(word) for word in range(1, 6)] for each in (heads, labels))
    return Sentence.from_words(FORMS, upos=TAGS, heads=heads, labels=labels)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    st.dictionaries(st.integers(1, 5), st.integers(0, 5), max_size=4),
    st.dictionaries(st.integers(1, 5), st.sampled_from(["root", "obj", "nsubj", "det"])),
)
def test_the_possible_arcs_are_those_of_the_trees_that_fit(parser, heads, labels):
    fitting = [
        tree
        for tree in TREES
        if all(tree[word - 1] == head for word, head in heads.items())
        and all((tree[word - 1] == 0) == (label == "root") for word, label in labels.items())
    ]
    if not fitting:
        with pytest.raises(GibbsdepError, match=r"words? \d '"):
            parser.parse(with_given(heads, labels), keep_given=True)
        return
    posterior = parser.posterior(with_given(heads, labels), keep_given=True)
    possible = {(row, head) for tree in fitting for row, head in enumerate(tree)}
    assert {*zip(*np.nonzero(posterior.marginals), strict=True)} == possible
    for tree in [posterior.best(), *posterior.sample(3)]:
        assert tuple(tree.heads) in fitting
        assert {word: tree.labels[word - 1] for word in labels} == labels


@pytest.mark.parametrize("decoder", DECODERS)
def test_crossing_arcs_are_kept_by_every_decoder(parser, decoder):
    parsed = parser.parse(with_given({1: 4, 3: 5}), keep_given=True, decoder=decoder)
    assert (parsed.heads[0], parsed.heads[2]) == (4, 5)
    assert is_tree(parsed.heads, True) and not is_projective(parsed.heads)


def test_a_third_of_the_arcs_helps_the_others_and_a_batch_changes_nothing(parser, sample_test):
    partial = [
        each.with_parse([None if row % 3 else head for row, head in enumerate(each.heads)], ["_"] * len(each))
        for each in sample_test
    ]
    helped = [*parser.parse_many(partial, keep_given=True)]
    assert helped == [parser.parse(each, keep_given=True) for each in partial]
    is_free = np.array([head is None for each in partial for head in each.heads])
    gold, alone, aided = (
        np.concatenate([each.heads for each in trees])
        for trees in (sample_test, parser.parse_many(partial), helped)
    )
    assert (aided == gold)[~is_free].all()
    assert (aided == gold)[is_free].mean() > (alone == gold)[is_free].mean()


def test_a_whole_tree_comes_back_unchanged(parser, sample_test):
    assert [*parser.parse_many(sample_test, keep_given=True)] == sample_test


def test_a_label_without_a_head_weighs_on_the_head(parser):
    forms, tags = (
        ["She", "saw", "the", "man", "with", "a", "telescope"],
        ["PRON", "VERB", "DET", "NOUN", "ADP", "DET", "NOUN"],
    )
    posterior = parser.posterior(Sentence.from_words(forms, upos=tags))
    as_oblique, as_modifier = (posterior.given(labels={7: label}).marginals[6] for label in ("obl", "nmod"))
    assert as_oblique[2] > as_modifier[2] and as_modifier[4] > as_oblique[4]


def test_unknown_labels_are_kept_as_certain_and_a_subtype_counts_as_its_type(parser):
    parsed = parser.parse(with_given({4: 2}, {4: "made-up", 5: "obl:new"}), keep_given=True, confidence=True)
    assert parsed.labels[3:] == ["made-up", "obl:new"]
    assert all(misc.endswith("LabelProb=1.000") for misc in parsed.misc[3:])
    plain, subtype = (
        parser.posterior(with_given(labels={5: each}), keep_given=True) for each in ("obl", "obl:new")
    )
    np.testing.assert_array_equal(plain.marginals, subtype.marginals)


def test_an_underscore_can_be_a_label_and_a_root_can_have_another_name(sample_train):
    renamed = {"det": "_", "root": "top"}
    treebank = [
        each.with_parse(each.heads, [renamed.get(old, old) for old in each.labels]) for each in sample_train
    ]
    parser = gibbsdep.train(treebank[:80], parser_only=True)
    assert parser.parse(with_given({1: 2, 4: 2}, {4: "obj"}), keep_given=True).labels[0] == "_"
    assert parser.parse(with_given({1: 2, 4: 2}), keep_given=True).labels[0] != "_"
    assert parser.posterior(with_given()).given({1: 2}, {4: "obj"}).best().labels[0] != "_"
    assert parser.parse(with_given(labels={3: "top"}), keep_given=True).heads[2] == 0
    assert parser.parse(with_given({1: 0}, {1: "obj"}), keep_given=True).labels[0] == "obj"


@pytest.mark.parametrize(
    ("heads", "labels", "message"),
    [
        ({1: 3, 3: 1}, {}, ":1: the heads of words 1 'She', 3 'the' form a cycle"),
        ({1: 0, 2: 0}, {}, ":2: words 1 'She', 2 'saw' all have HEAD 0"),
        ({4: 2}, {4: "root"}, ":4: word 4 'man' has the label root but HEAD 2"),
        ({4: 0}, {4: "obj"}, ":4: word 4 'man' has HEAD 0 but the label obj"),
        ({2: 0}, {5: "root"}, ":5: words 2 'saw', 5 'today' all have HEAD 0 or the label root"),
        ({1: 2, 3: 2, 4: 2, 5: 2}, {2: "obj"}, ":2: word 2 'saw' cannot be the root"),
    ],
)
def test_contradictions_are_named(parser, tmp_path, heads, labels, message):
    gibbsdep.write([with_given(heads, labels)], tmp_path / "in.conllu")
    with pytest.raises(GibbsdepError, match=f"in.conllu{message}"):
        parser.parse(gibbsdep.read(tmp_path / "in.conllu")[0], keep_given=True)
