import bz2
import csv
import gzip
import io
import lzma
import os
import pickle
import re
import subprocess
import sys
import warnings

import pytest

from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.treebank import blocks, text
from gibbsdep.treebank.reader import FormatError, iter_sentences, read
from gibbsdep.treebank.sentence import MAX_WORDS
from gibbsdep.treebank.writer import write

HEADER = "ID\tFORM\tLEMMA\tUPOS\tXPOS\tFEATS\tHEAD\tDEPREL\tDEPS\tMISC\n"


def load(data, **options):
    """The sentences, and the messages of the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GibbsdepWarning)
        sentences = read(io.BytesIO(data.encode() if isinstance(data, str) else data), **options)
    return sentences, [str(warning.message) for warning in caught if warning.category is GibbsdepWarning]


def shown(sentences):
    return "".join(map(str, sentences))


def as_table(conllu, cells=lambda row: row, **dialect):
    out = io.StringIO()
    rows = [line.split("\t") for line in conllu.splitlines()]
    csv.writer(out, **dialect).writerows(cells(row + [""] * (10 - len(row))) for row in rows)
    return out.getvalue()


def chain(length):
    return "".join(f"{i}\tw\tw\tX\tX\t_\t{i - 1}\tdep\t_\t_\n" for i in range(1, length + 1))


def first_columns(conllu, width):
    lines = [line for line in conllu.split("\n") if not re.match(r"#|\d+[-.]", line)]
    return "\n".join("\t".join(line.split("\t")[:width]) for line in lines)


def reordered(conllu, *order):
    rows = [line.split("\t") for line in first_columns(conllu, 10).split("\n\n")[0].split("\n")]
    return "".join("\t".join(row[column] for column in order) + "\n" for row in rows) + "\n"


PLUS = (
    f"# global.columns = {HEADER.expandtabs(1).strip()} PARSEME:MWE\n"
    "1-2\tGo!\t_\t_\t_\t_\t_\t_\t_\t_\t*\n1\tGo\tgo\tVERB\t_\t_\t0\troot\t_\t_\t1:VID\n"
    "2\t!\t!\tPUNCT\t_\t_\t1\tpunct\t_\t_\t*\n\n1\tNo\tno\tINTJ\t_\t_\t0\troot\t_\t_\t*\n\n"
)
SILENT = {
    "clean": lambda t: t,
    "bom": lambda t: t.encode("utf-8-sig"),
    "crlf": lambda t: t.replace("\n", "\r\n"),
    "cr": lambda t: t.replace("\n", "\r"),
    "crcrlf": lambda t: t.replace("\n", "\r\r\n"),
    "utf-16": lambda t: t.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be": lambda t: ("\ufeff" + t).encode("utf-16-be"),
    "utf-32": lambda t: t.encode("utf-32"),
    "gzip": lambda t: gzip.compress(t.encode()),
    "cat of gzips": lambda t: gzip.compress(t[:99].encode()) + gzip.compress(t[99:].encode()),
    "bzip2": lambda t: bz2.compress(t.encode()),
    "xz of utf-16": lambda t: lzma.compress(t.encode("utf-16")),
    "no last newline": lambda t: t.rstrip("\n"),
    "no last blank": lambda t: t[:-1],
    "extra blanks": lambda t: "\n" + t.replace("\n\n", "\n\n\n\n\n"),
    "spaces on blanks": lambda t: t.replace("\n\n", "\n \t\n"),
    "blank after comments": lambda t: re.sub(r"(?m)^(#.*\n)", r"\1\n", t),
    "trailing tabs": lambda t: re.sub(r"(?m)^(\d.*)", "\\1\t", t),
    "cat with boms": lambda t: "\ufeff" + t.replace("\n\n", "\n\n\ufeff"),
    "dos end mark": lambda t: t + "\x1a",
    "float heads": lambda t: t.replace("\t4\t", "\t4.0\t"),
}
GUESSED = {
    "no blanks": (lambda t: t.replace("\n\n", "\n"), ":14: no blank line"),
    "cat without newline": (lambda t: t.replace("\n\n#", "#"), "no blank line"),
    "one space": (lambda t: t.replace("\t", " "), ":4: no tabs"),
    "expanded tabs": (lambda t: t.expandtabs(8), "no tabs"),
    "aligned cells": (lambda t: t.replace("\t", "  \t"), "spaces around"),
    "empty cells": (lambda t: t.replace("\t_\t4\t", "\t\t4\t"), "empty cells"),
    "tsv": (lambda t: as_table(t, delimiter="\t"), "spreadsheet"),
    "unquoted tsv with header": (lambda t: HEADER + t, "spreadsheet"),
    "csv": (lambda t: as_table(HEADER + t).encode("utf-8-sig"), "spreadsheet"),
    "semicolons, all quoted": (lambda t: as_table(t, delimiter=";", quoting=csv.QUOTE_ALL), "spreadsheet"),
    "columns reversed": (lambda t: as_table(HEADER + t, reversed), "order of CoNLL-U"),
    "two at once": (lambda t: t.replace("\n\n", "\n").replace("\t", " "), ":4: no tabs.* line 14: no blank"),
    "closing comment": (lambda t: t + "# the end\n", ":25: comments after"),
}  # fmt: skip


def test_columns_and_places(clean):
    first, second, third = load(clean)[0]
    assert first.forms[:4] == ["Renée", "ca", "n't", "say"]
    assert (first.lemmas[1], first.upos[1], first.xpos[1], first.deps[1]) == ("can", "AUX", "MD", "4:aux")
    assert (second.forms, second.heads, second.labels) == (["#", ";", "_"], [0, None, 1], ["root", "_", "_"])
    assert (second.feats[0], second.misc[2]) == ("bare|feats", "Gloss=a=b")
    assert [sentence.line for sentence in (first, second, third)] == [1, 15, 22]
    assert [first.line_of(1), first.line_of(2), second.line_of(1), second.line_of(2)] == [4, 6, 17, 19]


@pytest.mark.parametrize("kind", SILENT)
def test_harmless_variants_give_the_clean_text_silently(clean, kind):
    sentences, messages = load(SILENT[kind](clean))
    assert (shown(sentences), messages) == (clean, [])


@pytest.mark.parametrize("kind", GUESSED)
def test_guesses_give_the_clean_text_and_one_warning(clean, kind):
    change, expected = GUESSED[kind]
    sentences, (message,) = load(change(clean))
    assert shown(sentences) == clean
    assert re.search(expected, message)


@pytest.mark.parametrize("kind", [*SILENT, *GUESSED])
def test_neither_chunks_nor_cuts_change_the_result(clean, kind, monkeypatch):
    data = (SILENT.get(kind) or GUESSED[kind][0])(clean * 60)
    data = data.encode() if isinstance(data, str) else data
    expected, expected_messages = load(data)
    monkeypatch.setattr(text, "CHUNK_SIZE", 37)
    monkeypatch.setattr(blocks, "BLOCK_CHARACTERS", 500)
    sentences, messages = load(data)
    assert sentences == expected and messages == expected_messages
    assert [sentence.line for sentence in sentences] == [sentence.line for sentence in expected]
    assert len([*blocks.cut_blocks(text.TextStream(io.BytesIO(data)))]) > 20 or kind == "cat without newline"


@pytest.mark.parametrize("width", [6, 8])
@pytest.mark.parametrize("ending", ["\n", " \n"])
def test_short_rows_are_padded(clean, width, ending):
    sentences, messages = load(first_columns(clean, width).replace("\n", ending))
    assert [sentence.feats for sentence in sentences] == [sentence.feats for sentence in load(clean)[0]]
    assert sentences[1].heads == ([0, None, 1] if width == 8 else [None] * 3)
    assert sentences[1].labels[0] == ("root" if width == 8 else "_")
    assert (sentences[1].deps, sentences[1].misc, messages) == (["_"] * 3, ["_"] * 3, [])


def test_further_columns_are_carried_and_declared():
    (first, second), messages = load(PLUS)
    assert (shown([first, second]), messages) == (PLUS, [])
    assert (first.misc, list(first.extra_columns)) == (["_", "_"], [("PARSEME:MWE", ["1:VID", "*"])])
    write([second.with_parse([0], ["dep"])], alone := io.StringIO())
    assert list(load(alone.getvalue())[0][0].extra_columns) == [("PARSEME:MWE", ["*"])]
    (moved,), _ = load("# global.columns = ID ner FORM\n1\tB-PER\tAnn\n\n")
    assert str(moved).endswith("MISC ner\n1\tAnn" + "\t_" * 8 + "\tB-PER\n\n")


@pytest.mark.parametrize("null", ["None", "NA", "nan", "<NA>", "NULL", "-"])
def test_a_missing_value_is_an_unknown_head(null):
    text = f"1\t{null}\t_\tX\t_\t_\t{null}\t{null}\t_\t_\n2\tb\t_\tX\t_\t_\t{null}\tobj\t_\t_\n\n"
    (sentence,), (message,) = load(text)
    assert (sentence.forms, sentence.heads, sentence.labels) == ([null, "b"], [None, None], ["_", "obj"])
    assert "unknown" in message


def test_declared_columns():
    (sentence,), _ = load("# global.columns = ID FORM HEAD UPOS\n1\tGo\t0\tVERB\n\n")
    assert str(sentence) == f"# global.columns = {HEADER.expandtabs(1)}1\tGo\t_\tVERB\t_\t_\t0\t_\t_\t_\n\n"


@pytest.mark.parametrize(
    "form", ["10 000", "\xa0", "a\u2028b", "\x85", "\x0b\x0c", "e\u0301", '"x"', "\ufeff", " "]
)
@pytest.mark.parametrize("ending", ["\n\n", ""])
def test_odd_forms_come_back_on_both_paths(form, ending):
    (sentence,), messages = load(f"1\t{form}\t_\tX\t_\t_\t0\troot\t_\t{form}{ending}")
    assert (sentence.forms, sentence.misc, messages) == ([form], [form], [])


def test_any_integer_is_a_head():
    (sentence,), _ = load(
        chain(3).replace("\t1\tdep", "\t-1\tdep").replace("\t2\tdep", "\t99999\tdep") + "\n"
    )
    assert sentence.heads == [0, -1, 99999]


@pytest.mark.parametrize(
    "data", ["", "\n\n \n", "\ufeff", gzip.compress(b"", mtime=0), bz2.compress(b""), HEADER]
)
def test_empty_files(data):
    assert load(data) == ([], [])


REFUSED = {
    "skipped id": (lambda t: t.replace("4\tsay", "5\tsay"), 8, "ID 5 where 4"),
    "lost column": (lambda t: t.replace("\tno\tno", "\tno"), 10, "9 columns where 10"),
    "short row among long": (lambda t: t.replace("\t4:obj\tSpaceAfter=No", ""), 10, "8 columns where 10"),
    "moved cell": (lambda t: t.replace("\t_\n5\t", "\n_\t5\t"), 8, "9 columns"),
    "split row": (lambda t: t.replace("\tUH\t_\t4", "\tUH\n_\t4"), 10, "5 columns"),
    "bad head": (lambda t: t.replace("\t9\tpunct", "\tsir\tpunct"), 12, "HEAD"),
    "empty form": (lambda t: t.replace("6\tno", "6\t"), 10, "FORM is empty"),
    "misplaced range": (lambda t: t.replace("2-3", "3-4"), 5, "multiword"),
    "overlong range": (lambda t: t.replace("2-3", "2-30"), 5, "past the last word"),
    "misplaced empty node": (lambda t: t.replace("1.1", "2.1"), 18, "empty node"),
    "date for a range": (lambda t: t.replace("2-3", "03-Feb"), 5, "spreadsheet"),
    "cut in a row": (lambda t: t[: t.index("\tVB\t")], 8, "cut short"),
    "cut to six columns": (lambda t: t[: t.rindex("\t0\troot")], 23, "cut short"),
    "cut at a tab": (lambda t: t[:-3], 23, "cut short"),
    "cut after comments": (lambda t: t[: t.index("1\tVoil")], 22, "cut short"),
    "no words": (lambda t: t.replace("# sent_id = b", "# sent_id = x\n\n# sent_id = b"), 15, "no words"),
    "windows-1252": (lambda t: t.encode("cp1252"), 3, "0xE9 is not valid UTF-8.*--encoding"),
    "unmarked utf-16": (lambda t: t.encode("ascii", "ignore").decode().encode("utf-16-le"), 2, "--encoding"),
    "stray byte": (lambda t: t.encode().replace(b"INTJ", b"\xffNTJ", 1), 10, "0xFF.*--encoding"),
    "stray byte first": (lambda t: t.encode().replace(b"= a", b"= \xe9"), 2, "0xE9"),
    "stray byte after bom": (lambda t: b"\xef\xbb\xbf" + t.encode("cp1252"), 3, "0xE9"),
    "stray byte after cr": (lambda t: t.replace("\n", "\r").encode().replace(b"\r4", b"\r\xff"), 8, "0xFF"),
    "cut utf-16": (lambda t: t.encode("utf-16")[:-1], 24, "not valid UTF-16"),
    "cut gzip": (lambda t: gzip.compress(t.encode())[:-20], 1, "cut short"),
    "corrupt gzip": (lambda t: gzip.compress(t.encode())[:-8] + bytes(8), 1, "corrupt"),
    "corrupt bzip2": (lambda t: bz2.compress(t.encode())[:12] + bytes(900), 1, "corrupt"),
    "corrupt xz": (lambda t: lzma.compress(t.encode())[:12] + b"x" * 900, 1, "corrupt"),
    "plain text": (lambda t: "It rains.\nWe stay in.\n", 1, "plain text.*--input text"),
    "numbered text": (lambda t: "1 We stay in all day\n2 It rains on and on\n", 1, "plain text"),
    "table of texts": (lambda t: "id,text\n1,It rains.\n", 1, "table of 2"),
    "web page": (lambda t: "<!DOCTYPE html>\n<html>", 1, "HTML"),
    "workbook": (lambda t: b"PK\x03\x04" + bytes(40), 1, "zip"),
    "binary": (lambda t: bytes(100), 1, "binary"),
    "extra column": (lambda t: "ID\tFORM\tUPOS\tMWE\n1\tGo\tVERB\t*\n", 1, "'MWE'.*lost"),
    "undeclared column": (lambda t: chain(2).replace("\n", "\t*\n"), 1, "11 columns.*global.columns"),
    "lost declared column": (lambda t: PLUS.replace("\t1:VID", ""), 3, "11 columns that the file declares"),
    "malt-tab": (lambda t: "Dogs\tNNS\t2\tnsubj\nbark\tVBP\t0\troot\n", 1, "table of 4 columns"),
    "word and tag": (lambda t: "Dogs\tNNS\nbark\tVBP\n", 1, "table of 2 columns"),
    "word and tag, spaced": (lambda t: "Dogs NNS\nbark VBP\n. .\n", 1, "table of 2 columns"),
    "conll-2003": (lambda t: "-DOCSTART- -X- -X- O\n\nAnn NNP B-NP B-PER\nran VBD B-VP O\n", 1, "table of 4"),
    "slashed tags": (lambda t: "Dogs/NNS bark/VBP ./.\n", 1, "tags joined"),
    "tag for lemma": (lambda t: reordered(t, 0, 1, 3, 2, 5, 5, 6, 7, 8, 9), 1, "column 3 .* UPOS.*global"),
    "head in column 5": (lambda t: reordered(t, 0, 1, 2, 3, 6, 7), 1, "column 5 .* HEAD"),
    "label before head": (lambda t: reordered(t, 0, 1, 2, 3, 4, 5, 7, 6), 1, "column 8 .* HEAD"),
    "too many words": (lambda t: t + chain(MAX_WORDS + 1) + "\n", 25, "too long"),
    "far too many words": (lambda t: t + chain(200_000), 25, "too long"),
    "endless line": (lambda t: t + "# a\n" + "x" * 5_000_000, 25, "plain text"),
    "endless text": (lambda t: "It rains on and on, all day and all night.\n" * 120_000, 1, "plain text"),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_refusals_name_line_and_cause(clean, kind):
    change, line, cause = REFUSED[kind]
    with pytest.raises(FormatError, match=f"^<stream>:{line}: .*{cause}"):
        load(change(clean))


def test_the_longest_sentence_is_read():
    assert load(chain(MAX_WORDS) + "\n")[0][0].heads == list(range(MAX_WORDS))


def test_a_stray_byte_long_before_any_utf8_is_still_an_error(clean):
    data = b"# \xe9\n" + (chain(10) + "\n").encode() * 2000 + clean.encode()
    with pytest.raises(FormatError, match=":1: byte 0xE9"):
        load(data)


def test_a_sentence_knows_its_document(clean):
    sentences = load(clean + "# newdoc id = 007\n" + chain(1) + "\n" + chain(2) + "\n" + clean)[0]
    assert [each.doc_id for each in sentences] == [None, None, None, "007", "007", None, None, None]


def test_named_encoding(clean):
    russian = clean.replace("Renée", "Рене").replace("à", "a")
    assert load(russian.encode("koi8-r"), encoding="koi8-r") == load(russian)
    with pytest.raises(FormatError, match=":3: byte 0xE9"):
        load(clean.encode("cp1252"), encoding="utf-8")
    for name in ("klingon", "rot13"):
        with pytest.raises(GibbsdepError, match="unknown encoding"):
            load(clean, encoding=name)


def test_broken_sentences_can_be_copied_through_in_order(clean):
    broken = clean.replace("2\t;", "7\t;")
    results = []
    for sentence in iter_sentences(io.StringIO(broken), on_invalid=results.append):
        results.append(sentence)
    first, error, last = results
    error = pickle.loads(pickle.dumps(error))
    assert (error.source, error.line, str(error)) == ("<stream>", 19, str(results[1]))
    assert str(first) + error.text + str(last) == broken


def test_clean_sentences_are_not_tidied(clean, monkeypatch):
    tidied = []
    monkeypatch.setattr(blocks, "tidy_sentences", lambda text, *_: tidied.append(text) or [])
    assert len(load(clean)[0]) == 3 and not tidied


def test_kinds_of_source(clean, tmp_path, monkeypatch):
    path = tmp_path / "a.conllu"
    path.write_text(clean, "utf-8")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(clean.encode()))))
    with path.open(encoding="utf-8") as file:
        for source, name in ((path, path), (str(path), path), (file, path), ("-", "<stdin>")):
            sentences = read(source)
            assert (shown(sentences), sentences[1].place) == (clean, f"{name}:15")
        assert not file.closed


def test_unreadable_sources(clean, tmp_path):
    cases = [
        (tmp_path / "none", "no such file"),
        (tmp_path, "folder"),
        (clean, "StringIO"),
        (clean.encode(), "path or an open file"),
        (io.TextIOWrapper(io.BytesIO(b"\xff"), "utf-8"), "0xFF is not valid"),
        (io.StringIO("# \udcff"), "not valid text"),
    ]
    for source, cause in cases:
        with pytest.raises(GibbsdepError, match=cause):
            read(source)


@pytest.mark.skipif(not os.path.exists("/proc"), reason="needs Linux's limit on memory")
@pytest.mark.parametrize("unit", [b"x", b"\n", b"\r", b"# a\n"])
def test_a_compression_bomb_is_refused_under_a_memory_cap(tmp_path, unit):
    path = tmp_path / "bomb.gz"
    path.write_bytes(gzip.compress(unit * (1 << 20)) * 1000)
    script = (
        "import resource, sys; resource.setrlimit(resource.RLIMIT_AS, (200 << 20, 200 << 20));"
        "from gibbsdep.treebank.reader import read; read(sys.argv[1])"
    )
    result = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)
    assert f"FormatError: {path}:1: " in result.stderr
