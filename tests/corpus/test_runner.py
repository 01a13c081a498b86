import gzip
import logging
import os
import warnings
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gibbsdep
from gibbsdep import GibbsdepError, GibbsdepWarning, Sentence
from gibbsdep.corpus.inputs import Inputs
from gibbsdep.corpus.reading import InputOptions
from gibbsdep.corpus.worker import iter_chunks
from tests.corpus.tasks import QUICK, Listing, Reversed, run_small

GOOD = "1\tDogs\tdog\tNOUN\tNNS\tNumber=Plur\t_\t_\t_\t_\n2\tbark\tbark\tVERB\tVBP\t_\t_\t_\t_\t_\n\n"
BROKEN = GOOD.replace("2\tbark", "3\tbark")
CYCLE = "1\tDogs\tdog\tNOUN\tNNS\tNumber=Plur\t2\t_\t_\t_\n2\tbark\tbark\tVERB\tVBP\t_\t1\t_\t_\t_\n\n"


def lay_out(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    return folder


def names_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


@pytest.mark.parametrize("chunk_words", [1, 2000, 10**6])
def test_chunk_size_does_not_change_the_bytes(model, corpus, expected, tmp_path, chunk_words):
    run_small(model, QUICK, corpus, tmp_path / "out", chunk_words=chunk_words)
    assert (tmp_path / "out").read_bytes() == expected
    assert os.listdir(tmp_path) == ["out"]


def test_parse_files_replaces_its_input_only_if_told(parser, sample_test, tmp_path):
    path = tmp_path / "text.conllu.gz"
    gibbsdep.write(sample_test, path)
    with pytest.raises(GibbsdepError, match="would be lost"):
        gibbsdep.parse_files(parser, path, path)
    counts = gibbsdep.parse_files(parser, path, path, overwrite=True, effort="fast", seed=3)
    assert gibbsdep.read(path) == list(parser.parse_many(sample_test, effort="fast", seed=3))
    assert counts == {"sentences": len(sample_test), "words": sum(map(len, sample_test)), "skipped": 0}


def test_a_late_fault_leaves_the_old_output(model, corpus, tmp_path):
    text = corpus.read_text("utf-8")
    path = lay_out(tmp_path, {"in.conllu": text + BROKEN}) / "in.conllu"
    with pytest.raises(GibbsdepError, match=rf"in.conllu:{text.count(chr(10)) + 2}: word ID 3"):
        run_small(model, QUICK, path, path, overwrite=True)
    assert path.read_text("utf-8") == text + BROKEN
    assert os.listdir(tmp_path) == ["in.conllu"]


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.lists(st.integers(0, 60), max_size=150), st.integers(1, 3000))
def test_positions_count_broken_sentences(model, tmp_path_factory, lengths, chunk_words):
    texts = [str(Sentence.from_words(["x" * 100] * n)) if n % 7 else BROKEN for n in lengths]
    folder = lay_out(tmp_path_factory.mktemp("positions"), {"in": "".join(texts)})
    with warnings.catch_warnings(action="ignore"):
        counts = run_small(
            model, Listing(), folder / "in", folder / "out", chunk_words=chunk_words, skip_invalid=True
        )
    rows = [f"{position},{n}" for position, n in enumerate(lengths, 1) if n % 7]
    assert (folder / "out").read_text().splitlines() == ["position,words", *rows]
    assert counts["skipped"] == len(lengths) - len(rows)


def test_broken_sentences_are_copied_through(parser, tmp_path):
    source = lay_out(tmp_path, {"in": GOOD + BROKEN + GOOD + CYCLE + GOOD}) / "in"
    with pytest.warns(GibbsdepWarning, match=r"2 broken sentences were copied.*in:5: word ID 3") as caught:
        gibbsdep.parse_files(parser, source, tmp_path / "out", skip_invalid=True, keep_given=True)
    parsed = str(parser.parse(gibbsdep.read(lay_out(tmp_path, {"good": GOOD}) / "good")[0], keep_given=True))
    assert (tmp_path / "out").read_text() == parsed + BROKEN + parsed + CYCLE + parsed
    assert len(caught) == 1


def test_a_given_cycle_is_named(parser, tmp_path):
    with pytest.raises(GibbsdepError, match=r"in:4: the heads of words .* form a cycle"):
        gibbsdep.parse_files(parser, lay_out(tmp_path, {"in": GOOD + CYCLE}) / "in", keep_given=True)


def test_a_bad_option_is_not_skipped_as_a_bad_sentence(parser, tmp_path):
    with pytest.raises(GibbsdepError, match="no decoder"):
        gibbsdep.parse_files(parser, lay_out(tmp_path, {"in": GOOD}) / "in", skip_invalid=True, decoder="x")


def test_a_folder_is_mirrored(model, tmp_path, caplog):
    files = {
        "a.conllu": GOOD,
        "x/a.conll.gz": GOOD * 2,
        "x/empty.conllu": "",
        "README": "?",
        ".a.conllu": "?",
    }
    source = lay_out(tmp_path / "in", files)
    caplog.set_level(logging.INFO, "gibbsdep")
    for _ in range(2):  # the second run must not read the output of the first
        run_small(model, Listing(), source, source / "out", chunk_words=5000)
        assert names_in(source / "out") == ["a.csv", "x/a.csv.gz", "x/empty.csv"]
    assert gzip.decompress((source / "out/x/a.csv.gz").read_bytes()) == b"position,words\n1,2\n2,2\n"
    assert (source / "out/x/empty.csv").read_bytes() == b"position,words\n"
    assert caplog.messages[-1] == f"Left out, unless you name them: {source / 'README'}"


def test_several_files_go_to_a_folder_or_to_one_file(model, tmp_path):
    inputs = [lay_out(tmp_path, {name: GOOD}) / name for name in ("x/a.conllu", "y/a.conllu")]
    run_small(model, QUICK, inputs, tmp_path / "out")
    assert names_in(tmp_path / "out") == ["x/a.conllu", "y/a.conllu"]
    run_small(model, Listing(), inputs, tmp_path / "all.csv")
    assert (tmp_path / "all.csv").read_text() == "position,words\n1,2\n1,2\n"


@pytest.mark.parametrize(
    ("inputs", "output", "message"),
    [
        (["a.conllu", "a.conll"], "out", "would both go to"),
        (["a.conllu", "x/a.csv"], "x", "would replace the input"),
        (["a.conllu", "missing"], "out", "cannot read missing"),
        (["a.conllu"], "nowhere/out", "folder does not exist"),
        (["a.conllu", "a.conll"], "a.conll/", "would both go to"),
        (["a.conllu"], "a.conll/", "cannot write"),
        (["-"], "x", "has no name"),
        ([], "out", "no input"),
    ],
)
def test_a_bad_plan_writes_nothing(model, tmp_path, monkeypatch, inputs, output, message):
    monkeypatch.chdir(lay_out(tmp_path, {"a.conllu": GOOD, "a.conll": GOOD, "x/a.csv": GOOD}))
    with pytest.raises(GibbsdepError, match=message):
        run_small(model, Listing(), inputs, output)
    assert sorted(map(str, Path().rglob("*"))) == ["a.conll", "a.conllu", "x", "x/a.csv"]


def test_notes_do_not_displace_a_folders_data(text_model, tmp_path):
    files = {
        "README.txt": "About.",
        "notes.txt": "We left.",
        "reviews.csv": "id,text\nr,Fine.\n",
        "stars.csv": "id,stars\nr,5\n",
    }
    run_small(text_model, QUICK, lay_out(tmp_path / "in", files), tmp_path / "out.conllu")
    assert [each.doc_id for each in gibbsdep.read(tmp_path / "out.conllu")] == ["notes.txt", "r"]


def test_a_folder_with_nothing_to_read_is_refused(model, tmp_path):
    with pytest.raises(GibbsdepError, match=r"has no \.conllu.*\.txt.*\.csv"):
        run_small(model, Listing(), lay_out(tmp_path, {"README": "?"}), None)


def test_a_final_conversion_reaches_files_and_streams(model, tmp_path, capfdbinary):
    source = lay_out(tmp_path, {"in": GOOD * 2}) / "in"
    run_small(model, Reversed(), source, tmp_path / "out")
    run_small(model, Reversed(), source, None)
    assert (tmp_path / "out").read_bytes() == capfdbinary.readouterr().out == b"2,2\n1,2\nposition,words\n"


def test_a_repair_in_every_chunk_gets_one_warning(model, corpus, tmp_path):
    source = lay_out(tmp_path, {"in": corpus.read_text("utf-8").replace("\n\n", "\n")}) / "in"
    with pytest.warns(GibbsdepWarning, match="no blank line") as caught:
        run_small(model, Listing(), source, tmp_path / "out")
    assert len(caught) == 1


def test_chunks_of_long_sentences_hold_fewer_words(tmp_path):
    def words_in_first_chunk(length):
        path = tmp_path / str(length)
        path.write_text(str(Sentence.from_words(["word"] * length)) * (20_000 // length))
        chunk = next(iter_chunks(Inputs([str(path)], "", False), InputOptions(), 7500))
        return sum(block.text.count("\tword") for block in chunk.blocks)

    assert words_in_first_chunk(1000) < words_in_first_chunk(20) / 3


def test_progress_ends_with_all_words(model, corpus, tmp_path):
    reports = []
    counts = run_small(model, Listing(), corpus, tmp_path / "out", lambda *report: reports.append(report))
    assert len(reports) > 10 and reports == sorted(reports)
    assert reports[0][1] < 1 and reports[-1] == (counts["words"], 1.0)


def test_outputs_that_were_finished_before_a_fault_stay(model, tmp_path):
    source = lay_out(tmp_path / "in", {"a.conllu": GOOD, "b.conllu": GOOD + BROKEN, "c.conllu": GOOD})
    with pytest.raises(GibbsdepError, match="word ID 3"):
        run_small(model, Listing(), source, tmp_path / "out", chunk_words=5000)
    assert names_in(tmp_path / "out") == ["a.csv"]
