"""UD's rules hold by default wherever the training data keep them, and never stand in a parse's way."""

import random
from collections import Counter
from dataclasses import replace

import pytest

import gibbsdep
from gibbsdep import Parser, Sentence
from gibbsdep.decoding.ilp import constrained
from gibbsdep.inference.default_rules import broken_rules, takes_ud_rules
from gibbsdep.model.recipes import find_recipe
from gibbsdep.model.storage import from_bytes, to_bytes
from gibbsdep.parser import model_of
from gibbsdep.treebank.trees import is_projective


def breaches(tree):
    """Count three of UD's rules, with none of the package's code."""
    words = [*zip(tree.heads, tree.labels, tree.upos, strict=True)]
    subjects = Counter(head for head, label, _ in words if label in ("nsubj", "nsubj:pass", "csubj"))
    under_punct = sum(head > 0 and tree.labels[head - 1] == "punct" != label for head, label, _ in words)
    not_punct = sum(label == "punct" and tag != "PUNCT" for _, label, tag in words)
    return sum(count > 1 for count in subjects.values()) + under_punct + not_punct


@pytest.fixture(scope="module")
def shuffled(sample_test):
    """Words in a random order tempt the parser to break rules."""
    generator, sentences = random.Random(0), []
    for each in sample_test:
        order = generator.sample(range(len(each)), len(each))
        names = ("forms", "lemmas", "upos", "xpos", "feats")
        sentences.append(
            Sentence.from_words(**{name: [getattr(each, name)[at] for at in order] for name in names})
        )
    return sentences


def as_released(parser):
    """Take away the record that older files lack."""
    model = from_bytes(to_bytes(model_of(parser)))
    model.parser.waived_rules = None
    return Parser(from_bytes(to_bytes(model)))


@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize("retag", [False, True])
def test_the_default_mends_what_none_leaves(text_parser, shuffled, retag, is_old):
    parser = as_released(text_parser) if is_old else text_parser
    assert sum(map(breaches, parser.parse_many(shuffled, retag=retag, constraints="none"))) > 0
    assert sum(map(breaches, parser.parse_many(shuffled, retag=retag))) == 0


def test_rules_are_waived_one_by_one(sample_train):
    def relabelled(old, new):
        return [
            replace(each, labels=[new if label == old else label for label in each.labels])
            for each in sample_train
        ]

    usual = {*broken_rules(sample_train)}
    assert {*broken_rules(relabelled("obj", "nsubj"))} - usual == {"too-many-subjects"}
    assert {*broken_rules(relabelled("amod", "nummod"))} - usual == {"rel-upos-nummod"}
    unfinished = [replace(each, heads=[None] * len(each)) for each in relabelled("obj", "nsubj")]
    assert {*broken_rules(sample_train + unfinished)} == usual and not broken_rules(unfinished)


def test_a_treebank_with_its_own_ways_keeps_them(train_once, sample_train, sample_test):
    def own(each):
        return replace(
            each, labels=[{"obj": "nsubj", "amod": "det"}.get(label, label) for label in each.labels]
        )

    parser = gibbsdep.load(train_once("own-ways", [*map(own, sample_train)], parser_only=True))
    for each in (parser, as_released(parser)):
        parsed = list(each.parse_many(sample_test))
        assert sum(map(breaches, parsed)) > 5
        assert (
            sum(
                word == ("ADJ", "det") for tree in parsed for word in zip(tree.upos, tree.labels, strict=True)
            )
            > 5
        )


def test_other_labels_and_papers_recipes_get_no_rules(parser):
    model = model_of(parser).parser
    assert takes_ud_rules(model)
    assert not takes_ud_rules(replace(model, settings=find_recipe("nakagawa2007").settings))
    first_release = [*model.labels.of_others, "dobj", "nsubjpass", "auxpass", "neg", "mwe", "name"]
    assert not takes_ud_rules(replace(model, labels=model.labels._replace(of_others=first_release)))


@pytest.mark.parametrize(
    "options", [{"decoder": "eisner"}, {"block_degree": 1}, {"block_degree": 1, "constraints": "none"}]
)
def test_the_shape_comes_first(parser, shuffled, options):
    assert all(is_projective(tree.heads) for tree in parser.parse_many(shuffled, **options))


def test_given_arcs_come_first(parser, sample_test):
    wrong = [
        replace(each, labels=["root" if head == 0 else "nsubj" for head in each.heads])
        for each in sample_test
    ]
    counts = Counter()
    assert list(parser.parse_many(wrong, keep_given=True, counts=counts)) == wrong and not counts


def test_the_clock_plays_no_part(parser, shuffled, monkeypatch):
    monkeypatch.setattr(constrained, "_NODES_WITHOUT_ILP", 2)  # so that the first search gives up
    assert list(parser.parse_many(shuffled, time_limit=0)) == list(
        parser.parse_many(shuffled, time_limit=None)
    )


def test_the_posterior_has_the_same_best_tree(parser, shuffled):
    assert [parser.posterior(each, confidence=True).best() for each in shuffled] == list(
        parser.parse_many(shuffled, confidence=True)
    )


def test_a_model_without_the_label_punct_does_not_make_a_full_stop_the_root(parser, sample_test):
    model = from_bytes(to_bytes(model_of(parser)))
    labels = model.parser.labels
    model.parser.labels = type(labels)(*([each.replace("punct", "list") for each in own] for own in labels))
    trees = Parser(from_bytes(to_bytes(model))).parse_many(sample_test)
    assert "PUNCT" not in {tree.upos[tree.heads.index(0)] for tree in trees}
