import random
from dataclasses import replace

import pytest

import gibbsdep
from gibbsdep import GibbsdepError, GibbsdepWarning, Sentence
from gibbsdep.model.settings import Settings
from gibbsdep.model.storage import from_bytes, to_bytes
from gibbsdep.parser import model_of
from gibbsdep.training.lexicon import learn_labels, with_core_labels
from gibbsdep.training.parser_trainer import table_size
from gibbsdep.treebank.trees import is_tree


@pytest.fixture
def few(sample_train):
    return sample_train[:30]


def relabelled(sentences, label):
    return [each.with_parse(each.heads, [label] * len(each)) for each in sentences]


def parse_all(parser, sentences):
    """By way of the model file, which must hold whatever training makes."""
    model = from_bytes(to_bytes(model_of(parser)))
    parsed = list(gibbsdep.Parser(model).parse_many(sentences))
    assert all(is_tree(each.heads, model.parser.single_root) for each in parsed)
    return parsed


def score(parser, gold):
    return gibbsdep.evaluate(gold, parse_all(parser, gold))


def labels_of(parsed, *, roots):
    pairs = (pair for each in parsed for pair in zip(each.heads, each.labels, strict=True))
    return {label for head, label in pairs if (head == 0) == roots}


def assert_root_label_is_for_roots(parsed):
    assert labels_of(parsed, roots=True) == {"root"}
    assert not labels_of(parsed, roots=False) & {"root", "_"}


@pytest.mark.filterwarnings("error:The number of unique classes")
@pytest.mark.parametrize("count", [1, 3, 5])
def test_a_tiny_treebank_is_learned(sample_train, sample_test, count):
    parser = gibbsdep.train(sample_train[:count])
    assert score(parser, sample_train[:count]).las > 90
    assert_root_label_is_for_roots(parse_all(parser, sample_test))


def test_partly_annotated_sentences_teach(sample_train, sample_test):
    draw = random.Random(0).random
    partial = [
        each.with_parse([head if draw() < 0.4 else None for head in each.heads], each.labels)
        for each in sample_train[5:200]
    ]
    partial = [each for each in partial if 0 < each.heads.count(None) < len(each)]
    without, with_them = (
        score(gibbsdep.train(sample_train[:5] + more), sample_test) for more in ([], partial)
    )
    assert with_them.uas > without.uas + 5 and with_them.las > without.las + 5


def test_heads_without_labels_do_not_become_a_ud_label(sample_train, sample_test):
    parser = gibbsdep.train(sample_train[:30] + relabelled(sample_train[30:120], "_"))
    assert_root_label_is_for_roots(parse_all(parser, sample_test))
    assert score(parser, sample_test).las > 65


@pytest.mark.filterwarnings("ignore:.*are unknown")
def test_only_one_word_sentences(sample_test):
    words = [Sentence.from_words([form], upos=["INTJ"], heads=[0], labels=["root"]) for form in "abcdef"]
    with pytest.warns(GibbsdepWarning, match="every annotated word has HEAD 0"):
        parser = gibbsdep.train(words)
    assert_root_label_is_for_roots(parse_all(parser, sample_test))


@pytest.mark.parametrize("label", ["dep", "root", "_"])
def test_a_single_label(few, sample_test, label):
    parser = gibbsdep.train(relabelled(few, label))
    assert {each for parsed in parse_all(parser, sample_test) for each in parsed.labels} == {label}
    assert score(parser, sample_test).uas > 70


def test_slips_in_the_treebank_do_not_move_the_root_label(few, sample_test):
    slips = relabelled(few[:4], "root") + relabelled(few[4:8], "nsubj")
    parser = gibbsdep.train(few + slips)
    assert_root_label_is_for_roots(parse_all(parser, sample_test))
    assert_root_label_is_for_roots(list(parser.parse_many(sample_test, local=True)))


def test_several_roots_are_learned(few, sample_test):
    def with_loose_punctuation(sentence):
        heads = [
            0 if tag == "PUNCT" else head for tag, head in zip(sentence.upos, sentence.heads, strict=True)
        ]
        return sentence.with_parse(heads, [label.upper() for label in sentence.labels])

    parsed = parse_all(gibbsdep.train(map(with_loose_punctuation, few)), sample_test)
    assert labels_of(parsed, roots=True) == {"ROOT", "PUNCT"}
    assert sum(each.heads.count(0) > 1 for each in parsed) > 0.8 * len(parsed)


def test_no_tags_at_all(few):
    bare = [Sentence.from_words(each.forms, heads=each.heads, labels=each.labels) for each in few]
    with pytest.warns(GibbsdepWarning, match="no tags"):
        parser = gibbsdep.train(bare)
    assert model_of(parser).parser.lexicon.columns == ["form"]
    assert score(parser, bare).uas > 80


@pytest.mark.parametrize("count", [1, 10])
def test_a_label_that_only_dev_has(few, sample_test, count):
    dev = relabelled(sample_test[:count], "novel") + sample_test[count:10]
    parser = gibbsdep.train(few, dev=dev)
    assert "novel" not in model_of(parser).parser.labels.names
    assert model_of(parser).parser.facts["held-out words"] == sum(map(len, dev))
    assert score(parser, sample_test).las > 65


def test_an_ignored_column_is_never_read(few):
    scrambled = [replace(each, lemmas=each.lemmas[::-1], xpos=each.xpos[::-1]) for each in few[:8]]
    first, second = (model_of(gibbsdep.train(each, ignore="XPOS, lemma")) for each in (few[:8], scrambled))
    assert to_bytes(first) == to_bytes(second)


def test_unannotated_sentences_are_counted_and_left_out(few):
    with pytest.warns(GibbsdepWarning, match="1 of 4 sentences to train on are left out"):
        parser = gibbsdep.train([*few[:3], Sentence.from_words(["Hello"])])
    assert model_of(parser).parser.facts["sentences"] == 3


def test_a_treebank_without_roots_earns_a_warning(few):
    with pytest.warns(GibbsdepWarning, match="no word has HEAD 0"):
        gibbsdep.train(
            each.with_parse([head or None for head in each.heads], each.labels) for each in few[:3]
        )


def test_part_of_a_schedule_leaves_the_rest(few):
    usual = model_of(gibbsdep.train(few[:1])).parser.settings.fast
    changed = model_of(gibbsdep.train(few[:1], settings={"fast": "7"})).parser.settings.fast
    assert changed == usual._replace(chains=7)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"jobs": 0}, "jobs"),
        ({"jobs": "2"}, "jobs"),
        ({"seed": -1}, "seed"),
        ({"recipe": "best"}, "no recipe 'best'"),
        ({"ignore": ["misc"]}, "no column 'misc'"),
        ({"ignore": "form,lemma,upos,xpos,feats"}, "nothing to learn"),
        ({"enable": ["cousin"]}, "'cousin'"),
        ({"enable": ["sibling"], "disable": ["sibling"]}, "both"),
        ({"settings": {"svm_cost": 0}}, "svm_cost"),
        ({"settings": {"svm_gamma": 0}}, "svm_gamma"),
        ({"settings": {"label_rate": 0}}, "label_rate"),
        ({"settings": {"heads": float("inf")}}, "heads"),
        ({"settings": {"fast": "1,2,0,nan"}}, "fast.negligible"),
        ({"settings": {"fast": "1,2,0,1,1,1,1,1,1,1"}}, "fast"),
        ({"dev": []}, "in the dev set"),
        ({"sentences": []}, "no annotated sentence"),
        ({"sentences": "train.conllu"}, "gibbsdep.read"),
        ({"sentences": [Sentence.from_words(["a", "b"], heads=[2, 1])]}, "cycle"),
    ],
)
def test_refusals(few, options, message):
    with pytest.raises(GibbsdepError, match=message):
        gibbsdep.train(**{"sentences": few, **options})


def test_without_svms_the_labeler_is_its_ranker(few, sample_test):
    parser = gibbsdep.train(few, parser_only=True, settings={"svm_sure": 0})
    assert not model_of(parser).parser.weights["svm"].any()
    assert list(parser.parse_many(sample_test)) == list(parser.parse_many(sample_test, revise=False))


def test_core_labels_are_frequent_and_do_not_repeat():
    def tree(*labels):
        return gibbsdep.Sentence.from_words(["a"] * 4, heads=[0, 1, 1, 1], labels=["root", *labels])

    sentences = [tree("nsubj", "obl", "obj")] * 40 + [tree("obl", "obl", "iobj")] * 2
    assert with_core_labels(learn_labels(sentences), sentences).core == ["nsubj", "obj", "root"]


@pytest.mark.parametrize(
    "words, bits",
    [(10, 14), (5_000, 20), (20_000, 22), (260_000, 22), (270_000, 23), (600_000, 24), (10**7, 24)],
)
def test_the_tables_grow_with_the_treebank(words, bits):
    assert table_size(Settings(), words) == 1 << bits
    assert table_size(Settings(most_weights=100_000), words) == 1 << min(bits, 16)


@pytest.mark.filterwarnings("ignore::gibbsdep.GibbsdepWarning")
@pytest.mark.parametrize("untagged", [range(3), range(3, 6), range(0, 12, 4), range(1, 12, 4), range(1, 12)])
def test_a_small_treebank_may_have_sentences_without_tags(sample_train, untagged):
    """A fold that is held out may then have no tag at all, while another has."""
    sentences = [
        Sentence.from_words(each.forms, heads=each.heads, labels=each.labels) if number in untagged else each
        for number, each in enumerate(sample_train[:12])
    ]
    [parsed] = gibbsdep.train(sentences).parse_text("She saw him.", confidence=True)
    assert is_tree(parsed.heads) and "HeadProb=" in parsed.misc[0]


def test_the_svms_stay_only_if_they_help_on_the_dev_set(sample_train, sample_test):
    options = {"parser_only": True, "dev": sample_test}
    forced = gibbsdep.train(sample_train[:60], settings={"settle_svms": 0}, **options)
    revised, ranked = ([*forced.parse_many(sample_test, revise=revise)] for revise in (True, False))
    assert revised != ranked
    for dev, keeps in ((revised, True), (ranked, False)):
        settled = gibbsdep.train(sample_train[:60], parser_only=True, dev=dev)
        assert bool(model_of(settled).parser.settings.svm_sure) == keeps
