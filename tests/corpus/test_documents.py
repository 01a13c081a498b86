"""Documents in and tables out, against `Parser.parse_text` on each document alone."""

import csv
import html
import io
import itertools
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import gibbsdep
from gibbsdep import GibbsdepError, GibbsdepWarning
from gibbsdep.cli import main
from gibbsdep.corpus.tasks.parsing import PARSE_TASKS
from gibbsdep.inference.options import ParseOptions
from tests.corpus.tasks import run_small
from tests.corpus.test_resume import break_off
from tests.corpus.test_runner import GOOD, lay_out
from tests.treebank.test_tables import table

DOCUMENTS = {
    "007": "The room was clean, and the staff weren't kind.",
    "b": 'We left the café.\r\nShe said "never again".\r\n\r\nNA is = to null.',
    "empty": "",
    "d\n4": "  Good value",
}
COLUMNS = "doc_id sent_id id form lemma upos xpos feats head deprel start end".split()  # noqa: SIM905
PROBABILITIES = ["tag_prob", "head_prob", "label_prob", "tree_prob"]


@pytest.fixture
def command(text_model_path, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(lay_out(tmp_path, {"in.csv": table(DOCUMENTS.items())}))

    def command(line, status=0):
        name, *arguments = line.split()
        assert main([name, str(text_model_path), *arguments]) == status
        return capfd.readouterr()

    return command


def newdocs(conllu):
    return [line.removeprefix("# newdoc id = ") for line in conllu.split("\n") if line.startswith("# newdoc")]


def words_of(sentence):
    return [line for line in str(sentence).split("\n") if not line.startswith(("# newdoc", "# sent_id"))]


def test_each_document_is_parsed_as_it_would_be_alone(text_parser, prose):
    documents = DOCUMENTS | {"long": prose * 3, "last": "It rains."}
    options = {"ranges": True, "confidence": True, "local": True}
    together = list(text_parser.parse_documents(documents, **options))
    alone = [
        (key, each) for key, text in documents.items() for each in text_parser.parse_text(text, **options)
    ]
    assert [(each.doc_id, words_of(each)) for each in together] == [
        (key, words_of(each)) for key, each in alone
    ]
    assert [each.sent_id for each in together] == [str(n + 1) for n in range(len(together))]
    assert newdocs("".join(map(str, together))) == ["007", "b", "d\\n4", "long", "last"]


def test_offsets_slice_the_document_also_inside_a_multiword_token(text_parser):
    columns = gibbsdep.to_table(text_parser.parse_documents(DOCUMENTS))
    assert list(columns) == COLUMNS and "n't" in columns["form"]
    places = zip(columns["doc_id"], columns["start"], columns["end"], strict=True)
    assert [DOCUMENTS[key][start:end] for key, start, end in places] == columns["form"]


def test_what_holds_documents(text_parser):
    pandas = pytest.importorskip("pandas")

    def ids(documents):
        return [each.doc_id for each in text_parser.parse_documents(documents, local=True)]

    assert ids(["Go.", None, "No"]) == ids(pandas.Series(["Go.", float("nan"), "No"])) == ["0", "2"]
    assert ids([(7, "Go."), ["x", "No"]]) == ids({7: "Go.", "x": "No"}) == ["7", "x"]
    assert ids(pandas.Series(["Go.", pandas.NA], index=["a", "b"], dtype="string")) == ["a"]
    assert ids([]) == [] and gibbsdep.to_table([]) == {name: [] for name in COLUMNS}
    with pytest.warns(GibbsdepWarning, match="id 'a' is repeated"):
        assert ids([("a", "Go."), ("a", "No")]) == ["a", "a"]
    for wrong, remedy in [
        ("Go.", "parse_text"),
        (pandas.DataFrame(), "one column"),
        ([5], "index 0"),
        ([{"text": "Go"}], "pairs"),
        (5, "pairs"),
    ]:
        with pytest.raises(GibbsdepError, match=remedy):
            ids(wrong)
    for many in (["Go."], pandas.Series(["Go."])):
        with pytest.raises(GibbsdepError, match=r"parse_documents.*to_table"):
            text_parser.parse_text(many)


def test_documents_are_read_as_they_are_needed(text_parser):
    taken = itertools.count()
    next(text_parser.parse_documents((f"It rains on day {n}." for n in taken), local=True))
    assert next(taken) < 5000


def test_a_table_of_several_files_tells_them_apart(tmp_path):
    lay_out(tmp_path, {"a.conllu": "# newdoc id = x\n" + GOOD, "b.conllu": GOOD, "c.conllu": GOOD})
    paths = sorted(tmp_path.glob("*.conllu"))
    columns = gibbsdep.to_table(sentence for path in paths for sentence in gibbsdep.read(path))
    assert columns["doc_id"][::2] == ["x", *map(str, paths[1:])]


def test_a_table_of_read_sentences_follows_their_comments():
    text = GOOD + "# newdoc id = a\n# sent_id = s\n" + GOOD + GOOD + "# newdoc\n" + GOOD
    columns = gibbsdep.to_table(gibbsdep.read(io.StringIO(text)))
    assert columns["doc_id"][::2] == [None, "a", "a", None] and columns["sent_id"][::2] == [
        "1",
        "s",
        "3",
        "4",
    ]
    assert set(columns["start"]) == set(columns["head"]) == {None}


def test_the_command_gives_what_python_gives(command, text_parser):
    out, err = command("parse in.csv --ranges")
    assert out == "".join(map(str, text_parser.parse_documents(DOCUMENTS, ranges=True)))
    assert err == "Documents with no text, and so no output: 1 of 4.\n"


def test_the_output_is_valid(command):
    pytest.importorskip("udtools")
    command("parse in.csv -o out.conllu")
    validate = [os.path.join(os.path.dirname(sys.executable), "udvalidate"), "--lang", "en", "--level", "2"]
    run = subprocess.run([*validate, "out.conllu"], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("kind", ["csv", "tsv", "jsonl"])
def test_pandas_and_duckdb_read_the_tables(command, text_parser, kind):
    pandas, duckdb = pytest.importorskip("pandas"), pytest.importorskip("duckdb")
    command(f"parse in.csv --confidence -o out.{kind}")
    expected = gibbsdep.to_table(text_parser.parse_documents(DOCUMENTS, confidence=True))
    assert list(expected) == COLUMNS + PROBABILITIES and {'"', "NA", "="} <= set(expected["form"])
    assert all(0 <= value <= 1 for name in PROBABILITIES for value in expected[name])
    by_duckdb = duckdb.sql(f"from 'out.{kind}'").df()
    if kind == "jsonl":
        frames = [
            each.explode(list(expected))
            for each in (by_duckdb, pandas.read_json("out.jsonl", lines=True, precise_float=True))
        ]
    else:
        separator = "," if kind == "csv" else "\t"
        frames = [by_duckdb, pandas.read_csv(f"out.{kind}", sep=separator, keep_default_na=False)]
        assert pandas.read_csv(f"out.{kind}", sep=separator).shape == by_duckdb.shape
    for frame in frames:
        found = frame.astype({"sent_id": str}).to_dict("list")
        assert found == expected


@pytest.mark.parametrize("kind", ["csv", "tsv"])
def test_duckdb_reads_a_quotation_mark_that_comes_after_its_sample(command, tmp_path, kind):
    duckdb = pytest.importorskip("duckdb")
    lay_out(tmp_path, {"in.csv": table([("a", "It rains."), ("b", 'She said "no", sadly.')])})
    header, first, *rest = command(f"parse in.csv --format {kind}").out.splitlines(keepends=True)
    (tmp_path / f"out.{kind}").write_text("".join([header, first * 50_000, *rest]))
    assert duckdb.sql(f"select count(*) from 'out.{kind}' where form = '\"'").fetchall() == [(2,)]


def test_files_in_one_output_are_documents(command, tmp_path):
    lay_out(tmp_path / "d", {"a.txt": "We left.", "empty.txt": "", "sub/b.txt": "They stayed.\n\nIt rained."})
    joined = command("parse d --ranges").out
    assert newdocs(joined) == ["a.txt", "sub/b.txt"] and joined.count("TokenRange=0:") == 2
    alone = [command(f"parse d/{name} --ranges").out for name in ("a.txt", "sub/b.txt")]
    sentences = [gibbsdep.read(io.StringIO(text)) for text in (joined, "".join(alone))]
    assert [*map(words_of, sentences[0])] == [*map(words_of, sentences[1])] and not newdocs("".join(alone))
    assert newdocs(command("sample d -n 2").out) == ["a.txt", "sub/b.txt"]
    command("parse d -o out/ --format csv")
    assert {
        row["doc_id"] for row in csv.DictReader(io.StringIO((tmp_path / "out/sub/b.csv").read_text()))
    } == {"sub/b.txt"}


@pytest.mark.skipif(sys.platform != "linux", reason="needs odd file names")
def test_an_odd_file_name_stays_on_its_line(command, tmp_path):
    lay_out(tmp_path / "d", {"a\nb.txt": "We left.", "c\udcff.txt": "We left."})
    assert newdocs(command("parse d").out) == ["a\\nb.txt", "c\\udcff.txt"]


@pytest.mark.filterwarnings("ignore:.*hardly any word")
def test_treebanks_keep_their_own_documents(command, text_model, tmp_path):
    commented = "# sent_id = s\n" + GOOD
    files = {
        "a.conllu": commented + "# newdoc id = own\n" + GOOD * 1500,
        "b.conllu": "# newdoc\n" + GOOD,
        "c.conll": GOOD,
    }
    lay_out(tmp_path / "d", files)
    assert newdocs(command("parse d").out) == ["a.conllu", "own", "# newdoc"]
    task = PARSE_TASKS["csv"](ParseOptions(local=True), "csv")
    run_small(text_model, task, "d", "out.csv")
    rows = list(csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text())))[::2]
    assert [row["doc_id"] for row in rows] == ["a.conllu", *["own"] * 1500, "b.conllu", "c.conll"]
    assert [row["sent_id"] for row in rows[:3]] == ["s", "2", "3"]


def test_marginals_end_with_the_document(command):
    record = json.loads(command("marginals in.csv").out.split("\n")[0])
    assert list(record.items())[-1] == ("doc_id", "007")
    header, first = command("marginals in.csv --format csv").out.split("\n")[:2]
    assert header.endswith(",probability,doc_id") and first.endswith(',"007"')


def test_columns_are_named_and_the_layout_holds_for_each_text(command, tmp_path):
    lay_out(tmp_path, {"d/a.csv": 'Key,Review Text\nk,"It rains. We stay\nin"\n', "d/notes.txt": "No."})
    assert "1 'Key', 2 'Review Text'; give --text-column" in command("parse d/a.csv -o out", status=1).err
    out = command("parse d --text-column 2 --id-column key --input lines").out
    assert newdocs(out) == ["k"] and [each.text for each in gibbsdep.read(io.StringIO(out))] == [
        "It rains. We stay",
        "in",
    ]
    assert newdocs(command("parse d/a.csv --text-column 2").out) == ["a.csv:1"]
    assert newdocs(command("parse in.csv --input paragraphs").out)[:2] == ["007", "b"]
    assert "Key" in command("parse d/a.csv --input lines").out
    assert "\tKey" in command("parse d/a.csv --input text").out
    command("parse d/a.csv --text-column 2 --input conllu", status=2)
    command("inspect in.csv -o page.html")
    assert "café" in (tmp_path / "page.html").read_text("utf-8")


def test_broken_rows_and_repeated_ids(command, tmp_path):
    lay_out(tmp_path, {"bad.csv": "id,text\na,It rains.\nb,Well, no.\na,We left.\n"})
    [message] = command("parse bad.csv -o out", status=1).err.splitlines()
    assert message.startswith("error: bad.csv:3: the row has 3 cells") and not (tmp_path / "out").exists()
    out, err = command("parse bad.csv --skip-invalid")
    assert [each.sent_id for each in gibbsdep.read(io.StringIO(out))] == ["1", "2"]
    assert (
        "bad.csv:4: the id 'a' is repeated" in err
        and "1 broken row was left out. The first: bad.csv:3" in err
    )


def test_the_outputs_name_chooses_its_format(command, tmp_path):
    for name, start in [
        ("a.CSV", "doc_id,"),
        ("a.tsv", "doc_id\t"),
        ("a.ndjson", '{"doc_id'),
        ("a.out", "# newdoc"),
    ]:
        command(f"parse in.csv -o {name}")
        assert (tmp_path / name).read_text("utf-8").startswith(start)
    for line in [
        "parse -o a.parquet",
        "parse -o a.json",
        "parse -o a.xlsx --format csv",
        "sample -o b.npz",
        "marginals -o b.conllu",
        "inspect -o b.csv",
    ]:
        assert "its name promises another format" in command(f"{line} in.csv", status=1).err
    for flags in ("", "--format csv"):
        assert "would replace the input" in command(f"parse in.csv -o in.csv {flags}", status=1).err


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ('[\n "It rains.",\n "We left."\n]', "JSON"),
        ('[{"text": "It rains."}]', "JSON"),
        (
            "1\n00:00:01,000 --> 00:00:03,000\nWhere have you\nbeen?\n\n",
            "subtitles",
        ),
        ("WEBVTT\n\n00:01.000 --> 00:03.000\nWhere?\n", "subtitles"),
        ("<p>It was <b>clean</b> &amp; quiet.</p>\n", "HTML"),
        ("It was <b>clean</b>.\n\nWe left.<br>\n", "HTML"),
        ("<!-- saved -->\n<html><body>It rains.", "HTML"),
    ],
)
def test_markup_becomes_words_only_if_asked(command, tmp_path, text, kind):
    lay_out(tmp_path, {"in": text})
    out, err = command("parse in", status=1)
    assert not out and err.startswith("error: in:1: ") and kind in err
    assert command("parse in --input text").out


@pytest.mark.parametrize("kind", ["conllu", "csv"])
def test_workers_and_resuming_change_no_byte(text_model, sample_train, prose, tmp_path, kind):
    rows = [(f"d{n}", each.text) for n, each in enumerate(sample_train * 6)]
    rows.insert(900, ("long", prose * 4))
    source, task = (
        lay_out(tmp_path, {"in.csv.gz": table(rows)}) / "in.csv.gz",
        PARSE_TASKS[kind](ParseOptions(local=True), kind),
    )
    counts = run_small(text_model, task, source, tmp_path / "whole", chunk_words=10**6)
    break_off(text_model, task, source, tmp_path / "out", after=2)
    assert run_small(text_model, task, source, tmp_path / "out", resume=True, jobs=2) == counts
    assert (tmp_path / "out").read_bytes() == (tmp_path / "whole").read_bytes() and counts[
        "documents"
    ] == len(rows)
    if kind == "conllu":
        assert newdocs((tmp_path / "out").read_text("utf-8")) == [key for key, _ in rows]


def test_the_manuals_example_finds_the_adjectives(text_model_path, tmp_path, monkeypatch, capsys):
    pytest.importorskip("pandas")
    page = (Path(__file__).parents[2] / "docs/how-to/analyse-in-pandas.md").read_text("utf-8")
    blocks = dict(re.findall(r"^```(\w+)\n(.*?)^```", page, re.M | re.S))
    monkeypatch.chdir(lay_out(tmp_path, {"reviews.csv": blocks["csv"]}))
    os.symlink(text_model_path, "en.model")
    exec(blocks["python"], found := {})
    likely = found["found"].query("probability > 0.5")
    assert likely[["doc_id", "lemma"]].values.tolist() == [["007", "large"], ["008", "small"]]
    assert found["counts"]["meta.stars"].tolist() == ["2", "5"] and "large" in capsys.readouterr().out
    assert main(blocks["sh"].split()[1:]) == 0
    assert set(found["pd"].read_csv("words.csv", dtype={"doc_id": str})["doc_id"]) == {"007", "008"}


def test_a_scraped_text_gives_the_words_that_its_reader_sees(command, text_parser, tmp_path):
    text = 'It was <b class="x">great</b><br /><br />Tom &amp; Ann didn&#39;t say <name> &foo; <!-- no -->so.'
    lay_out(tmp_path, {"in.csv": table([("a", text)])})
    first, second = sentences = list(
        text_parser.parse_documents({"a": text}, layout="paragraphs", ranges=True)
    )
    assert (first.text, second.text) == ("It was great", "Tom & Ann didn't say <name> &foo; so.")
    out = command("parse in.csv --ranges --input paragraphs").out
    assert out == "".join(map(str, sentences))
    slices = [text[start:end] for each in sentences for start, end in each.spans]
    assert [*map(html.unescape, slices)] == [*first.forms, *second.forms] and {"&amp;", "n&#39;t"} <= {
        *slices
    }
    assert f"TokenRange={text.index('didn')}:{text.index(' say')}" in out


EXACT = [
    "-100123",
    "@anna",
    "+3612",
    "-",
    "-5",
    "-1,000.5",
    "-LRB-",
    "-Ab3-xYz",
    "--",
    "=",
    ":-)",
    "-ish",
    "007",
]
FORMULAS = [
    "=1+1",
    "=A1",
    " =1",
    "-1+1",
    "+A1",
    "-2+3+cmd|' /C calc'!A0",
    "@SUM(A1)",
    "+HYPERLINK (1)",
    "＝1",
]


@pytest.mark.parametrize(("kind", "delimiter"), [("csv", ","), ("tsv", "\t")])
def test_just_the_cells_that_could_run_are_guarded(command, tmp_path, kind, delimiter):
    lay_out(tmp_path, {"in.csv": table([(key, "Go") for key in EXACT + FORMULAS])})
    rows = csv.DictReader(io.StringIO(command(f"parse in.csv --format {kind}").out), delimiter=delimiter)
    assert [row["doc_id"] for row in rows] == EXACT + [f"'{each}" for each in FORMULAS]


def test_a_workbook_has_every_text_exactly_and_as_text(command, text_parser, tmp_path, monkeypatch):
    documents = dict.fromkeys(EXACT + FORMULAS, "Pay 12") | {"b": "See http://example.org"}
    lay_out(tmp_path, {"in.csv": table(documents.items())})
    monkeypatch.setattr("gibbsdep.treebank.workbooks.ROWS_IN_SHEET", 30)
    for name in ("a.xlsx", "b.xlsx"):
        command(f"parse in.csv --confidence -o {name}")
    assert (tmp_path / "a.xlsx").read_bytes() == (tmp_path / "b.xlsx").read_bytes()
    sheets = openpyxl.load_workbook("a.xlsx").worksheets
    expected = gibbsdep.to_table(text_parser.parse_documents(documents, confidence=True))
    assert [next(sheet.values) for sheet in sheets] == [tuple(expected)] * 2
    rows = [row for sheet in sheets for row in sheet.iter_rows(min_row=2)]
    assert [tuple(cell.value for cell in row) for row in rows] == list(zip(*expected.values(), strict=True))
    assert {cell.data_type for row in rows for cell in row} == {"s", "n"}
