import gzip
import io
import warnings

from hypothesis import given, settings
from hypothesis import strategies as st

from gibbsdep.treebank.reader import FormatError, iter_sentences, read
from gibbsdep.treebank.writer import write

quick = settings(derandomize=True, deadline=None, database=None)
cell = st.text(st.characters(codec="utf-8", exclude_characters="\t\n\r"), min_size=1, max_size=4)
SCRAPS = ["\t", "\n", "\n\n", "\r", " ", "#", "_", '"', ",", "1", "2", "0", "-", ".", "\ufeff", "\0", "é", ""]
edits = st.lists(st.tuples(st.integers(0, 700), st.integers(0, 12), st.sampled_from(SCRAPS)), max_size=3)


@st.composite
def conllu(draw):
    cells = st.sampled_from([*draw(st.lists(cell, min_size=1, max_size=4)), "_", "#", '"'])
    lines = []
    for length in draw(st.lists(st.integers(1, 4), max_size=3)):
        lines += ["#" + comment for comment in draw(st.lists(cells, max_size=2))]
        for word in range(1, length + 1):
            if word < length and draw(st.booleans()):
                lines.append(f"{word}-{word + 1}\t{draw(cells)}" + "\t_" * 8)
            a, b, c = draw(cells), draw(cells), draw(cells)
            head = draw(st.sampled_from(["_", "0", "1", "3", "5000"]))
            lines.append("\t".join([str(word), a, b, c, a, b, head, c, a, b]))
            if draw(st.booleans()):
                lines.append("\t".join([f"{word}.1", c, b, a, c, b, "_", "_", a, "_"]))
        lines.append("")
    return "".join(line + "\n" for line in lines)


def edited(text, changes):
    for position, removed, scrap in changes:
        position %= len(text)
        text = text[:position] + scrap + text[position + removed :]
    return text


@quick
@given(conllu())
def test_writing_what_was_read_gives_the_same_bytes(text):
    out = io.BytesIO()
    with warnings.catch_warnings(action="error"):
        write(read(io.BytesIO(text.encode())), out)
    assert out.getvalue() == text.encode()


def read_or_refuse(data):
    """No exception but FormatError, and whatever is accepted is written as text that reads the same."""
    with warnings.catch_warnings(action="ignore"):
        try:
            sentences = list(iter_sentences(io.BytesIO(data), on_invalid=lambda error: None))
        except FormatError as error:
            assert error.line >= 1
            return
        assert read(io.StringIO("".join(map(str, sentences)))) == sentences


@settings(quick, max_examples=200)
@given(st.sampled_from([b"", b"\xff\xfe", b"\x1f\x8b", b"\xfd7zXZ\0", b"BZh91AY&SY", b"1\t"]), st.binary())
def test_arbitrary_bytes(start, data):
    read_or_refuse(start + data)
    read_or_refuse(gzip.compress(data))


@settings(quick, max_examples=400)
@given(edits, st.sampled_from(["\t", " ", ",", ";"]))
def test_damaged_files(clean, changes, separator):
    read_or_refuse(edited(clean.replace("\t", separator), changes).encode())


@quick
@given(conllu())
def test_tidying_leaves_sound_sentences_as_they_are(text):
    with warnings.catch_warnings(action="error"):
        assert read(io.StringIO(text + "\n")) == read(io.StringIO(text))
