import bz2
import gzip
import lzma

import numpy as np
import pytest

from gibbsdep import GibbsdepError, GibbsdepWarning, Sentence
from gibbsdep.neural import vectors
from gibbsdep.neural.vectors import VectorIndex, read_vectors

LINES = "the 1 0 0 \ndog 0 1 0.1\ncat 0 1 0\nNew York 0 0 -1.5e0\n"


@pytest.fixture
def read(tmp_path):
    def read(content, forms=("dog",), encoding=None):
        (tmp_path / "words.vec").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_vectors(tmp_path / "words.vec", forms, encoding)

    return read


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("text", [LINES, "4 3\n" + LINES, "\ufeff" + LINES.replace("\n", "\r\n").rstrip()])
def test_the_usual_forms_of_the_file_give_the_same_vectors(read, text, compress):
    found = read(compress(text.encode()))
    assert found.words == ["", "New York", "cat", "dog", "the"]
    assert np.array_equal(found.values, read(LINES).values)


def test_wide_vectors_are_narrowed_and_keep_their_distances(read):
    random = np.random.default_rng(0)
    wide = random.normal(size=(200, 20)) @ random.normal(size=(20, 150))
    found = read(
        "".join(f"w{row:03} {' '.join(map(str, each))}\n" for row, each in enumerate(wide)), ["w000"]
    )
    assert found.values.shape == (201, 64) and not found.values[0].any()
    wide /= np.linalg.norm(wide, axis=1, keepdims=True)
    before, after = (np.linalg.norm(each - each[0], axis=1) for each in (wide, found.values[1:] * 1.0))
    assert np.corrcoef(before[1:], after[1:])[0, 1] > 0.98


def test_rare_words_are_kept_only_if_the_treebank_has_them(read, monkeypatch):
    monkeypatch.setattr(vectors, "_MOST_WORDS", 1)
    assert read(LINES, ["Cat"]).words == ["", "cat", "the"]


def test_a_word_takes_its_own_vector_before_that_of_its_lower_case():
    sentence = Sentence.from_words(["Bush", "The", "unheard"])
    assert VectorIndex(["", "bush", "Bush", "the"]).rows([sentence]).tolist() == [0, 2, 3, 0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LINES + "short 1 2\n", "words.vec:5: the word has 2 numbers, not 3"),
        ("1 3\nlong 0.5 1 2 3\n", "words.vec:2: the word has 4 numbers, not 3"),
        ("4 3\n\nodd 1 x 3\n", "words.vec:3: 'x' is not a usable number"),
        (LINES + "void 1 nan 3\n", "words.vec:5: 'nan' is not a usable number"),
        ("dog\ncat\n", "words.vec:1: the word has 0 numbers"),
        ("", "there are no vectors"),
        ("chien 1 2 3\n", r"none of the treebank's words \(0%\)"),
        (b"1 3\ndog " + np.array([0.3, -1, 2], np.float32).tobytes() + b"\n", "binary file.*text format"),
        (b"\xba\x16\x4f\x2f\x0c\0\0\0,\x01 \0\0", "binary file"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(read, content, message):
    with pytest.raises(GibbsdepError, match=message):
        read(content)


def test_a_file_that_is_cut_short_is_noticed(read):
    with pytest.warns(GibbsdepWarning, match="promises 9 words, but it has 4"):
        read("9 3\n" + LINES)


@pytest.mark.parametrize("compress", [bytes, gzip.compress])
def test_a_word_cut_inside_a_character_is_passed_over(read, compress):
    content = "dog 1 0\ncafé 0 1\nпривет".encode()[:-1] + " 1 1\nüber 1 2\n".encode()
    with pytest.warns(GibbsdepWarning, match="words.vec:3: passed over 1 line whose word has a broken"):
        assert read(compress(content)).words == ["", "café", "dog", "über"]


def test_a_phrase_that_ends_in_a_number_is_passed_over(read):
    with pytest.warns(GibbsdepWarning, match="words.vec:5: passed over 2 lines with more than 3 numbers"):
        found = read(LINES + "Web 2.0 1 2 3\nOS 10.1 1 2 3\nend 3 2 1\n")
    assert found.words == ["", "New York", "cat", "dog", "end", "the"]


def test_the_first_word_may_be_a_phrase(read):
    assert read("New York 1 2\ndog 2 1\n").words == ["", "New York", "dog"]


def test_another_encoding_is_refused_unless_it_is_named(read):
    content = "dog 1 0\nłódź 0 1\n".encode("iso-8859-2")
    with pytest.raises(GibbsdepError, match=r"words.vec:2: .*UTF-8.*--vectors-encoding"):
        read(content)
    assert read(content, encoding="iso-8859-2").words == ["", "dog", "łódź"]


def test_punctuation_does_not_hide_that_the_vectors_are_of_another_language(read):
    forms = [",", ".", "the", "dog", "cat", "OK"]
    with pytest.raises(GibbsdepError, match="0%"):
        read(", 1 0\n. 0 1\nи 1 1\n", forms)
    with pytest.warns(GibbsdepWarning, match=r"only 1 of the treebank's 4 distinct words \(25.0%\)"):
        read(", 1 0\n. 0 1\nok 1 1\n", forms)


def test_a_word_finds_its_vector_however_it_is_typed(read):
    assert read("ﬁrst 1 0\nl’ 0 1\n", ["first"]).words == ["", "first", "l'"]
    sentence = Sentence.from_words(["Fi\xadrst", "ﬁrst", "l’"])
    assert VectorIndex(["", "first", "l'"]).rows([sentence]).tolist() == [0, 1, 1, 2]
