import io
import pickle

import pytest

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
