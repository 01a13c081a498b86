"""The benchmarks' command, on the bundled sample."""

import json
import shutil

import pytest

import gibbsdep
from experiments.benchmarks import run
from experiments.benchmarks.__main__ import main
from experiments.common import store
from experiments.common.processes import Usage
from experiments.common.treebanks import SAMPLE
from experiments.common.udtools import validation_errors


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "data" / "en_ewt").mkdir(parents=True)
    for path in (SAMPLE.train, SAMPLE.test):
        shutil.copy(path, tmp_path / "data" / "en_ewt")
    return str(tmp_path / "data")


@pytest.fixture
def trainings(monkeypatch, model_path):
    """The commands that would have trained a model. Each gets the sample's model."""
    commands = []

    def copy_model(command):
        commands.append(command)
        shutil.copy(model_path, command[-1])
        return Usage(1.0, 1.0, 1.0)

    monkeypatch.setattr(run, "run_measured", copy_model)
    monkeypatch.setattr(run, "_compile_training", lambda: None)
    return commands


def test_benchmarks_share_a_model_and_fill_their_tables(project, folder, trainings, parser, sample_test):
    (project / "README.md").write_text("<!-- table:accuracy -->\n<!-- /table -->\n")
    main([folder, "accuracy", "without_dev", "given_arcs", "--only", "en_ewt", "--save"])
    las = gibbsdep.evaluate(sample_test, parser.parse_many(sample_test)).las
    saved = json.loads((project / "experiments/benchmarks/results/accuracy.json").read_text())
    assert saved["results"]["en_ewt"]["default"]["las"] == round(las, 2)
    assert f"| {las:.2f} |" in (project / "README.md").read_text("utf-8")
    assert len(trainings) == 1


def test_a_change_of_code_trains_anew_unless_models_are_kept(project, folder, trainings, monkeypatch):
    def trainings_after(code, *flags):
        monkeypatch.setattr(store, "_code_digest", lambda: code)
        main([folder, "without_dev", "--only", "en_ewt", *flags])
        return len(trainings)

    counts = [trainings_after("a"), trainings_after("b", "--keep", "models"), trainings_after("b")]
    assert [*counts, trainings_after("c")] == [1, 1, 2, 3]
    assert not (project / "experiments").exists()


def test_the_validators_errors_are_counted(tmp_path):
    path = tmp_path / "one.conllu"
    sentence = "# sent_id = 1\n# text = Go\n1\tGo\tgo\t{}\t_\t_\t0\troot\t_\t_\n\n"
    for tag, errors in (("VERB", 0), ("VB", 1)):
        path.write_text(sentence.format(tag))
        assert validation_errors(path, level=2).total() == errors
