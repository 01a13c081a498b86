"""The experiments on Riedel's, Martins's and Corro's papers, on the bundled sample."""

import json
import shutil

import pytest

import gibbsdep
from experiments.common import study
from experiments.common.treebanks import SAMPLE
from experiments.corro2016 import shapes as corro
from experiments.martins2009 import features as martins
from experiments.riedel2006 import constraints as riedel
from experiments.riedel2006 import coordination
from gibbsdep import Sentence


def test_riedel_quick(capsys):
    results = riedel.main(["--quick"])
    own, las = results["treebanks"]["sample"], results["las"]["sample"]
    assert "nsubj" in own["single_labels"] and las["b"] > 50 and las == results["las"]["together"]
    assert own["solver"]["with"]["mean_rounds"] >= 1
    assert [each["tag_accuracy"] == 100 for each in own["coordination"]] == [True, True, False, False]
    assert f"{las['b']:.2f}" in capsys.readouterr().out


def test_martins_quick(capsys):
    results = martins.main(["--quick"])
    own = results["treebanks"]["sample"]
    uas, oracle = [each["uas"] for each in own["columns"]], [each["b"] for each in own["pruning"]]
    assert len(uas) == 6 and min(uas) > 30
    assert results["tests"][0]["sample"]["difference"] == pytest.approx(uas[2] - uas[1])
    assert oracle == sorted(oracle) and oracle[0] < oracle[-1] == 100  # no sentence has over ten words
    assert own["solvers"]["exact"]["same_trees"] == own["solvers"]["exact"]["sentences"]
    assert "full → full, relaxed" in capsys.readouterr().out


def test_corro_quick(capsys):
    own = corro.main(["--quick"])["treebanks"]["sample"]
    assert own["valid_percent"][1:] == [100] * 4
    assert sum(map(sum, own["shapes"])) == pytest.approx(100)
    assert "branch-and-bound" in capsys.readouterr().out


def test_a_label_that_repeats_gets_no_rule():
    sentence = Sentence.from_words(list("abcd")).with_parse([4, 4, 4, 0], ["su", "mod", "mod:x", "root"])
    assert riedel.single_labels([sentence] * 20) == ["su"]


def test_words_mended_and_broken_leave_out_punctuation_as_las_does():
    gold = Sentence.from_words(["a", "b", "c", "."]).with_parse([2, 0, 2, 2], ["su", "root", "obj", "punct"])
    parsed = gold.with_parse([2, 0, 2, 3], ["su", "root", "su", "punct"])
    assert riedel.are_right([gold], [parsed]) == [True, True, False]


@pytest.mark.filterwarnings("ignore:.*empty, but the model")
def test_the_rules_for_coordination_catch_what_they_name(sample_train):
    parser = gibbsdep.train(sample_train[:20], recipe="riedel2006", settings={"online_epochs": 1})
    rules = coordination.rules_of(coordination.Scheme("conj", ("NOUN",), ("VERB",), "and")).values()

    def breaches(last_tag, heads, labels):
        words = ["cats", "and", "purr"]
        sentence = Sentence.from_words(words, lemmas=words, upos=["NOUN", "CCONJ", last_tag])
        return [coordination.is_in_breach(parser, sentence.with_parse(heads, labels), each) for each in rules]

    assert breaches("NOUN", [2, 0, 2], ["conj", "root", "conj"]) == [False, False]
    assert breaches("VERB", [2, 0, 2], ["conj", "root", "conj"]) == [True, False]
    assert breaches("VERB", [2, 0, 2], ["nsubj", "root", "conj"]) == [False, True]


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
    assert json.loads(saved.read_text())["results"] == first
    monkeypatch.delattr(study.StudySize, "train")
    assert corro.main(arguments) == first
