import dataclasses
import warnings

import pytest

import gibbsdep
from gibbsdep import GibbsdepError, GibbsdepWarning
from gibbsdep.parser import model_of
from gibbsdep.training.screening import annotated, without_copies

DUMMIES = {
    "all roots": lambda n: ([0] * n, ["_"] * n),
    "all labelled root": lambda n: ([0] * n, ["root"] * n),
    "a chain": lambda n: (list(range(n)), ["root"] + ["dep"] * (n - 1)),
    "a chain to the right": lambda n: ([*range(2, n + 1), 0], ["_"] * n),
    "under the first word": lambda n: ([0] + [1] * (n - 1), ["_"] * n),
}


@pytest.fixture
def few(sample_train):
    return [each for each in sample_train if len(each) > 5][:24]


@pytest.mark.parametrize("kind", DUMMIES)
def test_dummy_heads_are_left_out(few, kind):
    dummies = [each.with_parse(*DUMMIES[kind](len(each))) for each in few[:6]]
    with pytest.warns(GibbsdepWarning, match=rf":{few[0].line}: .*placeholders, so 6 of 24"):
        assert annotated(dummies + few[6:], "to train on") == few[6:]
    with pytest.raises(GibbsdepError, match="placeholders"):
        gibbsdep.train(dummies)


def test_real_trees_are_kept_even_without_labels(sample_train):
    unlabelled = [each.with_parse(each.heads, ["_"] * len(each)) for each in sample_train]
    assert annotated(unlabelled, "to train on") == unlabelled


def test_stray_roots_leave_a_model_with_one_root(few):
    last = len(few[3])
    few[3] = few[3].with_parse([*few[3].heads[:-1], 0], [*few[3].labels[:-1], "root"])
    with pytest.warns(GibbsdepWarning, match=rf":{few[3].line_of(last)}: a second word has HEAD 0"):
        assert model_of(gibbsdep.train(few, parser_only=True)).parser.single_root


def test_dev_sentences_that_are_trained_on_do_not_calibrate(few):
    with pytest.warns(GibbsdepWarning, match="4 of 8 dev sentences are also in the training data"):
        parser = gibbsdep.train(few[:20], dev=few[16:], parser_only=True)
    assert model_of(parser).parser.facts["held-out words"] == sum(map(len, few[20:]))


def test_a_phrase_that_any_text_repeats_stays_in_dev(few):
    thanks = gibbsdep.Sentence.from_words(["Thanks", "!"], heads=[0, 1])
    with warnings.catch_warnings(action="error"):
        assert without_copies([thanks, few[0]], [thanks, *few[1:]]) == [thanks, few[0]]


def test_a_treebank_without_its_words(few):
    wordless = [dataclasses.replace(each, forms=["_"] * len(each)) for each in few[:4]]
    with pytest.warns(GibbsdepWarning, match="released without its words"):
        gibbsdep.train(wordless)
    with warnings.catch_warnings(action="error"):
        gibbsdep.train(wordless, ignore="form")


def without_tree(sentence, **columns):
    blank = ["_"] * len(sentence)
    return dataclasses.replace(sentence.with_parse([None] * len(sentence), blank), **columns)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("blank_columns", [(), ("lemmas", "xpos", "feats")])
def test_sentences_with_only_tags_teach_the_tagger(sample_train, sample_test, blank_columns):
    trees = sample_train[:25]
    tagged = [without_tree(each, **dict.fromkeys(blank_columns, ["_"] * len(each))) for each in sample_train]
    parsers = gibbsdep.train(trees), gibbsdep.train(trees + tagged)
    alone, taught = (
        gibbsdep.evaluate(sample_test, each.parse_many(sample_test, retag=True)) for each in parsers
    )
    assert taught.upos > alone.upos + 3 and taught.las > alone.las and taught.ufeats > alone.ufeats
    facts = model_of(parsers[1]).parser.facts
    assert facts["sentences"] == 25 and 0 < facts["sentences with only tags"] <= len(sample_train) - 25


def test_tags_of_another_scheme_and_guessed_tags_teach_nothing(few, sample_test):
    foreign = [without_tree(each, upos=[tag.lower() for tag in each.upos]) for each in sample_test[:5]]
    guessed = [without_tree(each, misc=["TagProb=0.9"] * len(each)) for each in sample_test[5:10]]
    with pytest.warns(GibbsdepWarning) as caught:
        parser = gibbsdep.train(few + foreign + guessed)
    assert any("so 5 sentences to train on are left out; convert" in str(each.message) for each in caught)
    assert model_of(parser).tagger.checksum == model_of(gibbsdep.train(few)).tagger.checksum
