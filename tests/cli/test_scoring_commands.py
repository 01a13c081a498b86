import json

import pytest

from gibbsdep.cli import main
from gibbsdep.cli.app import COMMANDS


def text(head=1, label="obj", misc="_"):
    return f"1\tčte\t_\tVERB\t_\t_\t0\troot\t_\t_\n2\třeč\t_\tNOUN\t_\t_\t{head}\t{label}\t_\t{misc}\n\n"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gold").write_text(text(), encoding="utf-8")
    (tmp_path / "parsed").write_text(text(label="obj:x", misc="HeadProb=0.75"), encoding="utf-8")
    (tmp_path / "subtyped").write_text(text(label="obj:x"), encoding="utf-8")
    (tmp_path / "wrong").write_text(text(head=0), encoding="utf-8")
    (tmp_path / "legacy").write_text(text(), encoding="iso-8859-2")
    (tmp_path / "empty").touch()


@pytest.mark.parametrize("flags, las", [([], 100), (["--convention", "conll2007"], 50)])
def test_eval_json(capsys, flags, las):
    assert main(["eval", "gold", "parsed", "--json", *flags]) == 0
    scores = json.loads(capsys.readouterr().out)
    assert (scores["uas"], scores["las"], scores["head_calibration"]["error"]) == (100, las, 25)


@pytest.mark.parametrize(
    "command, row",
    [
        ("eval gold wrong", "UAS 50.00"),
        ("eval gold parsed", "obj 1 1 100.00 100.00 100.00 100.00"),
        ("eval gold parsed", "obj:x 0 1 - 0.00 - 0.00"),
        ("eval subtyped gold", "obj:x 1 0 100.00 - 0.00 0.00"),
        ("eval subtyped parsed", "obj:x 1 1 100.00 100.00 100.00 100.00"),
        ("eval gold parsed", "70-80% 1 75.00 100.00"),
        ("compare gold wrong parsed", "UAS 50.00 100.00 +50.00 +50.00 to +50.00 1.0000"),
        ("stats wrong", "Trees with 2 roots 1 100.00"),
        ("stats empty", "Sentences 0"),
    ],
)
def test_tables(capsys, command, row):
    assert main(command.split()) == 0
    assert row.split() in [line.split() for line in capsys.readouterr().out.splitlines()]


def test_compare_and_stats_json(capsys):
    assert main(["compare", "gold", "parsed", "wrong", "--json"]) == main(["stats", "gold", "--json"]) == 0
    comparison, totals = map(json.loads, capsys.readouterr().out.splitlines())
    assert (comparison["las"]["difference"], totals["words"]) == (-50, 2)


@pytest.mark.parametrize("parsed", ["gold", "legacy"])
def test_encoding_does_not_garble_a_utf8_parse(capsys, parsed):
    assert main(["eval", "legacy", parsed, "--encoding", "iso-8859-2", "--json"]) == 0
    out, err = capsys.readouterr()
    assert (json.loads(out)["las"], err) == (100, "")


def test_labels_are_neither_markup_nor_escapes(tmp_path, capsys):
    label = "[/b][red]:smile:\x1b[2J\x9b"
    (tmp_path / "odd").write_text(text(label=label), encoding="utf-8")
    assert main(["eval", "odd", "odd", "--convention", "conll2007"]) == 0
    assert r"[/b][red]:smile:\x1b[2J\x9b" in capsys.readouterr().out
    assert main(["eval", "odd", "odd", "--convention", "conll2007", "--json"]) == 0
    out = capsys.readouterr().out
    assert label in json.loads(out)["by_relation"] and out.strip().isprintable()


@pytest.mark.parametrize(
    "command, status, message",
    [
        ("eval gold missing", 1, "missing"),
        ("stats no\x1bfile", 1, r"no\x1bfile"),
        ("eval gold empty", 1, "gold:1"),
        ("", 2, "Commands:"),
        ("evaluate", 2, "No such command"),
        ("eval gold", 2, "PARSED"),
        ("eval - -", 2, "only one"),
        ("eval gold gold --convention x", 2, "conll2006"),
        ("stats gold --encoding hex", 2, "unknown encoding"),
        ("compare gold gold gold --seed -1", 2, "--seed"),
    ],
)
def test_refusals(capsys, command, status, message):
    assert main(command.split()) == status
    out, err = capsys.readouterr()
    assert out == "" and message in err


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_examples(capsys, name):
    assert main([name, "--help"]) == 0
    assert f"gibbsdep {name}" in capsys.readouterr().out.partition("Examples:")[2]


def test_version(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out.startswith("gibbsdep 0.")
