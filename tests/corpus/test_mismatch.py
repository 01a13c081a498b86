import codecs
import dataclasses
import warnings

import pytest

import gibbsdep
from gibbsdep import GibbsdepWarning, Sentence
from gibbsdep.inference.mismatch import find_mismatches
from gibbsdep.inference.options import ParseOptions
from gibbsdep.model.model import Model
from tests.corpus.tasks import Listing, run_small


def changed(sentences, **columns):
    return [
        dataclasses.replace(each, **{name: [value] * len(each) for name, value in columns.items()})
        for each in sentences
    ]


def columns_in_doubt(model, sentences):
    return [each.column for each in find_mismatches(model, sentences, ParseOptions())]


def in_rot13(sentence, spared=()):
    forms = [form if form in spared else codecs.encode(form, "rot13") for form in sentence.forms]
    return dataclasses.replace(sentence, forms=forms)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"upos": "_"}, "UPOS has gaps.*no tagger.*will suffer.*--ignore upos$"),
        ({"feats": "_"}, "FEATS has gaps.*will suffer.*--ignore feats$"),
        ({"upos": "NN"}, r"UPOS has values that the model cannot use \('NN'\)"),
        ({"xpos": "ncms"}, "XPOS has values .*'ncms'"),
        ({"feats": "Nom|Sg"}, r"FEATS has values .*'Nom\|Sg'"),
        ({"lemmas": "<unknown>"}, "LEMMA has values .*<unknown>"),
        ({"upos": "NOUN"}, "UPOS has values .*'NOUN'"),
        ({"forms": "_"}, "FORM is empty"),
    ],
)
def test_a_parser_without_a_tagger_warns_once_with_the_remedy(model_path, sample_test, columns, message):
    parser, sentences = gibbsdep.load(model_path), changed(sample_test, **columns)
    with pytest.warns(GibbsdepWarning, match=message) as caught:
        list(parser.parse_many(sentences, local=True))
        parser.parse(max(sentences, key=len), local=True)
    assert len(caught) == 1


def test_another_language_is_noticed(model, sample_test):
    assert columns_in_doubt(model, [*map(in_rot13, sample_test)]) == ["form"]
    assert not columns_in_doubt(model, sample_test)


def test_even_if_it_shares_a_few_frequent_words(model, sample_test):
    """Irish, for one, is full of `a`, `an`, `is` and `go`."""
    assert columns_in_doubt(model, [in_rot13(each, {"the", "a", "to", "and"}) for each in sample_test]) == [
        "form"
    ]


def test_a_few_sentences_with_few_different_words_are_enough(model, sample_test):
    assert columns_in_doubt(model, [in_rot13(sample_test[0])] * 6) == ["form"]
    assert not columns_in_doubt(model, [sample_test[0]] * 6)


def test_one_untagged_sentence_among_many_is_named(model, sample_train):
    mixed = [*sample_train[:200], *changed([sample_train[200]], upos="_"), *sample_train[201:]]
    (found,) = find_mismatches(model, mixed, ParseOptions())
    assert found.message.startswith(f"{sample_train[200].place}: UPOS has gaps")


def test_sentences_that_come_one_at_a_time_add_up(model_path, sample_test):
    parser = gibbsdep.load(model_path)
    with pytest.warns(GibbsdepWarning, match="hardly any word is known"):
        for each in sample_test[:20]:
            parser.parse(in_rot13(each), local=True)


def test_one_untagged_word_is_enough(model_path):
    with pytest.warns(GibbsdepWarning, match="UPOS has gaps"):
        gibbsdep.load(model_path).parse(Sentence.from_words(["Hello"]), local=True)


def test_no_sentence_of_the_treebank_raises_an_alarm(model, sample_train, sample_test):
    assert not [each for each in sample_train + sample_test if columns_in_doubt(model, [each])]


def test_feats_may_rightly_be_empty(model):
    def columns(forms, upos, xpos):
        sentence = Sentence.from_words(
            forms.split(), lemmas=forms.split(), upos=upos.split(), xpos=xpos.split()
        )
        return [fault.column for fault in model.parser.tag_checker.faults(sentence)]

    assert columns("and then , of course !", "CCONJ ADV PUNCT ADP ADV PUNCT", "CC RB , IN RB .") == []
    assert columns("she feeds his dogs", "PRON VERB PRON NOUN", "PRP VBZ PRP$ NNS") == ["feats"]


def test_a_column_that_the_model_ignores_is_not_missed(model, sample_test):
    lexicon = dataclasses.replace(model.parser.lexicon, columns=["form", "upos"])
    assert not columns_in_doubt(
        Model(dataclasses.replace(model.parser, lexicon=lexicon)), changed(sample_test, feats="_", xpos="odd")
    )


def test_a_run_warns_once_also_of_a_later_file(model, corpus, sample_train, tmp_path):
    inputs = [corpus, tmp_path / "a.conllu", tmp_path / "b.conllu"]
    for path in inputs[1:]:
        gibbsdep.write(changed(sample_train, feats="_"), path)
    with warnings.catch_warnings(record=True, action="always") as caught:
        run_small(model, Listing(), inputs, tmp_path / "out.csv")
    assert [str(each.message).split(" has ")[0] for each in caught] == [f"{inputs[1]}:1: FEATS"]
