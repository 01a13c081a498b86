import logging
from pathlib import Path

import pytest

import gibbsdep

DATA = Path(gibbsdep.__file__).parent / "data"


@pytest.fixture(autouse=True)
def _no_compiling_notice(monkeypatch):
    """Whether it is given depends on the cache."""
    monkeypatch.setattr(
        logging.getLogger("gibbsdep"), "filters", [lambda record: "is_notice" not in vars(record)]
    )


@pytest.fixture(scope="session")
def sample_train():
    return gibbsdep.read(DATA / "sample-train.conllu")


@pytest.fixture(scope="session")
def sample_test():
    return gibbsdep.read(DATA / "sample-test.conllu")


@pytest.fixture(scope="session")
def parser(sample_train):
    return gibbsdep.train(sample_train, parser_only=True)


@pytest.fixture(scope="session")
def model_path(parser, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "sample.model"
    parser.save(path)
    return path


@pytest.fixture(scope="session")
def text_parser(sample_train):
    """Unlike `parser`, it has a tokeniser and a tagger."""
    return gibbsdep.train(sample_train)


@pytest.fixture(scope="session")
def text_model_path(text_parser, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "text.model"
    text_parser.save(path)
    return path
