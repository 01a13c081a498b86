import codecs
import dataclasses
import warnings

import pytest

import gibbsdep
from gibbsdep import GibbsdepWarning, Sentence
from gibbsdep.inference.mismatch import find_mismatches
from gibbsdep.model.model import Model
from tests.corpus.tasks import Listing, run_small


def changed(sentences, **columns):
    return [
        dataclasses.replace(each, **{name: [value] * len(each) for name, value in columns.items()})
        for each in sentences
    ]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"upos": "_"}, "UPOS is empty.*will suffer.*--ignore upos$"),
        ({"feats": "_"}, "FEATS is empty.*will suffer.*--ignore feats$"),
        ({"lemmas": "_", "xpos": "_"}, "LEMMA is empty.*XPOS is empty.*small loss.*--ignore lemma,xpos$"),
        (
            {"upos": "NN"},
            r"UPOS tags of 100% of the words are unknown to the model \(the input has 'NN';.*will suffer",
        ),
        ({"xpos": "ncms"}, "XPOS tags of 100% of the words are unknown"),
        ({"feats": "Nom|Sg"}, r"FEATS of 100% of the words are unknown .*'Nom\|Sg'"),
        ({"lemmas": "<unknown>"}, "LEMMA is <unknown> for 100% .*will suffer"),
        ({"upos": "NOUN"}, "UPOS is NOUN for 100%"),
        ({"forms": "_"}, "FORM is empty"),
    ],
)
def test_a_parser_warns_once_with_the_remedy(model_path, sample_test, columns, message):
    parser, sentences = gibbsdep.load(model_path), changed(sample_test, **columns)
    with pytest.warns(GibbsdepWarning, match=message) as caught:
        list(parser.parse_many(sentences, local=True))
        parser.parse(max(sentences, key=len), local=True)
    assert len(caught) == 1


OLD_TAGS = {"PUNCT": ".", "CCONJ": "CONJ", "PART": "PRT", "AUX": "VERB", "PROPN": "NOUN", "SCONJ": "ADP"}
ALTERATIONS = {
    "upos": lambda each: {"upos": [OLD_TAGS.get(tag, tag) for tag in each.upos]},
    "feats": lambda each: {"feats": [feats.replace("=", ":") for feats in each.feats]},
    "lemma": lambda each: {"lemmas": ["<unknown>" if len(lemma) > 5 else lemma for lemma in each.lemmas]},
    "form": lambda each: {"forms": [codecs.encode(form, "rot13") for form in each.forms]},
}


@pytest.mark.parametrize("column", ALTERATIONS)
@pytest.mark.parametrize("is_format_1", [False, True])
def test_each_column_is_held_against_training(model, sample_test, column, is_format_1):
    if is_format_1:
        lexicon = dataclasses.replace(model.parser.lexicon, novelty={}, feat_values=[], form_shares={})
        model = Model(dataclasses.replace(model.parser, lexicon=lexicon))
    altered = [dataclasses.replace(each, **ALTERATIONS[column](each)) for each in sample_test]
    assert [each.column for each in find_mismatches(model, altered)] == [column]
    assert not find_mismatches(model, sample_test)


def test_one_sentence_over_and_over_counts_as_that_sentence(model, sample_test):
    sentence = dataclasses.replace(sample_test[0], **ALTERATIONS["feats"](sample_test[0]))
    assert [each.column for each in find_mismatches(model, [sentence] * 4)] == ["feats"]
    assert not find_mismatches(
        model, [Sentence.from_words(["Ha"] * 9, lemmas=["ha"] * 9, upos=["INTJ"] * 9, xpos=["HA"] * 9)]
    )


def test_a_third_of_the_sentences_untagged(model, sample_train):
    mixed = [changed([each], upos="_")[0] if at % 3 == 1 else each for at, each in enumerate(sample_train)]
    (found,) = find_mismatches(model, mixed)
    assert found.finding.startswith("UPOS is empty for")


def test_sentences_that_come_one_at_a_time_add_up(model_path, sample_test):
    parser = gibbsdep.load(model_path)
    with pytest.warns(GibbsdepWarning, match="hardly any word is known"):
        for each in sample_test[:20]:
            parser.parse(dataclasses.replace(each, **ALTERATIONS["form"](each)), local=True)


def test_one_untagged_word_is_enough(model_path):
    with pytest.warns(GibbsdepWarning, match="UPOS is empty"):
        gibbsdep.load(model_path).parse(Sentence.from_words(["Hello"]), local=True)


def test_no_sentence_of_the_treebank_raises_an_alarm(model, sample_train, sample_test):
    assert not [each for each in sample_train + sample_test if find_mismatches(model, [each])]


def test_feats_may_rightly_be_empty(model):
    def columns(forms, upos, xpos):
        sentence = Sentence.from_words(
            forms.split(), lemmas=forms.split(), upos=upos.split(), xpos=xpos.split()
        )
        return [each.column for each in find_mismatches(model, [sentence])]

    assert columns("and then , of course !", "CCONJ ADV PUNCT ADP ADV PUNCT", "CC RB , IN RB .") == []
    assert columns("she feeds his dogs", "PRON VERB PRON NOUN", "PRP VBZ PRP$ NNS") == ["feats"]


def test_a_column_that_the_model_ignores_is_not_missed(model, sample_test):
    lexicon = dataclasses.replace(model.parser.lexicon, columns=["form", "upos"])
    assert not find_mismatches(
        Model(dataclasses.replace(model.parser, lexicon=lexicon)), changed(sample_test, feats="_", xpos="odd")
    )


def test_a_run_warns_once_also_of_a_later_file(model, corpus, sample_train, tmp_path):
    inputs = [corpus, tmp_path / "a.conllu", tmp_path / "b.conllu"]
    for path in inputs[1:]:
        gibbsdep.write(changed(sample_train, feats="_"), path)
    with warnings.catch_warnings(record=True, action="always") as caught:
        run_small(model, Listing(), inputs, tmp_path / "out.csv")
    assert [str(each.message).split(" is ")[0] for each in caught] == [f"{inputs[1]}: FEATS"]
