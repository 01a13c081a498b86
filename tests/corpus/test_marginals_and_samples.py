import csv
import gzip
import io
import json

import numpy as np
import pytest

import gibbsdep
from gibbsdep import Sentence
from gibbsdep.cli import main

AWKWARD = ["=1+1", "+x", "-2", "@SUM(A1)", 'a;=1,"b"', "</script><b>x</b>", "x\u2028y", "＝1"]


@pytest.fixture
def sentences(sample_test):
    return [*sample_test[:4], Sentence.from_words(AWKWARD, upos=["SYM"] * len(AWKWARD))]


@pytest.fixture
def run(model_path, sentences, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gibbsdep.write(sentences, "in.conllu")

    def run(command, output, *flags):
        assert main([command, str(model_path), "in.conllu", *flags, "-o", output]) == 0
        return (tmp_path / output).read_bytes()

    return run


@pytest.mark.parametrize(
    ("flags", "options"), [([], {}), (["--local"], {"local": True}), (["--seed", "4"], {"seed": 4})]
)
def test_json_lines_hold_the_posteriors(run, parser, sentences, flags, options):
    records = [json.loads(line) for line in run("marginals", "out", *flags).decode().splitlines()]
    assert [record["sentence"] for record in records] == [1, 2, 3, 4, 5]
    for record, sentence in zip(records, sentences, strict=True):
        posterior = parser.posterior(sentence, **options)
        assert (record["forms"], record["sent_id"]) == (list(sentence.forms), sentence.sent_id)
        assert (record["heads"], record["labels"]) == (posterior.best().heads, posterior.best().labels)
        np.testing.assert_allclose(record["marginals"], posterior.marginals, atol=1e-6)


def test_csv_holds_the_arcs_and_no_formula(run, parser, sentences):
    rows = [*csv.DictReader(io.StringIO(run("marginals", "out.csv").decode(), newline=""))]
    matrices = [np.zeros((len(each), len(each) + 1)) for each in sentences]
    for row in rows:
        matrices[int(row["sentence"]) - 1][int(row["word"]) - 1, int(row["head"])] = row["probability"]
        assert not {"=1+1", "@SUM(A1)", "＝1"} & {*row.values()}
    for matrix, sentence in zip(matrices, sentences, strict=True):
        np.testing.assert_allclose(matrix, parser.posterior(sentence).marginals, atol=1.01e-4)
    forms = {int(row["word"]): row["form"].removeprefix("'") for row in rows if row["sentence"] == "5"}
    assert list(forms.values()) == AWKWARD


def test_npz_has_a_matrix_for_each_sentence_of_each_file(run, parser, sentences):
    written = run("marginals", "out.npz", "in.conllu")
    arrays = np.load(io.BytesIO(written))
    assert arrays.files == [f"{file}sentence_{number}" for file in ("", "file_2_") for number in range(1, 6)]
    for name, sentence in zip(arrays.files, sentences * 2, strict=True):
        np.testing.assert_array_equal(arrays[name], parser.posterior(sentence).marginals)
    assert gzip.decompress(run("marginals", "out.npz.gz", "in.conllu")) == written
    assert run("marginals", "other", "--format", "npz") == run("marginals", "one.npz")


def test_a_skipped_sentence_keeps_its_number(run, sentences, tmp_path):
    (tmp_path / "in.conllu").write_text(f"{sentences[0]}1\tbroken\tline\n\n{sentences[1]}", encoding="utf-8")
    assert np.load(io.BytesIO(run("marginals", "out.npz", "--skip-invalid"))).files == [
        "sentence_1",
        "sentence_3",
    ]


def test_samples_are_those_of_the_posterior_with_ids_of_their_own(run, parser, sentences):
    written = run("sample", "out.conllu", "-n", "3", "--seed", "2")
    trees = gibbsdep.read("out.conllu")
    expected = [tree for each in sentences for tree in parser.posterior(each, seed=2).sample(3)]
    assert [(each.heads, each.labels) for each in trees] == [(each.heads, each.labels) for each in expected]
    assert [each.sent_id for each in trees[:3]] == [f"{sentences[0].sent_id}-sample{n}" for n in (1, 2, 3)]
    assert written.count(b"# sample = 3\n") == len(sentences)
    assert run("sample", "again.conllu", "-n", "3", "--seed", "2", "--jobs", "2") == written


def test_a_table_of_samples_has_the_trees_of_the_conllu(run):
    run("sample", "out.conllu", "-n", "3")
    rows = csv.DictReader(io.StringIO(run("sample", "out.csv", "-n", "3").decode(), newline=""))
    trees = enumerate(gibbsdep.read("out.conllu"))
    expected = [(number % 3 + 1, head) for number, tree in trees for head in tree.heads]
    assert [(int(row["sample"]), int(row["head"])) for row in rows] == expected


def test_samples_keep_what_is_given(run, sentences):
    run("sample", "out.conllu", "-n", "2", "--keep-given")
    for tree, gold in zip(gibbsdep.read("out.conllu")[:8:2], sentences[:4], strict=True):
        assert (tree.heads, tree.labels) == (gold.heads, gold.labels)
