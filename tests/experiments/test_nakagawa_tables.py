"""The experiments on Nakagawa's paper, on the bundled sample."""

import json
import shutil

import pytest

import gibbsdep
from experiments.common.treebanks import SAMPLE, find_treebanks
from experiments.nakagawa2007 import accuracy, causes, conjunctions, estimation, runs, sweeps, templates

SIZES = runs.Sizes(400, 60)


@pytest.mark.parametrize(
    ("script", "text"),
    [
        (accuracy, "Gain from global features"),
        (templates, "Child + ancestor"),
        (sweeps, "Q alone"),
        (conjunctions, "Children of NOUN"),
        (causes, "Gold tree among the samples"),
        (estimation, "samples=1000"),
    ],
)
def test_quick_mode_prints_and_saves_nothing(script, text, capsys, project):
    script.main(["--quick", "--train-words", "200", "--test-words", "30"])
    assert text in capsys.readouterr().out
    assert not [*project.iterdir()]


def test_a_run_holds_what_the_parser_gives():
    train, test = runs.read_splits(SAMPLE, SIZES, True)
    parser = gibbsdep.train(train, recipe="nakagawa2007")
    parses = runs.run(SAMPLE, SIZES, runs.Variant(sweeps=(500,)))["parses"]
    for name, options in (("local", {"local": True}), ("500", {})):
        for decoder in runs.DECODERS:
            parsed = parser.parse_many(test, decoder=decoder, **options)
            assert parses[f"{name}/{decoder}"] == [[each.heads, each.labels] for each in parsed]


def test_a_folder_gets_the_papers_settings_and_is_resumed(project, monkeypatch, tmp_path):
    for name in ("czech", "other"):
        (tmp_path / name).mkdir()
        shutil.copy(SAMPLE.train, tmp_path / name)
        shutil.copy(SAMPLE.test, tmp_path / name)
    czech, other = (runs.read_splits(each, SIZES, True)[0] for each in find_treebanks(tmp_path))
    assert [each.forms for each in czech] == [each.lemmas for each in other] != [each.forms for each in other]

    arguments, saved = [str(tmp_path), "--train-words", "300", "--test-words", "60"], []
    for _ in range(2):
        accuracy.main(arguments)
        saved.append(json.loads((project / "experiments/nakagawa2007/results/accuracy.json").read_text()))
        monkeypatch.setattr(runs, "run", None)
    assert saved[0] == saved[1] and list(saved[0]["data"]) == ["czech"]
    assert saved[0]["results"]["global"]["chosen"] == saved[0]["results"]["global"]["cle"]


def test_a_family_has_one_weight_wherever_it_stands(sample_train):
    train = sample_train[:80]
    parser, weights = gibbsdep.train(train, recipe="nakagawa2007"), {}
    for sentence in train:
        found = conjunctions.family_weights(parser, sentence)
        for family, head in conjunctions.families(sentence, "NOUN").items():
            weights.setdefault(family, []).append(found[head])
    assert all(len(set(each)) == 1 for each in weights.values())
    assert any(each[0] for each in weights.values() if len(each) >= 5)
