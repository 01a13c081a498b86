"""The experiments on Riedel's, Martins's and Corro's papers, on the bundled sample."""

import json
import shutil

import pytest

from experiments.common import decoder_papers
from experiments.common.treebanks import SAMPLE
from experiments.corro2016 import shapes as corro
from experiments.martins2009 import features as martins
from experiments.riedel2006 import constraints as riedel
from gibbsdep import Sentence


def test_riedel_quick(capsys):
    own = riedel.main(["--quick"])["sample"]
    assert "nsubj" in own["single_labels"] and own["las"]["b"] > 50
    assert own["solver"]["with"]["mean_rounds"] >= 1
    assert f"{own['las']['b']:.2f}" in capsys.readouterr().out


def test_martins_quick(capsys):
    own = martins.main(["--quick"])["sample"]
    assert len(own["uas"]) == 5 and min(own["uas"]) > 30
    assert own["tests"][0]["difference"] == pytest.approx(own["uas"][1] - own["uas"][0])
    assert "full → full, relaxed" in capsys.readouterr().out


def test_corro_quick(capsys):
    own = corro.main(["--quick"])["sample"]
    assert own["valid_percent"][1:] == [100] * 4
    assert sum(map(sum, own["shapes"])) == pytest.approx(100)
    assert "branch-and-bound" in capsys.readouterr().out


def test_a_label_that_repeats_gets_no_rule():
    sentence = Sentence.from_words(list("abcd")).with_parse([4, 4, 4, 0], ["su", "mod", "mod:x", "root"])
    assert riedel.single_labels([sentence] * 20) == ["su"]


def test_a_run_on_a_folder_fills_the_docs_and_resumes(project, tmp_path, monkeypatch):
    (tmp_path / "data/dutch").mkdir(parents=True)
    for path in (SAMPLE.train, SAMPLE.test):
        shutil.copy(path, tmp_path / "data/dutch")
    page = project / "README.md"
    page.write_text("<!-- table:corro-accuracy -->\n<!-- /table -->\n")
    arguments = [str(tmp_path / "data"), "--train-words", "300", "--epochs", "1"]
    first = corro.main(arguments)
    assert "`--train-words 300`" in page.read_text("utf-8") and "77.30" in page.read_text("utf-8")
    saved = project / "experiments/corro2016/results/shapes.json"
    assert json.loads(saved.read_text())["results"]["treebanks"] == first
    monkeypatch.delattr(decoder_papers.Size, "train")
    assert corro.main(arguments) == first
