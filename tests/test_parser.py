import dataclasses
import random

import pytest

import gibbsdep
from gibbsdep.treebank.trees import is_projective, is_tree


def scores(parser, gold, **options):
    return gibbsdep.evaluate(gold, parser.parse_many(gold, **options))


@pytest.mark.parametrize("options", [{}, {"effort": "fast"}, {"effort": "thorough"}, {"local": True}])
def test_held_out_sentences_are_parsed_well(parser, sample_test, options):
    assert scores(parser, sample_test, **options).las > 80


def test_global_features_help(sample_train, sample_test):
    parser, held_out = gibbsdep.train(sample_train[::2], parser_only=True), sample_train[1::2] + sample_test
    assert scores(parser, held_out).uas > scores(parser, held_out, local=True).uas + 0.5


def test_a_parse_depends_on_neither_order_nor_batch_nor_the_heads_in_the_input(parser, sample_test):
    together = dict(enumerate(parser.parse_many(sample_test, confidence=True)))
    order = random.Random(0).sample(sorted(together), len(together))
    blind = [
        sample_test[i].with_parse([None] * len(sample_test[i]), ["_"] * len(sample_test[i])) for i in order
    ]
    assert list(parser.parse_many(blind, confidence=True)) == [together[i] for i in order]
    assert [parser.parse(each, confidence=True) for each in sample_test] == list(together.values())


def test_the_seed_changes_the_estimates(parser, sample_test):
    one, other = (list(parser.parse_many(sample_test, confidence=True, seed=seed)) for seed in (0, 1))
    assert one != other


def test_only_heads_and_labels_change(parser, sample_test):
    for gold, parsed in zip(sample_test, parser.parse_many(sample_test), strict=True):
        assert parsed is not gold
        assert dataclasses.replace(parsed, heads=gold.heads, labels=gold.labels) == gold


@pytest.mark.parametrize(("length", "decoder"), [(1, "cle"), (2, "eisner"), (200, "eisner"), (2000, "cle")])
def test_any_length_gives_a_tree(parser, sample_train, length, decoder):
    fields = ("forms", "lemmas", "upos", "xpos", "feats")
    text = {
        field: [value for each in sample_train for value in getattr(each, field)][:length] for field in fields
    }
    parsed = parser.parse(gibbsdep.Sentence.from_words(**text), decoder=decoder)
    assert is_tree(parsed.heads, single_root=True)
    assert decoder == "cle" or is_projective(parsed.heads)
    assert [label == "root" for label in parsed.labels] == [head == 0 for head in parsed.heads]


def test_each_global_kind_can_be_switched_by_name(sample_train, sample_test):
    def marginals(**switches):
        parser = gibbsdep.train(sample_train[:40], parser_only=True, **switches)
        return parser.posterior(sample_test[0]).marginals.tobytes()

    on = ["grand_sibling", "trigram", "children", "grand_children", "ancestor"]
    off = ["grandparent", "sibling", "acyclic", "projective"]
    variants = [{}, *({"enable": [name]} for name in on), *({"disable": [name]} for name in off)]
    assert len({marginals(**switches) for switches in variants}) == len(variants)


def test_a_string_is_refused_with_the_remedy(parser):
    with pytest.raises(gibbsdep.GibbsdepError, match=r"Sentence\.from_words"):
        parser.parse("The cat sat.")
