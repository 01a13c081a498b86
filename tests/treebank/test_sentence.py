import dataclasses
import io
import pickle

import numpy as np
import pytest

import gibbsdep
from gibbsdep.errors import GibbsdepError
from gibbsdep.treebank.reader import read
from gibbsdep.treebank.sentence import MAX_WORDS, Sentence


def test_from_words_fills_in_the_rest():
    sentence = Sentence.from_words(iter(["New York", "won"]), upos=["PROPN", ""], heads=[2, None])
    assert str(sentence) == "1\tNew York\t_\tPROPN\t_\t_\t2\t_\t_\t_\n2\twon" + "\t_" * 8 + "\n\n"
    assert read(io.StringIO(str(sentence))) == [sentence] == [pickle.loads(pickle.dumps(sentence))]
    assert (sentence.text, sentence.sent_id) == ("New York won", None)
    assert repr(sentence) == "<Sentence 'New York won', 2 words>"


@pytest.mark.parametrize(
    ("forms", "columns", "cause"),
    [
        ("It rains", {}, "must be a list"),
        ([], {}, "has 0"),
        (["a"] * (MAX_WORDS + 1), {}, "has 2001"),
        (["a", ""], {}, "empty"),
        (["a\tb"], {}, "tab"),
        (["a"], {"lemmas": ["a\n"]}, "lemmas: word 1"),
        (["a"], {"upos": ["X", "X"]}, "upos has 2 values for 1"),
        (["a"], {"feats": [{"Case": "Nom"}]}, "not a string"),
        (["a"], {"heads": [0.5]}, "whole numbers"),
    ],
)
def test_from_words_refuses_what_a_file_cannot_hold(forms, columns, cause):
    with pytest.raises(GibbsdepError, match=cause):
        Sentence.from_words(forms, **columns)


def test_with_parse_changes_only_a_copy(clean):
    sentence = read(io.StringIO(clean))[2]
    parsed = sentence.with_parse([None], ["dep"], ["Sure=No"])
    assert str(parsed) == "# sent_id = c\n1\tVoilà\tvoilà\tINTJ\tUH\t_\t_\tdep\t0:root\tSure=No\n\n"
    assert (parsed.place, parsed.sent_id, sentence.heads, sentence.misc) == ("<stream>:22", "c", [0], ["_"])
    with pytest.raises(GibbsdepError, match="one value for each"):
        sentence.with_parse([0, 1], ["root", "dep"])


def test_text_comes_from_its_comment(clean):
    assert read(io.StringIO("# text_fr = non\n" + clean))[0].text == 'Renée can\'t say "no", sir'


def test_a_parsed_copy_shares_no_list(clean):
    sentence = read(io.StringIO(clean))[0]
    parsed = sentence.with_parse(sentence.heads, sentence.labels)
    for name in (
        "forms",
        "lemmas",
        "upos",
        "xpos",
        "feats",
        "heads",
        "labels",
        "deps",
        "misc",
        "other_lines",
    ):
        getattr(parsed, name).clear()
    assert sentence == read(io.StringIO(clean))[0]


def test_heads_may_be_an_array(sample_train):
    built = [each.with_parse(np.array(each.heads), tuple(each.labels)) for each in sample_train[:30]]
    assert built == sample_train[:30] and {type(head) for head in built[0].heads} == {int}
    built[1].heads = np.array(built[1].heads)
    assert built[1] == sample_train[1] != built[2]
    from_arrays, from_lists = (gibbsdep.train(each, parser_only=True) for each in (built, sample_train[:30]))
    assert from_arrays.parse(sample_train[40]) == from_lists.parse(sample_train[40])


def test_what_is_known_from_text_is_copied_but_neither_written_nor_compared():
    plain = Sentence.from_words(["It", "rains"])
    known = {
        "doc_id": "a",
        "spans": [(0, 2), (3, 8)],
        "word_probabilities": [1, 0.9],
        "boundary_probabilities": [0, 1],
    }
    sentence = dataclasses.replace(plain, **known)
    assert sentence == plain and str(sentence) == str(plain)
    for copied in (sentence.with_parse([2, 0], ["nsubj", "root"]), pickle.loads(pickle.dumps(sentence))):
        assert {name: getattr(copied, name) for name in known} == known


@pytest.mark.parametrize("dtypes", [(object, float), ("string", "Int64")])
def test_columns_of_a_data_frame_may_have_gaps(dtypes):
    pandas = pytest.importorskip("pandas")
    upos, heads = pandas.Series(["PRON", None], dtype=dtypes[0]), pandas.Series([2, None], dtype=dtypes[1])
    sentence = Sentence.from_words(["It", "rains"], upos=upos, heads=heads)
    assert (sentence.upos, sentence.heads) == (["PRON", "_"], [2, None])
    with pytest.raises(GibbsdepError, match="keep_default_na"):
        Sentence.from_words(upos)
