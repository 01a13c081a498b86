import bz2
import gzip
import lzma

import numpy as np
import pytest

from gibbsdep import GibbsdepError, GibbsdepWarning, Sentence
from gibbsdep.neural import vectors
from gibbsdep.neural.vectors import read_vectors, vector_rows

LINES = "the 1 0 0 \ndog 0 1 0.1\ncat 0 1 0\nNew York 0 0 -1.5e0\n"


@pytest.fixture
def read(tmp_path):
    def read(content, forms=("dog",)):
        (tmp_path / "words.vec").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_vectors(tmp_path / "words.vec", forms)

    return read


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("text", [LINES, "4 3\n" + LINES, "\ufeff" + LINES.replace("\n", "\r\n").rstrip()])
def test_the_usual_forms_of_the_file_give_the_same_vectors(read, text, compress):
    found = read(compress(text.encode()))
    assert found.words == ["", "the", "dog", "cat", "New York"]
    assert np.array_equal(found.values, read(LINES).values)


def test_wide_vectors_are_narrowed_and_keep_their_distances(read):
    random = np.random.default_rng(0)
    wide = random.normal(size=(200, 20)) @ random.normal(size=(20, 150))
    found = read("".join(f"w{row} {' '.join(map(str, each))}\n" for row, each in enumerate(wide)), ["w0"])
    assert found.values.shape == (201, 64) and not found.values[0].any()
    wide /= np.linalg.norm(wide, axis=1, keepdims=True)
    before, after = (np.linalg.norm(each - each[0], axis=1) for each in (wide, found.values[1:] * 1.0))
    assert np.corrcoef(before[1:], after[1:])[0, 1] > 0.98


def test_rare_words_are_kept_only_if_the_treebank_has_them(read, monkeypatch):
    monkeypatch.setattr(vectors, "_MOST_WORDS", 1)
    assert read(LINES, ["Cat"]).words == ["", "the", "cat"]


def test_a_word_takes_its_own_vector_before_that_of_its_lower_case():
    sentence = Sentence.from_words(["Bush", "The", "unheard"])
    assert vector_rows({"": 0, "bush": 1, "Bush": 2, "the": 3}, [sentence]).tolist() == [0, 2, 3, 0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LINES + "short 1 2\n", "words.vec:5: the word has 2 numbers, not 3"),
        (LINES + "long 0.5 1 2 3\n", "words.vec:5: the word has 4 numbers, not 3"),
        ("4 3\n\nodd 1 x 3\n", "words.vec:3: 'x' is not a usable number"),
        (LINES + "void 1 nan 3\n", "words.vec:5: 'nan' is not a usable number"),
        ("dog\ncat\n", "words.vec:1: the word has 0 numbers"),
        ("", "there are no vectors"),
        ("chien 1 2 3\n", "none of the treebank's words"),
        (b"1 3\ndog " + np.array([0.3, -1, 2], np.float32).tobytes() + b"\n", "words.vec"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(read, content, message):
    with pytest.raises(GibbsdepError, match=message):
        read(content)


def test_a_file_that_is_cut_short_is_noticed(read):
    with pytest.warns(GibbsdepWarning, match="promises 9 words, but it has 4"):
        read("9 3\n" + LINES)
