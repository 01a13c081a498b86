import importlib.util
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import gibbsdep
from gibbsdep import GibbsdepError, Sentence
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.parsing import analyse
from gibbsdep.model.storage import from_bytes, to_bytes
from gibbsdep.parser import model_of

needs_torch = pytest.mark.skipif(not importlib.util.find_spec("torch"), reason="run `make neural`")
SMALL = {"network_width": 32, "network_epochs": 12, "network_rate": 0.015, "network_dropout": 0.1}
TINY = {"network_width": 32, "network_epochs": 1}


@pytest.fixture(scope="module")
def neural_path(train_once, sample_train):
    pytest.importorskip("torch")
    return train_once("neural", sample_train, recipe="neural", settings=SMALL)


@pytest.fixture(scope="module")
def neural(neural_path):
    return gibbsdep.load(neural_path)


def bare(sentences):
    return [Sentence.from_words(each.forms) for each in sentences]


def with_settings(parser, **changes):
    model = model_of(parser)
    return gibbsdep.Parser(
        replace(model, parser=replace(model.parser, settings=replace(model.parser.settings, **changes)))
    )


def test_the_network_alone_has_learned_tags_heads_and_labels(neural, sample_test):
    alone = with_settings(neural, linear_heads=0.01, linear_labels=0.01, linear_tags=0.01)
    deaf = with_settings(alone, network_heads=0.0, network_labels=0.0)
    given, predicted = (
        gibbsdep.evaluate(sample_test, alone.parse_many(sample_test, local=True, retag=retag))
        for retag in (False, True)
    )
    assert given.las > 60 and given.las > predicted.las > 45 and predicted.upos > 80
    gold = np.concatenate([each.heads for each in sample_test])
    sureness = [
        np.exp(own.arcs.scores[own.arcs.heads == np.repeat(gold, np.diff(own.arcs.starts))]).sum() / len(gold)
        for own in (analyse(model_of(each), sample_test, ParseOptions(local=True)) for each in (alone, deaf))
    ]
    assert sureness[0] > 2 * sureness[1]


@needs_torch
def test_it_parses_better_than_the_default_recipe(sample_train, sample_test):
    """At its usual settings, and on few sentences, where the bundled sample leaves room to gain."""
    both = [
        gibbsdep.train(sample_train[:120], recipe=name, parser_only=True) for name in ("neural", "default")
    ]
    unseen = [*sample_train[120:], *sample_test]
    neural, default = (gibbsdep.evaluate(unseen, each.parse_many(unseen)) for each in both)
    assert neural.las > default.las and neural.uas > default.uas


def test_a_batch_goes_through_the_network_once(neural, sample_test, monkeypatch):
    network, calls = model_of(neural).network, []
    forward = network.forward
    monkeypatch.setattr(network, "forward", lambda *arguments: calls.append(1) or forward(*arguments))
    list(neural.parse_many(bare(sample_test[:5]), effort="thorough", confidence=True))
    assert len(calls) == 1


def test_a_parse_does_not_depend_on_its_batch(neural, neural_path, sample_test):
    mixed = [*sample_test[:12], *bare(sample_test[12:24])]
    together = [*map(str, neural.parse_many(mixed, confidence=True))]
    loaded = gibbsdep.load(neural_path)
    assert [str(loaded.parse(each, confidence=True)) for each in mixed[::-1]] == together[::-1]


def test_files_parse_as_sentences_do(neural, sample_test, tmp_path):
    gibbsdep.write(sample_test, tmp_path / "in.conllu")
    gibbsdep.parse_files(neural, tmp_path / "in.conllu", tmp_path / "out.conllu")
    assert gibbsdep.read(tmp_path / "out.conllu") == list(neural.parse_many(sample_test))


@pytest.mark.parametrize("local", [False, True])
def test_the_network_is_one_reason_and_nothing_is_left_unexplained(neural, sample_test, local):
    sentence = max(sample_test, key=len)
    posterior = neural.posterior(sentence, local=local)
    np.testing.assert_allclose(posterior.marginals.sum(axis=1), 1, atol=1e-3)
    reasons = posterior.explain(2).reasons
    (own,) = (each for each in reasons if each.template.startswith("network"))
    assert own.scope == "local" and abs(own.score) > 0.01
    assert not any("outside the templates" in each.template for each in reasons)


def test_a_given_head_holds_even_if_the_network_finds_it_absurd(neural, sample_test):
    sentence = max(sample_test, key=len)
    posterior = neural.posterior(bare([sentence])[0]).given({1: len(sentence)})
    assert {each.heads[0] for each in posterior.sample(5)} == {len(sentence)}


def test_parsing_text_needs_no_framework(neural_path):
    program = (
        "import sys; sys.modules['torch'] = None; import gibbsdep\n"
        "print(*gibbsdep.load(sys.argv[1]).parse_text('The dog barks.'))"
    )
    done = subprocess.run([sys.executable, "-c", program, neural_path], capture_output=True, text=True)
    assert "\tdog\tdog\tNOUN\t" in done.stdout, done.stderr


def test_a_model_is_refused_if_its_network_is_missing_or_for_other_labels(neural, random_network):
    from gibbsdep.model.container import pack

    model = model_of(neural)
    for sections in ({}, {"network": pack(*random_network.saved())}):
        with pytest.raises(GibbsdepError, match=r"corrupt \(the network"):
            from_bytes(to_bytes(replace(model, sections=sections)))


@needs_torch
def test_the_model_depends_on_neither_threads_nor_what_ran_before(sample_train, sample_test):
    reports = []
    choices = {"dev": sample_test[:10], "recipe": "neural", "parser_only": True}
    choices["settings"] = TINY | {"network_members": 3}
    one = gibbsdep.train(sample_train[:50], progress=lambda *report: reports.append(report), **choices)
    two = gibbsdep.train(sample_train[:50], jobs=2, **choices)
    assert to_bytes(model_of(one)) == to_bytes(model_of(two))
    loaded = gibbsdep.Parser(from_bytes(to_bytes(model_of(one))))
    assert one.parse(sample_test[20], confidence=True) == loaded.parse(sample_test[20], confidence=True)
    shares = [done for _, done in reports]
    assert shares == sorted(shares) and sum(stage == "network" for stage, _ in reports) > 1


@needs_torch
def test_members_differ_and_each_continues_from_its_own_in_the_base(sample_train):
    def pairings(members, **options):
        settings = TINY | {"network_members": members, "network_rate": 0 if options else 0.006}
        parser = gibbsdep.train(
            sample_train[:20], recipe="neural", settings=settings, parser_only=True, **options
        )
        return parser, [each.arrays["pairing"] for each in model_of(parser).network.members]

    base, (first, second) = pairings(2)
    assert not np.array_equal(first, second)
    assert np.array_equal(pairings(1)[1], [first])
    continued, members = pairings(3, base=base)
    assert np.array_equal(members, [first, second])
    assert model_of(continued).parser.settings.network_members == 2


@needs_torch
def test_the_longest_sentence_and_partial_annotation_train(sample_train):
    chain = Sentence.from_words(
        ["on"] * 2000, upos=["ADP"] * 2000, heads=range(2000), labels=["case", "obl"] * 1000
    )
    partial = sample_train[0].with_parse([None, *sample_train[0].heads[1:]], sample_train[0].labels)
    parser = gibbsdep.train(
        [partial, *sample_train[1:20], chain],
        dev=sample_train[20:25],
        recipe="neural",
        settings=TINY,
        parser_only=True,
    )
    assert parser.parse(sample_train[0]).heads.count(0) == 1


@needs_torch
def test_one_sentence_trains(sample_train):
    parser = gibbsdep.train(sample_train[:1], recipe="neural", settings=TINY)
    assert next(parser.parse_text("Hello there.")).heads.count(0) == 1


@needs_torch
def test_vectors_tell_apart_words_that_training_never_saw(sample_train, tmp_path):
    (tmp_path / "words.vec").write_text(
        "the 1 0 0\n. 0 1 0\n\u0444 1 0 0\n\u0436 0 1 0\n\u0448 1 0 0\n", "utf-8"
    )
    parser = gibbsdep.train(
        sample_train[:30], recipe="neural", settings=TINY, parser_only=True, vectors=tmp_path / "words.vec"
    )
    network = from_bytes(to_bytes(model_of(parser))).network
    first, other, same = (
        network.forward([Sentence.from_words([word, "dog"])], np.array([False])).head_scores
        for word in "\u0444\u0436\u0448"
    )
    assert np.array_equal(first, same) and not np.array_equal(first, other)


def test_vectors_need_the_recipe(sample_train):
    with pytest.raises(GibbsdepError, match="choose the recipe neural"):
        gibbsdep.train(sample_train, vectors="words.vec")


def test_without_the_extra_training_says_how_to_get_it(sample_train, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(GibbsdepError, match=r"pip install '\.\[neural\]'"):
        gibbsdep.train(sample_train, recipe="neural")


def test_the_default_recipe_imports_nothing_of_the_network(text_model_path):
    program = (
        "import sys, gibbsdep\n"
        "list(gibbsdep.load(sys.argv[1]).parse_text('The dog barks.'))\n"
        "import gibbsdep.training.steps\n"
        "heavy = 'neural', 'network', 'transformer', 'torch'\n"
        "print([name for name in sys.modules if any(each in name for each in heavy)])"
    )
    done = subprocess.run([sys.executable, "-c", program, text_model_path], capture_output=True, text=True)
    assert done.stdout == "[]\n", done.stderr


@needs_torch
def test_a_gradient_that_overflows_is_not_followed(sample_train, monkeypatch):
    from gibbsdep.neural.training.layers import ForwardPass

    loss, factors = ForwardPass.loss, iter([1, np.inf, np.nan])
    monkeypatch.setattr(ForwardPass, "loss", lambda *arguments: loss(*arguments) * next(factors, 1))
    settings = TINY | {"network_epochs": 4}
    parser = gibbsdep.train(sample_train[:30], recipe="neural", parser_only=True, settings=settings)
    assert next(factors, None) is None
    assert all(np.isfinite(each).all() for each in model_of(parser).network.members[0].arrays.values())


def test_a_network_that_is_continued_at_no_rate_scores_as_its_base(neural, sample_test):
    own = [
        replace(each, labels=[label.replace("det", "det:new") for label in each.labels])
        for each in sample_test[:10]
    ]
    continued = gibbsdep.train(own, base=neural, settings={"network_rate": 0, "network_epochs": 1})
    sentences, words = sample_test[10:14], np.arange(sum(map(len, sample_test[10:14])))
    scores = []
    for model, label in ((model_of(neural), "det"), (model_of(continued), "det:new")):
        output = model.network.forward(sentences, np.zeros(len(sentences), bool))
        tags = np.tile(model.network.tag_numbers(model_of(neural).network.tags[:20])[:-1], (len(words), 1))
        labels = output.label_scores(words, np.ones_like(words))[:, model.parser.label_numbers[label]]
        scores.append((output.head_scores, output.tag_scores(tags), labels))
    for old, new in zip(*scores, strict=True):
        np.testing.assert_allclose(new, old, atol=0.05)
