"""No command writes over a file that it reads, except that `parse` may replace an input with its parse."""

import os
import shutil
import sys
from pathlib import Path

import pytest

import gibbsdep
from gibbsdep.cli import main

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs links")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch, model_path, sample_test):
    monkeypatch.chdir(tmp_path)
    os.makedirs("d/sub")
    os.mkdir("models")
    for number, name in enumerate(["d/a.conllu", "d/b.conllu", "d/sub/a.conllu"]):
        gibbsdep.write(sample_test[number], name)
    shutil.copy(model_path, "m")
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
        "train d/a.conllu --dev d/b.conllu -o hard",
    ],
)
def test_an_input_is_not_replaced(command, capsys, monkeypatch):
    before = contents()
    with open("d/b.conllu") as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        assert main(command.split()) in (1, 2)
    assert "would replace the input" in capsys.readouterr().err and contents() == before


def test_stdout_is_not_appended_to_the_input(parser, monkeypatch):
    with open("hard", "a") as stdout, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stdout)
        with pytest.raises(gibbsdep.GibbsdepError, match="standard output would replace"):
            gibbsdep.parse_files(parser, "d/b.conllu")


@pytest.mark.parametrize("command", ["d/b.conllu -o soft", "linked -o d", "d/a.conllu d/b.conllu -o d/"])
def test_an_input_may_become_its_own_parse(command, parser, sample_test):
    assert main(["parse", "m", "--confidence", *command.split()]) == 0
    assert gibbsdep.read("d/b.conllu") == [parser.parse(sample_test[1], confidence=True)]


def test_an_output_folder_inside_the_input_can_be_written_again():
    for _ in range(2):
        assert main(["parse", "m", "d", "-o", "d/out/"]) == 0
        assert len(list(Path("d/out").rglob("*.conllu"))) == 3
