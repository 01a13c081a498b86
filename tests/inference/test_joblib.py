"""A parser's methods under joblib's processes, and their own `jobs`."""

import itertools
import pickle
from collections import Counter

import numpy as np
import pytest
from joblib import Parallel, delayed, parallel_config

from gibbsdep import GibbsdepError, Sentence, to_table
from gibbsdep.inference import parsing

TEXTS = {"a": "She saw him. He left.", "b": "", "c": "The ferry came in late. Nobody minded. We went home."}


@pytest.fixture
def calls(text_parser, sample_test, monkeypatch):
    monkeypatch.setattr(parsing, "_BATCH_WORDS", 5)
    return [
        (text_parser.parse_many, sample_test[:12]),
        (text_parser.parse_text, TEXTS["c"]),
        (text_parser.parse_documents, TEXTS),
    ]


def whole(sentences):
    """The table has what `==` leaves out: the documents' ids and the offsets."""
    sentences = list(sentences)
    return sentences, to_table(sentences)


def test_processes_return_the_streams(calls):
    streams = Parallel(2)(delayed(method)(argument) for method, argument in calls)
    assert [*map(whole, streams)] == [whole(method(argument)) for method, argument in calls]


def test_the_number_of_jobs_changes_nothing(calls):
    for method, argument in calls:
        assert whole(method(argument, jobs=2, confidence=True)) == whole(method(argument, confidence=True))


def test_processes_return_posteriors(text_parser, sample_test):
    sentences = [sample_test[0], Sentence.from_words(sample_test[1].forms)]
    found = Parallel(2)(delayed(text_parser.posterior)(each, seed=3) for each in sentences)
    for theirs, sentence in zip(found, sentences, strict=True):
        ours = text_parser.posterior(sentence, seed=3)
        assert np.array_equal(theirs.marginals, ours.marginals) and theirs.sample(3) == ours.sample(3)
    assert pickle.loads(pickle.dumps(found[0].given(labels={1: "new"}))).best().labels[0] == "new"


def test_errors_and_counts_come_back(parser, sample_test):
    cycle = sample_test[0].with_parse([2, 1, *sample_test[0].heads[2:]], ["_"] * len(sample_test[0]))
    with pytest.raises(GibbsdepError, match="expected a Sentence"):
        Parallel(2)(delayed(parser.parse_many)(each) for each in (["a word"], []))
    with parallel_config("threading"):
        with pytest.raises(GibbsdepError, match="cycle"):
            list(parser.parse_many([cycle], jobs=2, keep_given=True))
        counts = {jobs: Counter() for jobs in (1, 2)}
        for jobs, own in counts.items():
            list(parser.parse_many(sample_test[:3], jobs=jobs, counts=own, decoder="ilp-flow", time_limit=0))
    assert counts[1] == counts[2] and counts[1]["timed_out"]
    with pytest.raises(GibbsdepError, match="jobs must be"):
        parser.parse_many(sample_test, jobs=0)


def test_pickling_a_stream_leaves_it_whole(parser, sample_test):
    stream = parser.parse_many(sample_test[:3])
    next(stream)
    assert (
        list(pickle.loads(pickle.dumps(stream))) == list(stream) == list(parser.parse_many(sample_test[1:3]))
    )


@pytest.mark.usefixtures("calls")
def test_an_endless_input_is_read_only_a_little_ahead(parser, sample_test):
    read = itertools.count()
    with parallel_config("threading"):
        next(parser.parse_many((sample_test[0] for _ in read), jobs=2))
    assert next(read) < 20
