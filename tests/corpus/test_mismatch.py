import dataclasses
import warnings

import pytest

import gibbsdep
from gibbsdep import GibbsdepWarning, Sentence
from gibbsdep.inference.mismatch import find_mismatches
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
        ({"lemmas": "_", "xpos": "_"}, "LEMMA, XPOS are empty.*small loss.*--ignore lemma,xpos$"),
        ({"upos": "NN"}, r"most UPOS tags are unknown to the model \(the input has NN;.*will suffer"),
        ({"xpos": "ncms"}, "most XPOS tags are unknown"),
    ],
)
def test_a_parser_warns_once_with_the_remedy(model_path, sample_test, columns, message):
    parser, sentences = gibbsdep.load(model_path), changed(sample_test, **columns)
    with pytest.warns(GibbsdepWarning, match=message) as caught:
        list(parser.parse_many(sentences, local=True))
        parser.parse(max(sentences, key=len), local=True)
    assert len(caught) == 1


def test_one_untagged_word_is_enough(model_path):
    with pytest.warns(GibbsdepWarning, match="UPOS is empty"):
        gibbsdep.load(model_path).parse(Sentence.from_words(["Hello"]), local=True)


def test_no_sentence_of_the_treebank_raises_an_alarm(model, sample_train, sample_test):
    assert not [each for each in sample_train + sample_test if find_mismatches(model.lexicon, [each])]


def test_feats_may_rightly_be_empty(model):
    def columns(forms, upos, xpos):
        sentence = Sentence.from_words(
            forms.split(), lemmas=forms.split(), upos=upos.split(), xpos=xpos.split()
        )
        return [each.column for each in find_mismatches(model.lexicon, [sentence])]

    assert columns("and then , of course !", "CCONJ ADV PUNCT ADP ADV PUNCT", "CC RB , IN RB .") == []
    assert columns("she feeds his dogs", "PRON VERB PRON NOUN", "PRP VBZ PRP$ NNS") == ["feats"]


def test_a_column_that_the_model_ignores_is_not_missed(model, sample_test):
    lexicon = dataclasses.replace(model.lexicon, columns=["form", "upos"])
    assert not find_mismatches(lexicon, changed(sample_test, feats="_", xpos="odd"))


def test_a_run_warns_once_also_of_a_later_file(model, corpus, sample_train, tmp_path):
    inputs = [corpus, tmp_path / "a.conllu", tmp_path / "b.conllu"]
    for path in inputs[1:]:
        gibbsdep.write(changed(sample_train, feats="_"), path)
    with warnings.catch_warnings(record=True, action="always") as caught:
        run_small(model, Listing(), inputs, tmp_path / "out.csv")
    assert [str(each.message).split(" is ")[0] for each in caught] == [f"{inputs[1]}: FEATS"]
