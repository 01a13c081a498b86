"""Samples are whole analyses, and every route to a probability gives the same answer."""

import itertools
import pickle
import re
from collections import Counter

import numpy as np
import pytest

import gibbsdep
from gibbsdep import GibbsdepError, Sentence
from gibbsdep.inference.default_rules import default_table
from gibbsdep.inference.distribution import TreeDistribution
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.parsing import analyse, parse_and_sample, parse_batch
from gibbsdep.inference.tagged_batch import TaggedBatch
from gibbsdep.parser import model_of
from gibbsdep.tagging.tree_crf import tag_marginals
from gibbsdep.treebank.trees import is_tree


@pytest.fixture(scope="module")
def untagged(sample_test):
    return [Sentence.from_words(each.forms) for each in sample_test]


def test_samples_match_enumeration_over_heads_labels_and_tags(text_parser):
    model, sentence = model_of(text_parser), Sentence.from_words(["time", "flies", "fast"])
    options, count = ParseOptions(constraints="none"), 20_000
    analysis = analyse(model, [sentence], options)
    distribution, readings = TreeDistribution(analysis), analysis.tags.readings
    of_labels = distribution.label_probabilities(np.arange(12)).reshape(3, 4, -1)
    expected = Counter()
    for heads in (np.int32(each) for each in itertools.product(range(4), repeat=3) if is_tree(each, True)):
        rows, of_heads = of_labels[np.arange(3), heads], distribution.tree_probabilities(heads)[0]
        for labels in itertools.product(*(np.flatnonzero(row > 0.003) for row in rows)):
            chance = of_heads * rows[np.arange(3), labels].prod()
            marginals = tag_marginals(model.tree_tagger.crf, readings, heads, np.int32(labels), 1.0)
            tree = *heads.tolist(), *(model.parser.labels.names[each] for each in labels)
            for word in range(3):
                for each in range(*readings.starts[word : word + 2]):
                    expected[tree, word, model.tree_tagger.tags[readings.tags[each]]] += (
                        chance * marginals[each]
                    )
    [(_, samples)] = parse_and_sample(model, [sentence], options, count)
    found = Counter(
        ((*each.heads, *each.labels), word, tag)
        for each in samples
        for word, tag in enumerate(zip(each.upos, each.xpos, each.feats, strict=True))
    )
    assert len({key[1:] for key in found}) > 5 and max(expected.values()) > 0.03
    for key in found | expected:
        most = expected[key] + 0.003  # with the labels that were left out
        error = 4 * np.sqrt(most * (1 - most) / count)
        assert expected[key] - error < found[key] / count < most + error


def test_a_batch_changes_no_sample_and_equal_ones_are_one_object(text_parser, sample_test, untagged):
    model, options = model_of(text_parser), ParseOptions(seed=3)
    mixed = [each for pair in zip(sample_test[:6], untagged, strict=False) for each in pair]
    results = parse_and_sample(model, mixed, options, 20)
    assert [best for best, _ in results] == parse_batch(model, mixed, options)
    for sentence, (_, samples) in zip(mixed, results, strict=True):
        assert samples == text_parser.posterior(sentence, seed=3).sample(20)
        assert len({*map(id, samples)}) == len({*map(str, samples)})
        assert all(each.forms == sentence.forms and is_tree(each.heads, True) for each in samples)
    varies = [len({(*each.upos, *each.lemmas) for each in samples}) > 1 for _, samples in results]
    assert not any(varies[::2]) and any(varies[1::2])
    assert parse_and_sample(model, mixed, ParseOptions(seed=4), 20) != results


def test_samples_keep_the_rules_that_independent_draws_break(text_parser, untagged):
    model = model_of(text_parser)
    table = default_table(model.parser, tuple(model.parser.labels.names))

    def broken_share(constraints):
        results = parse_and_sample(model, untagged, ParseOptions(constraints=constraints), 10)
        trees = [each for _, samples in results for each in samples]
        heads, labels, upos, feats = (
            [value for each in trees for value in getattr(each, name)]
            for name in ("heads", "labels", "upos", "feats")
        )
        numbers, starts = [*map(model.parser.label_numbers.get, labels)], np.cumsum([0, *map(len, trees)])
        return len(table.violated(heads, numbers, table.word_bits(upos, feats), starts)) / len(trees)

    assert broken_share(None) < 0.03 and broken_share("none") > 0.15


def test_the_users_values_stay_in_every_sample(text_parser):
    forms = ["time", "flies", "like", "arrows"]
    foreign = Sentence.from_words(forms, upos=["NN", "VBZ", "IN", "NNS"])
    partial = Sentence.from_words(forms, lemmas=["mine", None, None, None], labels=[None, None, None, "odd"])
    results = parse_and_sample(model_of(text_parser), [foreign, partial], ParseOptions(keep_given=True), 50)
    assert {(*each.upos,) for each in results[0][1]} == {(*foreign.upos,)}
    assert {(each.lemmas[0], each.labels[3]) for each in results[1][1]} == {("mine", "odd")}


def test_given_tags_are_held_and_add_up(text_parser):
    posterior = text_parser.posterior("Time flies like arrows.")
    narrowed = posterior.given(tags={2: "VERB"}).given(heads={2: 0}).given(tags={3: "ADP"})
    for tree in [narrowed.best(), *narrowed.sample(50), *(each.tree for each in narrowed.top(3))]:
        assert (tree.upos[1:3], tree.heads[1]) == (["VERB", "ADP"], 0)
    as_noun, as_verb = (posterior.given(tags={2: tag}).marginals[1, 0] for tag in ("NOUN", "VERB"))
    assert as_verb > as_noun
    with pytest.raises(GibbsdepError, match="no tag 'verb'"):
        posterior.given(tags={2: "verb"})


def test_a_parse_its_posterior_and_that_of_its_text_agree(text_parser, sample_test):
    parses = [
        parse
        for each in sample_test[:8]
        if len(own := [*text_parser.parse_text(each.text, confidence=True)]) == 1
        for parse in own
    ]
    assert len(parses) > 4
    for parse in parses:
        stated = [float(re.search(r"HeadProb=([\d.]+)", each)[1]) for each in parse.misc]
        for source in (pickle.loads(pickle.dumps(parse)), parse.text):
            posterior = text_parser.posterior(source, confidence=True)
            assert posterior.best() == parse
            assert posterior.marginals[np.arange(len(parse)), parse.heads] == pytest.approx(
                stated, abs=0.0006
            )
    with pytest.raises(GibbsdepError, match="finds 2 in this text"):
        text_parser.posterior("She left.\n\nHe stayed.")


def test_tags_that_the_user_has_corrected_are_no_longer_guesses(text_parser):
    [parse] = text_parser.parse_text("She saw the man.")
    parse.upos[3] = "PROPN"
    assert text_parser.parse(parse).upos == parse.upos
    assert {each.upos[3] for each in text_parser.posterior(parse).sample(20)} == {"PROPN"}


@pytest.mark.parametrize(
    "options", [{"effort": "fast"}, {"effort": "thorough"}, {"local": True}, {"confidence": True}]
)
def test_every_effort_has_samples_and_rival_tags_that_fit_its_parse(text_parser, untagged, options):
    posterior, batch = (
        text_parser.posterior(untagged[5], **options),
        TaggedBatch(model_of(text_parser), untagged[5:6]),
    )
    assert posterior.best() == text_parser.parse(untagged[5], **options)
    assert [each[0][0] for each in batch.tag_rivals(0, ParseOptions(**options))] == posterior.best().upos
    assert posterior.sample(0) == []
    for each in posterior.sample(5):
        assert is_tree(each.heads, True) and ("tree_prob" in str(each)) == ("confidence" in options)


def test_a_notebook_draws_sentences_and_ranked_trees(text_parser):
    ranked = text_parser.posterior(Sentence.from_words(["<b>", "saw", "it"])).top(2)
    assert ranked._repr_html_().count("<svg") == 2 and "<b>" not in ranked._repr_html_()
    assert ranked[0].tree._repr_html_() in ranked[0]._repr_html_()
    assert Sentence.from_words(["no", "tree"])._repr_html_() is None


@pytest.mark.filterwarnings("ignore:the treebank does not say")
def test_a_form_takes_the_lemma_that_its_tree_calls_for():
    def sentence(subject, lemma, verb, *rest):
        return Sentence.from_words(
            [subject, "'s", verb, *rest],
            lemmas=[subject, lemma, verb, *rest],
            upos=["PRON", "AUX", "VERB", *["NOUN"] * len(rest)],
            heads=[3, 3, 0, *[3] * len(rest)],
            labels=["nsubj", "aux", "root", *["obj"] * len(rest)],
        )

    pairs = [*itertools.product(("he", "she", "it"), ("seen", "written", "taken", "made"))]
    training = [sentence(subject, "be", verb) for subject, verb in pairs * 2]
    training += [sentence(subject, "have", verb, "books") for subject, verb in pairs]
    parser = gibbsdep.train(training[::2] + training[1::2])
    asked = [Sentence.from_words(["she", "'s", "taken", *rest]) for rest in ([], ["books"])]
    assert [each.lemmas[1] for each in parser.parse_many(asked)] == ["be", "have"]
