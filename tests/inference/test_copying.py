import copy
import pickle

import pytest
from joblib import Parallel, delayed


@pytest.fixture
def parsed(parser, sample_test):
    return [parser.parse(each, confidence=True) for each in sample_test[:12]]


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda parser: pickle.loads(pickle.dumps(parser))])
def test_a_used_parser_can_be_copied(parser, sample_test, parsed, copied):
    assert list(copied(parser).parse_many(sample_test[:12], confidence=True)) == parsed


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_joblib_maps_parse_over_sentences(parser, sample_test, parsed, backend):
    tasks = (delayed(parser.parse)(each, confidence=True) for each in sample_test[:12])
    assert Parallel(2, backend=backend)(tasks) == parsed
