"""Parts as formats 1 and 2 stored them. `test_released_models.py` has whole files of those releases."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from gibbsdep import Sentence
from gibbsdep.features.encoder import text_hash
from gibbsdep.features.token_attributes import FORM
from gibbsdep.model.old_formats import spelling_of, upgraded_network, upgraded_parser
from gibbsdep.model.old_taggers import upgraded_tagger
from gibbsdep.model.parser_section import save_parser
from gibbsdep.model.storage import load_model
from gibbsdep.neural.network import Network, stored_type
from gibbsdep.neural.shapes import NetworkSizes, array_shapes
from gibbsdep.tagging.training.fit import train_tagger
from gibbsdep.training.lexicon import learn_lexicon
from gibbsdep.treebank.spelling import normalise


def test_a_model_keeps_only_what_its_treebank_usually_wrote():
    spelling = spelling_of(["l’", "d’", "qu’", "aujourd'hui", "ba\xadsic"])
    assert [*map(spelling, ["l\xad’", "l'", "ﬁn", "n`t"])] == ["l’", "l'", "fin", "n't"]
    assert spelling_of(["n`t", "`s"])("n`t") == "n`t"
    assert spelling_of(["n't", "'s", "'ve", "'d", "n’t", "n`t", "``"]) is normalise


def parser_with(model_path, **lexicon):
    parser = load_model(model_path).parser
    return upgraded_parser(*save_parser(replace(parser, lexicon=replace(parser.lexicon, **lexicon))))


def test_a_parser_still_knows_its_curly_apostrophe_after_it_is_saved_again(model_path):
    older = parser_with(model_path, usual_lemmas={"l’\tDET": "le"}, function_words=[], form_shares={})
    for parser in (older, upgraded_parser(*save_parser(older))):
        assert text_hash("l’") in parser.encoder.encode([Sentence.from_words(["l\xad’"])]).rows[:, FORM]


def test_the_lists_that_format_1_lacks_are_gathered(model_path):
    words = [f"ADP\t{letter}n" for letter in "abcdefghijklmnopqrst"]
    lexicon = parser_with(model_path, feat_values=[], form_shares={}, function_words=words).lexicon
    assert "Number=Plur" in lexicon.feat_values and "on" in lexicon.form_shares
    assert sum(lexicon.form_shares.values()) == pytest.approx(0.3)


def test_a_network_finds_the_words_that_it_lists_as_typed():
    sizes = NetworkSizes(32, 32, 32, 32, 32, 3, 1, 1, 3, 1)
    arrays = {name: np.zeros(shape, stored_type(name)).ravel() for name, shape in array_shapes(sizes).items()}
    arrays["vectors"] = np.zeros(3, np.int8)
    older = Network(sizes, ["", "^", "wl’"], [("X", "_", "_")], ["", "first", "l’"], arrays)
    network, sentence = upgraded_network(*older.saved()), Sentence.from_words(["ﬁrst", "L’"])
    assert network.vector_index.rows([sentence]).tolist() == [0, 1, 2]
    assert network.vocabulary.rows([sentence], np.zeros(1, bool))[2, 0] == 2


def word(form, lemma, upos, feats="_"):
    return Sentence.from_words([form], lemmas=[lemma], upos=[upos], feats=[feats])


def test_a_tagger_keeps_its_spelling_and_forgets_its_rare_corrections(sample_train, monkeypatch):
    sentences = [
        *sample_train[:50],
        *[word("cʼhi", "cʼhen", "INTJ")] * 12,
        *[word("Ken", "KenRoe", "PROPN", "Typo=Yes")] * 4,
        *[word("nt", "not", "PART", "Typo=Yes")] * 3,
        word("rivodust", "rivodusk", "NOUN", "Typo=Yes"),
    ]
    with monkeypatch.context() as patch:
        patch.setattr("gibbsdep.treebank.spelling._MAY_CHANGE", frozenset())
        for module in ("tagging.training.corpus", "training.lexicon"):
            patch.setattr(f"gibbsdep.{module}.without_corrections", lambda given, **_: given)
        lexicon, (description, arrays) = learn_lexicon(sentences), train_tagger(sentences).tagger.saved()
    words = Sentence.from_words(["cʼ\xadhi", "Ken", "nt", "rivodust"], upos=["INTJ", "PROPN", "PART", "NOUN"])
    unconverted, converted = (
        upgraded_tagger(lexicon, description | {"feature_set": version}, arrays) for version in (2, 1)
    )
    before, after = (
        each.tag([words], keep_upos=True).sentences[0].lemmas for each in (unconverted, converted)
    )
    assert (
        before[1:3] == ["KenRoe", "not"] and (after[0], after[2]) == ("cʼhen", "not") and after[1] != "KenRoe"
    )
    before, after = (Counter(each.model.lexicon.texts.values.tolist()) for each in (unconverted, converted))
    texts = "".join(map(chr, arrays["letters"])).split("\t")
    assert {texts[number] for number in before - after} == {"KenRoe", "rivodusk"}
