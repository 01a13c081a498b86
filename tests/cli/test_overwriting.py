"""An output replaces only what gibbsdep wrote and nobody changed, or an input that has nothing to lose."""

import io
import os
import shutil
import sys
from pathlib import Path

import pytest

import gibbsdep
from gibbsdep.cli import main
from gibbsdep.corpus.tasks.parsing import ParseTask

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs links")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch, model_path, sample_test):
    monkeypatch.chdir(tmp_path)
    os.makedirs("d/sub")
    os.mkdir("models")
    for number, name in enumerate(["d/a.conllu", "d/b.conllu", "d/sub/a.conllu"]):
        gibbsdep.write(sample_test[number], name)
    shutil.copy(model_path, "m")
    shutil.copy(model_path, "other")
    gibbsdep.write(sample_test, "packed.gz")
    gibbsdep.write(gibbsdep.Sentence.from_words(["Go"], upos=["VERB"]), "tagged.conllu")
    Path("index.html").write_text("<!doctype html><p>Mine")
    Path("rules.toml").write_text('[[forbid]]\nlabels = ["dep"]\n')
    Path("letter.txt").write_text("Dear all.")
    Path("d/b.txt").write_text("The text of b.")
    os.symlink("d/b.conllu", "soft")
    os.symlink("d", "linked")
    os.symlink("../m", "models/a.conllu")
    os.link("d/b.conllu", "hard")
    shutil.copy("hard", "packed.html.gz")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "command",
    [
        "parse m d -o d/b.conllu",
        "parse m d -o d/sub",
        "parse m linked -o ./d/sub/../b.conllu",
        "parse m d/a.conllu d/b.conllu -o d/a.conllu",
        "parse m d -o soft",
        "parse m d -o hard",
        "parse m d/a.conllu -o ./m",
        "parse m d/a.conllu -o models/",
        "parse m d/a.conllu --constraints rules.toml -o rules.toml",
        "parse m letter.txt -o letter.txt",
        "parse m d --input text -o linked",
        "marginals m d/b.conllu -o d/b.conllu",
        "marginals m - -o hard",
        "sample m soft -o d/b.conllu",
        "sample m d -o d",
        "inspect m packed.html.gz -o packed.html.gz",
        "audit packed.html.gz -o packed.html.gz",
        "parse m d/b.txt -o d",
        "parse m -o d/a.conllu",
        "parse m -o letter.txt d/b.txt",
        "parse m d/b.conllu -o d/b.conllu",
        "parse m d -o d --keep-given",
        "parse m tagged.conllu -o tagged.conllu --retag",
        "parse m d/a.conllu -o other",
        "marginals m d/a.conllu -o hard",
        "sample m d/a.conllu -o d/b.conllu",
        "inspect m d/a.conllu -o index.html",
        "audit d/a.conllu -o index.html",
        "train -o packed.gz d/a.conllu",
        "train d/a.conllu --dev d/b.conllu -o hard",
    ],
)
def test_work_is_not_replaced(command, capsys, monkeypatch):
    before = contents()
    with open("d/b.conllu") as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        assert main(command.split()) in (1, 2)
    assert "write elsewhere" in capsys.readouterr().err and contents() == before


def test_stdout_is_not_appended_to_the_input(parser, monkeypatch):
    with open("hard", "a") as stdout, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stdout)
        with pytest.raises(gibbsdep.GibbsdepError, match="standard output would replace"):
            gibbsdep.parse_files(parser, "d/b.conllu")


@pytest.mark.parametrize("command", ["d/b.conllu -o soft", "linked -o d", "d/a.conllu d/b.conllu -o d/"])
def test_overwrite_overrules(command, parser, sample_test):
    assert main(["parse", "m", "--confidence", "--overwrite", *command.split()]) == 0
    assert gibbsdep.read("d/b.conllu") == [parser.parse(sample_test[1], confidence=True)]


def test_an_output_folder_inside_the_input_can_be_written_again():
    for _ in range(2):
        assert main(["parse", "m", "d", "-o", "d/out/"]) == 0
        assert len(list(Path("d/out").rglob("*.conllu"))) == 3


def run(command):
    return main(command.split())


@pytest.mark.parametrize(
    "command",
    [
        "parse m d -o out.conllu.gz",
        "parse m d -o d/all.conllu",
        "parse m d -o out/ --format xlsx",
        "parse m tagged.conllu -o tagged.conllu",
        "marginals m d -o out.npz",
        "sample m d -o out.conllu",
        "inspect m d/a.conllu -o out.html",
    ],
)
def test_a_command_can_be_run_twice(command):
    assert run(command) == 0
    first = contents()
    assert run(command) == 0 and contents() == first


def test_an_earlier_output_is_replaced_until_somebody_changes_it():
    assert run("parse m d/a.conllu -o out") == run("parse m d/b.conllu -o out --confidence") == 0
    assert run("marginals m d/a.conllu -o out") == run("sample m d/a.conllu -o out") == 1
    Path("out").write_text(corrected := Path("out").read_text().replace("\troot\t", "\tROOT\t"))
    assert run("parse m d/b.conllu -o out --confidence") == 1 and Path("out").read_text() == corrected


def test_a_parse_in_place_is_the_only_copy_of_its_tags():
    assert run("parse m tagged.conllu -o tagged.conllu") == 0
    assert (
        run("parse m d/a.conllu -o tagged.conllu")
        == run("parse m tagged.conllu -o tagged.conllu --retag")
        == 1
    )


def test_a_forgotten_input_does_not_empty_an_earlier_output(monkeypatch, capsys):
    assert run("parse m d -o out.conllu") == 0
    before = contents()
    monkeypatch.setattr(sys, "stdin", io.StringIO())
    assert run("parse m -o out.conllu") == 1 and contents() == before
    assert "the input is empty" in capsys.readouterr().err


def test_work_that_appears_during_a_run_is_kept(parser, monkeypatch):
    def process(*arguments):
        Path("out.conllu").write_text("# mine")
        return parse(*arguments)

    parse = ParseTask.process
    monkeypatch.setattr(ParseTask, "process", process)
    with pytest.raises(gibbsdep.GibbsdepError, match="somebody's work"):
        gibbsdep.parse_files(parser, "d/a.conllu", "out.conllu")
    assert Path("out.conllu").read_text() == "# mine"
