"""The experiments on Nakagawa's paper, on the bundled sample."""

import json
import shutil

import pytest

import gibbsdep
from experiments.common.conjunctions_as_heads import with_conjunctions_as_heads
from experiments.common.treebanks import SAMPLE, find_treebanks
from experiments.nakagawa2007 import accuracy, conjunctions, runs
from experiments.nakagawa2007.__main__ import main
from gibbsdep.treebank.trees import is_tree

SIZES = runs.DataOptions(400, 60)


def test_quick_mode_prints_every_table_and_saves_nothing(capsys, project):
    main(["--quick", "--train-words", "200", "--test-words", "30"])
    printed = capsys.readouterr().out
    for text in (
        "Gain from global features",
        "Child + ancestor",
        "Q alone",
        "Children of NOUN",
        "Conjunctions are heads",
        "As printed",
    ):
        assert text in printed
    assert not [*project.iterdir()]


@pytest.mark.parametrize(
    "variant", [runs.LOCAL, runs.Variant(), runs.Variant(20, ("ancestor",), (("gold_sample", 0),))]
)
def test_a_run_holds_what_the_parser_gives(variant):
    own, settings = (
        runs.TreebankRuns(SAMPLE, SIZES, False),
        {"default": (1, variant.sweeps or 1), **dict(variant.settings)},
    )
    parser = gibbsdep.train(own.train, recipe="nakagawa2007", disable=variant.disable, settings=settings)
    for decoder, parses in own.parses(variant).items():
        parsed = parser.parse_many(own.test, decoder=decoder, local=not variant.sweeps)
        assert parses == [[each.heads, each.labels] for each in parsed]


def test_a_conjunction_becomes_the_head_of_its_conjuncts(sample_train):
    sentence = gibbsdep.Sentence.from_words(
        ["ate", "red", "figs", ",", "nuts", "and", "rice", "."],
        heads=[0, 3, 1, 5, 3, 7, 3, 1],
        labels=["root", "amod", "obj", "punct", "conj", "cc", "conj", "punct"],
    )
    changed = with_conjunctions_as_heads(sentence)
    assert list(changed.heads) == [0, 3, 6, 6, 6, 1, 6, 1]
    assert list(changed.labels) == ["root", "amod", "conj", "punct", "conj", "obj", "conj", "punct"]
    assert all(is_tree(with_conjunctions_as_heads(each).heads) for each in sample_train)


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
        monkeypatch.setattr(runs.TreebankRuns, "_parse", None)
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
