"""`search` and `count`, against plain loops over the trees."""

import csv
import io
import json
import random
import subprocess
import sys
from collections import Counter
from pathlib import Path

import openpyxl
import pytest

import gibbsdep
from gibbsdep.cli import main
from tests.treebank.test_tables import table

OBJECTS = "pattern { V -[obj]-> O }"


def objects(tree):
    return [(head, word) for word, head in enumerate(tree.heads, 1) if tree.labels[word - 1] == "obj"]


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.fixture
def run(tmp_path, monkeypatch, capfd, sample_train, sample_test):
    monkeypatch.chdir(tmp_path)
    gibbsdep.write(sample_train, "train.conllu")
    gibbsdep.write(sample_test, "test.conllu")
    posts = [(f"p{n}", "odd" if n % 2 else "even", each.text) for n, each in enumerate(sample_test)]
    Path("posts.csv").write_text(table(posts, ("id", "Post Genre", "text")), "utf-8")

    def run(*arguments, status=0):
        assert main([*map(str, arguments)]) == status
        return capfd.readouterr()

    return run


def test_a_treebank_is_searched_exactly_in_every_format(run, sample_train):
    expected = [(tree, *pair) for tree in sample_train for pair in sorted(objects(tree))]
    Path("objects.req").write_text(f"% verbs with objects\n{OBJECTS}\n")
    rows = rows_of(run("search", "objects.req", "train.conllu", "--format", "csv").out)
    assert [(row["sent_id"], int(row["V"]), int(row["O"]), row["O.form"]) for row in rows] == [
        (tree.sent_id, verb, word, tree.forms[word - 1]) for tree, verb, word in expected
    ]
    assert [" ".join([row["left"], row["match"], row["right"]]).split() for row in rows] == [
        each.forms for each, _, _ in expected
    ]
    records = map(json.loads, run("search", OBJECTS, "train.conllu", "--format", "jsonl").out.splitlines())
    assert [{name: str(value) for name, value in each.items()} for each in records] == rows
    lines = run("search", OBJECTS, "train.conllu").out.splitlines()
    assert len(lines) == len(expected) and len({line.index("[") for line in lines}) == 1
    run("search", OBJECTS, "train.conllu", "-o", "found.conllu")
    assert [each.heads for each in gibbsdep.read("found.conllu")] == [
        each.heads for each in sample_train if objects(each)
    ]
    assert [
        (each.sentence, *each.nodes.values()) for each in gibbsdep.search(OBJECTS, "train.conllu")
    ] == expected


def test_counts_by_a_key(run, sample_train):
    expected = Counter(tree.lemmas[verb - 1] for tree in sample_train for verb, _ in objects(tree))
    rows, words = gibbsdep.count(OBJECTS, sample_train, by=["V.lemma"]), sum(map(len, sample_train))
    assert {row["V.lemma"]: row["count"] for row in rows} == expected and {row["words"] for row in rows} == {
        words
    }
    assert rows[0]["per_1000"] == pytest.approx(1000 * max(expected.values()) / words, abs=1e-4)
    out = run("count", OBJECTS, "train.conllu", "--by", "V.lemma", "--format", "jsonl").out
    assert [*map(json.loads, out.splitlines())] == rows
    assert run("count", OBJECTS, "train.conllu").out.split()[3:5] == [str(expected.total()), str(words)]


def test_a_rate_is_of_the_sentences_that_the_metadata_select(sample_test):
    first = [each for each in sample_test if each.sent_id < "sample-test-010"]
    [row] = gibbsdep.count(OBJECTS + ' global { sent_id = re".*-00."; is_tree }', sample_test)
    assert (row["count"], row["words"]) == (sum(len(objects(each)) for each in first), sum(map(len, first)))


def test_sentences_without_trees_do_not_thin_out_a_rate(sample_test):
    half = [*sample_test, *(gibbsdep.Sentence.from_words(each.forms) for each in sample_test[:3])]
    with pytest.warns(gibbsdep.GibbsdepWarning, match="3 of the sentences have no tree"):
        assert gibbsdep.count(OBJECTS, half) == gibbsdep.count(OBJECTS, sample_test)


def test_a_page_of_counts_shows_text_as_text(run):
    gibbsdep.write(gibbsdep.Sentence.from_words(["<script>"]), "odd.conllu")
    run("count", "pattern { X [form=/<.*/] }", "odd.conllu", "--by", "X.form", "-o", "page.html")
    page = Path("page.html").read_text("utf-8")
    assert "&lt;script&gt;" in page and "<script" not in page and page.count("<rect") == 1


def test_what_the_corpus_never_has_gets_a_warning(run):
    _, err = run(
        "count", "pattern { V [upos=Verb, Tens]; V -[dobj|obj]-> O }", "train.conllu", "--by", "meta.genre"
    )
    assert [line.partition("has no ")[2] for line in err.splitlines()] == [
        "value for the key meta.genre",
        "feature Tens; did you mean Tense?",
        "value upos=Verb; did you mean VERB?",
        "label dobj; did you mean obj?",
    ]
    err = run("count", 'pattern { V [form="*ed"]; v []; meta.sent_id = "x" }', "test.conllu").err
    assert "V and v are two" in err and "such as /.*ed/" in err and "no value meta.sent_id=x" in err
    assert "/a|b/" in run("count", 'pattern { V [lemma=re"be|have"] }', "test.conllu").err
    assert "add --model" in run("search", OBJECTS, "posts.csv", status=1).err


def test_a_file_of_samples_gives_probabilities(run, model_path, monkeypatch):
    monkeypatch.setattr("gibbsdep.treebank.blocks.BLOCK_CHARACTERS", 3000)
    run("sample", model_path, "test.conllu", "-n", 10, "-o", "samples.conllu")
    held = Counter(
        (each.sent_id.rpartition("-")[0], *pair)
        for each in gibbsdep.read("samples.conllu")
        for pair in objects(each)
    )
    rows = rows_of(run("search", OBJECTS, "samples.conllu", "--min-prob", 0, "--format", "csv").out)
    assert {
        (row["sent_id"], int(row["V"]), int(row["O"])): round(10 * float(row["probability"])) for row in rows
    } == held
    assert len(rows) == len(held) and min(held.values()) < 10
    run("sample", model_path, "test.conllu", "-o", "one.conllu")
    assert "just one random tree" in run("count", OBJECTS, "one.conllu").err
    [row] = gibbsdep.count(OBJECTS, "samples.conllu")
    assert row["expected"] == held.total() / 10 and row["words"] == sum(
        map(len, gibbsdep.read("test.conllu"))
    )


def test_the_columns_of_a_table_travel_with_its_sentences(run, text_model_path, text_parser):
    run("parse", text_model_path, "posts.csv", "-o", "posts.conllu")
    expected = Counter()
    for tree in gibbsdep.read("posts.conllu"):
        expected["odd" if int(tree.doc_id[1:]) % 2 else "even"] += len(objects(tree))
    for rows in (
        gibbsdep.count(OBJECTS, *source, by="meta.post_genre")
        for source in [["posts.conllu"], ["posts.csv", text_parser]]
    ):
        assert {row["meta.post_genre"]: row["count"] for row in rows} == expected
    assert all(0 < row["expected"] != row["count"] for row in rows)


def test_precision_and_recall_across_tokenisations(run, text_model_path):
    words = {"gold": ["Do", "n't", "eat", "it", "buy", "jam"], "parse": ["Don't", "eat", "it", "buy", "jam"]}
    gold = gibbsdep.Sentence.from_words(
        words["gold"], heads=[3, 3, 0, 3, 3, 5], labels=["aux", "neg", "root", "obj", "conj", "obj"]
    )
    parse = gibbsdep.Sentence.from_words(
        words["parse"], heads=[2, 0, 2, 2, 2], labels=["obj", "root", "obj", "conj", "obj"]
    )
    gibbsdep.write(gold, "gold.conllu")
    gibbsdep.write(parse, "parse.conllu")
    [row] = rows_of(run("count", OBJECTS, "parse.conllu", "--gold", "gold.conllu", "--format", "csv").out)
    assert (row["precision"], row["recall"]) == ("33.33", "50.0")
    total = sum(len(objects(each)) for each in gibbsdep.read("test.conllu"))
    for source in ("posts.csv", "parse.conllu"):
        assert (
            f"gold trees: {total}."
            in run("count", OBJECTS, source, "--model", text_model_path, "--gold", "test.conllu").err
        )


@pytest.fixture
def sheet(run, model_path, sample_test):
    """The rows of a sheet, filled in from the gold trees; and a function that counts by a saved sheet."""
    command = "count", OBJECTS, "test.conllu", "--model", model_path
    truths = {each.sent_id: len(objects(each)) for each in sample_test}

    def drawn(count):
        rows = rows_of(run(*command, "--draw", count).out)
        assert len({row["sent_id"] for row in rows}) == min(count, len(truths)) and not any(
            row["matches"] for row in rows
        )
        return [[*(row | {"matches": truths[row["sent_id"]]}).values()] for row in rows]

    def checked(rows, *flags, status=0, encoding="utf-8", **dialect):
        Path("sheet.csv").write_bytes(table(rows, HEADER, **dialect).encode(encoding, "replace"))
        return run(*command, "--checked", "sheet.csv", "--format", "jsonl", *flags, status=status)

    return drawn, checked


HEADER = ("doc_id", "sent_id", "text", "candidates", "matches", "code")


def test_a_whole_corpus_that_is_checked_gives_the_true_count(sheet, sample_test):
    drawn, checked = sheet
    row = json.loads(checked(drawn(100)).out)
    assert row["low"] == row["estimate"] == row["high"] == sum(len(objects(each)) for each in sample_test)


def test_a_sheet_as_people_leave_it(run, sheet, model_path):
    drawn, checked = sheet
    rows = drawn(30)
    whole = checked(rows).out
    assert json.loads(whole)["low"] < json.loads(whole)["estimate"] < json.loads(whole)["high"]
    mangled = [["é", 7, *row[2:4], f"{row[4]},0", row[5]] for row in random.Random(0).sample(rows, 30)]
    assert checked([*mangled, ["", "", "", "sum", 40, ""]], delimiter=";", encoding="cp1252").out == whole
    run("count", OBJECTS, "test.conllu", "--model", model_path, "--draw", 30, "-o", "sheet.xlsx")
    book = openpyxl.load_workbook("sheet.xlsx")
    for cells, row in zip(book.active.iter_rows(min_row=2), rows, strict=True):
        cells[4].value = row[4]
    book.save("sheet.xlsx")
    command = "test.conllu", "--model", model_path, "--checked", "sheet.xlsx", "--format", "jsonl"
    assert run("count", "pattern{V-[obj]->O}", *command).out == whole
    assert (
        "somebody's work"
        in run("count", OBJECTS, "test.conllu", "--draw", 30, "-o", "sheet.xlsx", status=1).err
    )
    assert "another request" in run("count", "pattern { V -[nsubj]-> O }", *command, status=1).err
    assert "another corpus" in run("count", OBJECTS, "train.conllu", *command[3:], status=1).err

    def with_answer(row, answer):
        return [*row[:4], answer, row[5]]

    out, err = checked([*rows[:22], *(with_answer(row, "") for row in rows[22:])])
    assert "first 22 of 30" in err and out == checked(drawn(22)).out
    assert "row0003 are empty" in checked([*rows[:2], with_answer(rows[2], ""), *rows[3:]], status=1).err
    assert "sheet.csv:2: matches is 'yes'" in checked([with_answer(rows[0], "yes"), *rows[1:]], status=1).err
    assert "sheet.csv:2: 11 matches are far more" in checked([with_answer(rows[0], 11), *rows[1:]]).err
    badly_sorted = [[*row[:5], other[5]] for row, other in zip(rows, reversed(rows), strict=True)]
    assert "belongs to another sentence" in checked(badly_sorted, status=1).err
    assert "groups of documents" in checked(rows, "--by", "V.lemma", status=2).err


def test_jobs_change_nothing_and_a_treebank_needs_no_compiler(run):
    Path("large.conllu").write_bytes(Path("train.conllu").read_bytes() * 120)
    code = "import sys; from gibbsdep.cli import main; sys.exit(main(sys.argv[1:]) or 'numba' in sys.modules)"
    for command in (
        ["search", OBJECTS, "large.conllu"],
        ["count", OBJECTS, "large.conllu", "--by", "O.upos"],
    ):
        done = subprocess.run(
            [sys.executable, "-c", code, *command, "--jobs", "2"], capture_output=True, text=True
        )
        assert (done.returncode, done.stdout) == (0, run(*command).out)
