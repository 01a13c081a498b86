from dataclasses import replace

import gibbsdep
from gibbsdep.model.settings import Settings
from gibbsdep.parser import model_of
from gibbsdep.training import parser_trainer, steps
from gibbsdep.training.job import TrainingJob
from gibbsdep.training.silver import GOLD_REPEATS, silver_sentences


def test_a_teachers_parses_improve_a_model_of_few_sentences(text_parser, sample_train, sample_test):
    gold, text = sample_train[:20], " ".join(each.text for each in sample_train[20:160])
    alone, taught = (
        gibbsdep.evaluate(
            sample_test, gibbsdep.train(gold, silver=silver).parse_many(sample_test, retag=True)
        )
        for silver in (None, text_parser.parse_text(text, confidence=True))
    )
    assert taught.las > alone.las + 10 and taught.upos > alone.upos + 3


def test_only_gold_sentences_calibrate(sample_train, monkeypatch):
    seen, gold = [], sample_train[:30]
    monkeypatch.setattr(steps, "calibrate", lambda model, batches, seed: seen.extend(batches))
    parser = gibbsdep.train(gold, silver=sample_train[30:90], parser_only=True)
    held_out = [sentence for batch in seen for sentence in batch.sentences]
    assert len(held_out) > 10 and all(each in gold for each in held_out)
    assert model_of(parser).parser.facts["silver words"] == sum(map(len, sample_train[30:90]))


def test_doubtful_heads_and_copies_of_gold_sentences_go(sample_train):
    first, second = sample_train[:2]
    notes = ["HeadProb=0.200|LabelProb=1.000", "SpaceAfter=No|HeadProb=0.990", *["_"] * (len(second) - 2)]
    (kept,) = silver_sentences([first, replace(second, misc=notes)], [first])
    assert list(kept.heads) == [None, *second.heads[1:]]


def test_gold_sentences_weigh_more_and_fill_every_fold(sample_train):
    job = TrainingJob(sample_train[:200], [], 0, 1, print, False, silver_count=192)
    folds, repeats = parser_trainer.folds_and_repeats(job, Settings())
    assert set(folds[:8]) == {0, 1, 2, 3} and repeats.tolist() == [GOLD_REPEATS] * 8 + [1] * 192
    assert GOLD_REPEATS > 1
