import itertools

import pytest

from gibbsdep.model.storage import load_model


@pytest.fixture(scope="session")
def model(model_path):
    return load_model(model_path)


@pytest.fixture(scope="session")
def text_model(text_model_path):
    return load_model(text_model_path)


@pytest.fixture(scope="session")
def corpus(sample_train, tmp_path_factory):
    """About twenty blocks."""
    path = tmp_path_factory.mktemp("corpus") / "corpus.conllu"
    path.write_text("".join(map(str, sample_train)) * 3, encoding="utf-8")
    return path


@pytest.fixture(scope="session")
def expected(parser, sample_train):
    """The corpus parsed with `local`, without the runner."""
    return "".join(map(str, parser.parse_many(sample_train, local=True, confidence=True))).encode() * 3


@pytest.fixture(scope="session")
def prose(sample_train):
    """Paragraphs of a few lines, with all sorts of gaps between them."""
    gaps = itertools.cycle([" ", "\n", "  ", "\n\n", " ", "\n", "\n\n\n", " ", "\n\n\u3000", "\n \n", "\n"])
    return "Café. " + "".join(sentence.text + next(gaps) for sentence in sample_train)
