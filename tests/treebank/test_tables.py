"""Tables of documents as people save them, against the values that were saved."""

import csv
import gzip
import io
import json

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gibbsdep.treebank import text as text_module
from gibbsdep.treebank.problems import FormatError
from gibbsdep.treebank.sniffing import is_text
from gibbsdep.treebank.table_header import ColumnChoice, find_header
from gibbsdep.treebank.table_reader import RowError, read_documents
from gibbsdep.treebank.text import TextStream
from tests.treebank.test_sniffing import PROSE

ROWS = [
    ("007", "The room was clean, and quiet."),
    ("b", 'She said "no"; we left the café.\nIt rained.\n\nThanks.'),
    ("c", ""),
    ("4", "Good value"),
]


def read(data, name="in.csv", *columns):
    """Each row's id and text, or its error's line; None if it is no table."""
    file = io.BytesIO(data.encode() if isinstance(data, str) else data)
    file.name = name
    stream, choice = TextStream(file), ColumnChoice(*columns)
    start = stream.start(bool)
    header = find_header(start, name, choice, is_text(start))
    rows = header and read_documents(stream, header, choice, "f")
    return rows and [row.line if isinstance(row, RowError) else row[:2] for row in rows]


def table(rows=ROWS, header=("id", "text"), **dialect):
    csv.writer(out := io.StringIO(), **dialect).writerows([header, *rows] if header else rows)
    return out.getvalue()


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def r_table(delimiter, quote, corner):
    """With row names, and NA for the empty text."""

    def cell(text):
        return '"' + text.replace('"', quote) + '"' if text else "NA"

    rows = [("id", "text"), *((str(number), *row) for number, row in enumerate(ROWS, 1))]
    return "".join([*corner, *(delimiter.join(map(cell, row)) + "\n" for row in rows)])


SAVED = {
    "comma": table(),
    "semicolon": table(delimiter=";"),
    "bar": table(delimiter="|"),
    "tab": table(delimiter="\t", lineterminator="\n"),
    "all quoted": table(quoting=csv.QUOTE_ALL),
    "byte-order mark": table().encode("utf-8-sig"),
    "Excel's Unicode text": table(delimiter="\t").encode("utf-16"),
    "workbook": workbook([("id", "text"), *ROWS]),
    "workbook with a title": workbook([("Hotel reviews",), (), ("id", "text"), *ROWS[:3], (4, "Good value")]),
    "R's write.csv": r_table(",", '""', ['"",']),
    "R's write.table, with spaces": r_table(" ", '\\"', []),
    "R's write.table": r_table("\t", '\\"', []),
    "gzip": gzip.compress(table().encode()),
    "doubled CR": table(lineterminator="\r\r\n"),
    "no last line end": table().rstrip(),
    "title": "Hotel reviews;\n;\n" + table(delimiter=";"),
    "title of two cells": "Exported,2024-01-02\n\n" + table(),
    "sep": "sep=;\n" + table(delimiter=";"),
    "capitals": table(header=("ID", "Text ")),
    "R's udpipe": table(header=("doc_id", "text")),
    "index": table([(n, *row) for n, row in enumerate(ROWS)], ("", "id", "text")),
    "six columns": table(
        [(key, 3, "US", "", 5, text) for key, text in ROWS],
        ["id", "a", "b", "c", "d", "text"],
        delimiter="\t",
    ),
    "joined": table(ROWS[:2]) + "\ufeff" + table(ROWS[2:]),
    "empty cells left out": table([(*row, 1) for row in ROWS], ("id", "text", "stars", "note")),
    "JSON Lines": "".join(json.dumps({"text": text or None, "id": key}) + "\r\n\n" for key, text in ROWS),
}


@pytest.mark.parametrize("name", ["in.csv", "in.txt", "<stdin>"])
@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_documents(way, name):
    assert read(SAVED[way], name) == ROWS


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.lists(st.text('ab ,;\t"\r\n\u2028é', max_size=9), min_size=1, max_size=5),
    st.sampled_from(",;"),
    st.integers(16, 40),
)
def test_whatever_the_csv_module_writes_is_read_back(texts, delimiter, chunk_size):
    rows = [(f"d{number}", text) for number, text in enumerate(texts)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_module, "CHUNK_SIZE", chunk_size)
        assert read(table(rows, delimiter=delimiter)) == rows


@pytest.mark.parametrize("write", [table, lambda rows: json.dumps({"id": "a", "text": rows[0][1]})])
def test_a_very_long_text(write):
    rows = [("a", "It rains, they say.\r\n" * 30_000)]
    assert read(write(rows)) == rows


@pytest.mark.parametrize(
    ("data", "columns", "expected"),
    [
        ('text\nWell, no.\n\n""\nYes\n', (), [("f:1", "Well, no."), ("f:2", ""), ("f:3", "Yes")]),
        ("text\nYes\nSound,text\n", (), [("f:1", "Yes"), ("f:2", "Sound,text")]),
        ("id,text\n,No id\n", (), [("f:1", "No id")]),
        ('id, text\n1, "Well, no."\n', (), [("1", "Well, no.")]),
        (
            'id\ttext\n1\t"No," she said\n2\t"Open\n3\tshut"\n',
            (),
            [("1", '"No," she said'), ("2", '"Open'), ("3", 'shut"')],
        ),
        ("Review ID,Review Text\nr0,Fine.\n", ("review text", "Review ID"), [("r0", "Fine.")]),
        ('id\ttext\n1\t"Never again."\n', (), [("1", '"Never again."')]),
        ('id\ttext\n1\t"No, never."\n2\tIt was 24"\n', (), [("1", '"No, never."'), ("2", 'It was 24"')]),
        ('id\ttext\n1\t"No, never."\n', (), [("1", "No, never.")]),
        ('"id","text"\n"a","NA"\n"b","C:\\"\n', (), [("a", "NA"), ("b", "C:\\")]),
        ("id,text\n1,NA\n", (), [("1", "")]),
        ("id,text,text\n1,Title,Body\n", ("3",), [("1", "Body")]),
        ("Review ID,Review Text\nr0,Fine.\n", ("2", "1"), [("r0", "Fine.")]),
        (",0\n0,Fine.\n", ("2",), [("f:1", "Fine.")]),
        ("doc0,Good value\ndoc1,Bad value\n", ("2", "1"), [("doc0", "Good value"), ("doc1", "Bad value")]),
        ("1;Good, cheap\n2;Bad, dear\n", ("2",), [("f:1", "Good, cheap"), ("f:2", "Bad, dear")]),
        ('{"id": 1.50, "body": 12}\n{"id": null, "body": NaN}\n', ("body",), [("1.50", "12"), ("f:2", "")]),
    ],
)
def test_columns_and_ids(data, columns, expected):
    assert read(data, "in.csv", *columns) == expected


@pytest.mark.parametrize("name", ["in.csv", "<stdin>"])
@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("header", [("Review ID", "Review Text"), None])
def test_a_table_without_a_text_column_shows_its_columns(name, delimiter, header):
    rows = [
        (f"r{n}", text)
        for n, text in enumerate(["It was clean, and quiet.", "We left it early.", "Good value for money"])
    ]
    with pytest.raises(FormatError, match=r":1: .*columns are 1 '(Review ID|r0)', 2 '.*--text-column"):
        read(table(rows, header, delimiter=delimiter), name)


def test_two_columns_of_one_name_are_refused():
    with pytest.raises(FormatError, match=r"several columns 'text'.*--text-column"):
        read("id,text,Text\n1,Title,Body\n")


def test_an_id_column_that_is_not_there():
    with pytest.raises(FormatError, match=r"no column 'key'.*--id-column"):
        read(table(), "in.csv", None, "key")


@pytest.mark.parametrize(
    "row", ["2,Well, no.", "2", '2,"Never closed', '2,"A \\"quote\\" here"', '2,"Two\nlines",extra']
)
def test_a_broken_row_is_named_by_its_line_and_the_next_is_read(row):
    assert read(f'id,text\n1,"A\nB"\n{row}\n3,C\n4,"D"\n') == [("1", "A\nB"), 4, ("3", "C"), ("4", "D")]


@pytest.mark.parametrize(
    "row", ['{"text": "Cut', '{"body": "B"}', '{"text": ["B"]}', '{"text": "\\ud83d"}', "[" * 9999]
)
def test_a_broken_record_is_named_by_its_line(row):
    assert read(f'{{"text": "A"}}\n\n{row}\n{{"text": "C"}}') == [("f:1", "A"), 3, ("f:3", "C")]


@pytest.mark.parametrize(
    "prose",
    [
        *PROSE,
        "Text\n\nIt rains.\n",
        "Tom &amp; Jerry left.<br />We stayed at home.",
        "Start with\nid,text\nand go on.\nThat is all.\n",
        "Sound, text, video\nThey all count, we think.\nSo there.\n",
    ],
)
def test_prose_is_no_table(prose):
    assert read(prose, "<stdin>") is None


def test_conll_is_no_table_whatever_its_name(clean):
    about_text = "1\ttext\ttext\tNOUN\t_\t_\t0\troot\t_\t_\n\n"
    for data in (clean, about_text * 2, about_text.replace("\t", ",") * 2, "ID,TEXT,UPOS\n1,Go,VERB\n"):
        assert read(data, "in.csv") is None
