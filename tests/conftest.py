import logging
from pathlib import Path

import pytest
from filelock import FileLock

import gibbsdep

DATA = Path(gibbsdep.__file__).parent / "data"
#: The files and folders that `make test` leaves to `make test-slow`. A single test takes `@pytest.mark.slow`.
SLOW = [
    "cli/test_demo.py",
    "corpus/test_cluster.py",
    "corpus/test_processes.py",
    "decoding/test_concise_ilp.py",
    "decoding/test_incremental_ilp.py",
    "display/test_page_in_browser.py",
    "experiments/test_benchmarks.py",
    "experiments/test_decoder_papers.py",
    "experiments/test_nakagawa_tables.py",
    "neural/test_recipe.py",
    "papers",
    "test_install.py",
    "test_spacy.py",
    "transformer",
]


@pytest.hookimpl(tryfirst=True)  # before `-m` selects by the marks
def pytest_collection_modifyitems(items):
    for item in items:
        if any(item.path.is_relative_to(Path(__file__).parent / name) for name in SLOW):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def _no_compiling_notice(monkeypatch):
    """Whether it is given depends on the cache."""
    monkeypatch.setattr(
        logging.getLogger("gibbsdep"),
        "filters",
        [lambda record: not record.getMessage().startswith("Compiling")],
    )


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """The record of outputs goes there, and not into the user's."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GIBBSDEP_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def sample_train():
    return gibbsdep.read(DATA / "sample-train.conllu")


@pytest.fixture(scope="session")
def sample_test():
    return gibbsdep.read(DATA / "sample-test.conllu")


@pytest.fixture(scope="session")
def train_once(request, tmp_path_factory):
    """`train_once(name, sentences, **options)` is the path of that model, which only one worker trains."""
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if hasattr(request.config, "workerinput") else own

    def model_file(name, sentences, **options):
        path = shared / f"{name}.model"
        with FileLock(shared / f"{name}.lock"):
            if not path.exists():
                gibbsdep.train(sentences, **options).save(path)
        return path

    return model_file


@pytest.fixture(scope="session")
def model_path(train_once, sample_train):
    return train_once("sample", sample_train, parser_only=True)


@pytest.fixture(scope="session")
def parser(model_path):
    return gibbsdep.load(model_path)


@pytest.fixture(scope="session")
def text_model_path(train_once, sample_train):
    return train_once("text", sample_train)


@pytest.fixture(scope="session")
def text_parser(text_model_path):
    """Unlike `parser`, it has a tokeniser and a tagger."""
    return gibbsdep.load(text_model_path)
