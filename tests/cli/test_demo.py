import os
import re
import shlex
import tempfile
from pathlib import Path

import pytest

import gibbsdep
from gibbsdep.cli import main


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_without_a_folder_one_is_made_and_its_page_named(capsys):
    assert main(["demo"]) == 0
    page = Path("gibbsdep-demo/sample.html").resolve()
    assert page.as_uri() in capsys.readouterr().out
    assert os.listdir() == ["gibbsdep-demo"]
    assert '"source":"sample-test.conllu"' in page.read_text(encoding="utf-8")


def test_where_nothing_can_be_written_a_temporary_folder_serves(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    os.mkdir("gone")
    monkeypatch.chdir("gone")
    (tmp_path / "gone").rmdir()  # permissions would not stop root
    assert main(["demo"]) == 0
    (page,) = tmp_path.glob("gibbsdep-demo-*/sample.html")
    assert page.resolve().as_uri() in capsys.readouterr().out


def test_what_is_shown_is_what_is_kept_and_the_next_steps_work(capsys, sample_test):
    assert main(["demo", "--out", "my demo/new"]) == 0
    out, parsed = capsys.readouterr().out, gibbsdep.read("my demo/new/sample-parsed.conllu")
    scores = gibbsdep.evaluate(sample_test, parsed)
    assert scores.las > 75 and re.search(rf"sampling +{scores.uas:.2f} +{scores.las:.2f}\n", out)

    (example,) = (each for each in parsed if f"\n  {each.text}\n" in out)
    probabilities = re.findall(r"HeadProb=([\d.]+)", str(example))
    drawn = re.findall(r"^[ │├└─]+(\S+) +(\S+) +(\d\.\d{3})\b", out, re.MULTILINE)
    drawn, from_text = drawn[: len(example)], drawn[len(example) :]
    assert sorted(drawn) == sorted(zip(example.forms, example.labels, probabilities, strict=True))
    assert {("see", "root"), ("n't", "advmod")} <= {(form, label) for form, label, _ in from_text}

    commands = re.findall(r"^  (?!echo).*?gibbsdep'? (\w+ .*my demo.*)$", out, re.MULTILINE)
    assert len(commands) >= 3
    assert [main(shlex.split(command)) for command in commands] == [0] * len(commands)
    assert gibbsdep.read("my demo/new/sample-parsed.conllu") == parsed


@pytest.mark.parametrize(
    "folder, message", [("sample-train.conllu", "cannot make"), (".", "somebody's work")]
)
def test_a_file_in_the_way_is_kept(capsys, folder, message):
    Path("sample-train.conllu").write_text("my edits")
    assert main(["demo", "--out", folder]) == 1
    assert message in capsys.readouterr().err
    assert [path.read_text() for path in Path().iterdir()] == ["my edits"]
