"""The byte path against the reader and writer."""

import io
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gibbsdep
from gibbsdep.corpus.task import Task
from gibbsdep.treebank.blocks import Block
from gibbsdep.treebank.splicing import scan_blocks, splice

SAMPLE = Path(gibbsdep.__file__).parent / "data" / "sample-test.conllu"
TEXT = (
    "# text = don't é\n1-2\tdon't\t_\t_\t_\t_\t_\t_\t_\t_\n1\tdo\tdo\tAUX\t_\t_\t0\troot\t_\t_\n"
    "2\tn't\t#\tPART\t_\t_\t_\t_\t_\ta b\n2.1\té\t_\t_\t_\t_\t_\t_\t1:x\t_\n\n"
    "1\t字\t_\tX\t_\t_\t12\tdep\t_\t_\n\n"
)
NAMES = ["a", "größer", "_"]


def scan(text):
    return scan_blocks([Block(text, "", 1)])


def check_against_the_reader(text, scanned):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        sentences = gibbsdep.read(io.StringIO(text))
    columns = (
        zip(each.forms, each.lemmas, each.upos, each.xpos, each.feats, strict=True) for each in sentences
    )
    assert scanned.tokens == ["\t".join(word) for words in columns for word in words]
    assert np.diff(scanned.starts).tolist() == [*map(len, sentences)]
    assert scanned.has_deps == any(":" in cell for each in sentences for cell in each.deps)
    assert {tuple(each.forms) for each in scanned.sample} <= {tuple(each.forms) for each in sentences}
    count = len(scanned.tokens)
    heads, labels = np.resize(np.array([0, 7, 10, 205, 2000], np.int32), count), np.arange(count) % len(NAMES)
    expected = (
        each.with_parse(heads[first:][: len(each)].tolist(), [NAMES[i] for i in labels[first:][: len(each)]])
        for each, first in zip(sentences, scanned.starts, strict=False)
    )
    assert splice(scanned, heads, labels, NAMES).decode() == "".join(map(str, expected))


@pytest.mark.parametrize("text", [TEXT, SAMPLE.read_text("utf-8")], ids=["tricky", "sample"])
def test_well_formed_text_is_accepted(text):
    assert len(scan(text).sample) == min(text.count("\n\n"), 24)
    check_against_the_reader(text, scan(text))


EDITS = st.tuples(st.integers(0, len(TEXT)), st.integers(0, 3), st.text("\t\n#-._0123 x:", max_size=2))


@settings(max_examples=1500, derandomize=True, deadline=None)
@given(st.lists(EDITS, min_size=1, max_size=2))
def test_whatever_is_accepted_is_read_alike(edits):
    text = TEXT
    for at, removed, added in edits:
        text = text[:at] + added + text[at + removed :]
    if scanned := scan(text):
        check_against_the_reader(text, scanned)


@pytest.mark.parametrize("options", [{}, {"effort": "fast", "seed": 3}, {"local": True, "decoder": "eisner"}])
def test_the_fast_path_is_taken_and_changes_nothing(parser, sample_test, tmp_path, monkeypatch, options):
    monkeypatch.setattr("gibbsdep.corpus.parsing.ParseTask.process", Task.process)
    counts = gibbsdep.parse_files(parser, SAMPLE, tmp_path / "out.conllu", **options)
    assert (tmp_path / "out.conllu").read_text("utf-8") == "".join(
        map(str, parser.parse_many(sample_test, **options))
    )
    assert (counts["sentences"], counts["words"]) == (len(sample_test), sum(map(len, sample_test)))
