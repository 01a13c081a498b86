"""Several treebanks at once: their schemes must agree, and each gets its own score."""

from dataclasses import replace

import pytest

import gibbsdep
from gibbsdep.model.description import describe
from gibbsdep.parser import model_of
from gibbsdep.training.schemes import clashing_columns


def two_files(folder, sentences, change):
    gibbsdep.write(sentences[:40], folder / "own.conllu")
    gibbsdep.write(map(change, sentences[40:90]), folder / "other.conllu")
    return [*gibbsdep.read(folder / "own.conllu"), *gibbsdep.read(folder / "other.conllu")]


def renamed(column, names):
    return lambda each: replace(
        each, **{column: [names.get(value, value) for value in getattr(each, column)]}
    )


@pytest.mark.parametrize(
    ("change", "named"),
    [(renamed("labels", {"obj": "dobj"}), "DEPREL"), (renamed("upos", {"NOUN": "n", "VERB": "v"}), "UPOS")],
)
def test_files_in_clashing_schemes_are_refused(tmp_path, sample_train, change, named):
    with pytest.raises(
        gibbsdep.GibbsdepError, match=rf"\.conllu has .* where .*\.conllu has .*{named} columns"
    ):
        gibbsdep.train(two_files(tmp_path, sample_train, change))


def test_languages_may_use_different_values_of_ud(tmp_path, sample_train):
    assert clashing_columns(two_files(tmp_path, sample_train, renamed("labels", {"det": "clf"})), ()) == []


def test_clashing_xpos_is_left_out_and_each_file_is_scored_alone(tmp_path, sample_train):
    sentences = two_files(
        tmp_path, sample_train, lambda each: replace(each, xpos=[*map(str.lower, each.xpos)])
    )
    with pytest.warns(gibbsdep.GibbsdepWarning, match="trained without XPOS"):
        described = describe(model_of(gibbsdep.train(sentences)))
    assert "xpos" not in described["columns"]
    own, (other,) = described["held_out_scores"], described["held_out_scores"]["other_files"]
    assert (own["file"], other["file"]) == (1, 2)
    assert own["sentences"] + other["sentences"] == 25  # the first fold
