import json

import numpy as np
import pytest

import gibbsdep
from gibbsdep.cli import main
from gibbsdep.evaluation.alignment import align
from gibbsdep.evaluation.conventions import UD
from gibbsdep.evaluation.scored_words import score_words
from gibbsdep.parser import model_of
from gibbsdep.training.held_out_text import _running_text
from gibbsdep.training.outcome import _las_with_interval


def test_the_score_on_a_dev_set_is_that_of_eval_from_text(sample_train, sample_test, tmp_path, capsys):
    for name, sentences in (("train", sample_train[:40]), ("dev", sample_test)):
        gibbsdep.write(sentences, tmp_path / f"{name}.conllu")
    model = str(tmp_path / "my.model")
    assert main(["train", f"{tmp_path}/train.conllu", "--dev", f"{tmp_path}/dev.conllu", "-o", model]) == 0
    printed = capsys.readouterr().err
    assert main(["info", model, "--json"]) == 0
    own = json.loads(capsys.readouterr().out)["held_out_scores"]
    scores = gibbsdep.evaluate(sample_test, gibbsdep.load(model).parse_text(_running_text(sample_test)))
    # Saving rounds the weights, which may move a word or two.
    assert [own["las"], own["upos"], own["lemmas"]] == pytest.approx(
        [scores.las, scores.upos, scores.lemmas], abs=0.4
    )
    assert own["las_low"] < own["las"] < own["las_high"]
    assert f"From plain text, on {own['words']:,} held-out words: LAS {own['las']}" in printed


def test_a_parser_alone_is_scored_from_tagged_words(sample_train):
    own = model_of(gibbsdep.train(sample_train[:40], parser_only=True)).parser.facts["held-out scores"]
    assert (own["given"], own["upos"], own["lemmas"]) == ("tagged words", None, None)
    assert 30 < own["las"] < 100


def test_the_interval_covers_the_score_of_all_the_text(sample_train):
    """Each sentence has its own rate of wrong labels, so errors come in clusters."""
    random = np.random.default_rng(0)
    parses = [
        each.with_parse(each.heads, np.where(random.random(len(each)) < rate, "wrong", each.labels).tolist())
        for each, rate in zip(sample_train, random.beta(1, 2, len(sample_train)), strict=True)
    ]
    truth, held = gibbsdep.evaluate(sample_train, parses).las, []
    for _ in range(300):
        drawn = random.choice(len(parses), 25)
        parse = score_words(align([sample_train[at] for at in drawn], [parses[at] for at in drawn]), UD)
        _, low, high = _las_with_interval(parse, 1)
        held.append(low <= truth <= high)
    assert 0.88 < np.mean(held) < 0.99
