"""A model by its treebank's name: `ud:en_ewt` is fetched and trained once, and then kept in the cache."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gibbsdep.files import explained
from gibbsdep.model.container import FORMAT_VERSION
from gibbsdep.terminal import notify, progress_bar
from gibbsdep.treebank.fetch import FetchedTreebank, fetch_for_training, show_licence

#: In the treebank's folder. A release that writes another format keeps a model of its own.
MODEL_FILE = f"format-{FORMAT_VERSION}.model"


def named_model(name: str) -> Path:
    """The cached model of a treebank or of a language, which is trained now if there is none."""
    treebank = fetch_for_training(name)
    path = treebank.folder / MODEL_FILE
    if not path.exists():
        with _one_process_at_a_time(treebank):
            if not path.exists():
                _train(treebank, path)
    return path


def _train(treebank: FetchedTreebank, path: Path) -> None:
    from gibbsdep.training.entry import train
    from gibbsdep.training.sources import read_treebanks

    show_licence(treebank)
    notify(
        f"Training a model of {treebank.name} on all cores, which takes some minutes. It is kept as {path}."
    )
    sentences, dev = (
        read_treebanks([str(each)], None, True)[0] if each else None
        for each in (treebank.train, treebank.dev)
    )
    with progress_bar() as report:
        parser = train(
            sentences or [], dev=dev, jobs=-1, progress=lambda stage, done: report(f"Training: {stage}", done)
        )
    parser.save(path)


@contextmanager
def _one_process_at_a_time(treebank: FetchedTreebank) -> Iterator[None]:
    """The lock ends with its process. Where the system has none, both train, and the later file stays."""
    with explained(str(treebank.folder)):
        lock = open(treebank.folder / "training.lock", "ab")  # noqa: SIM115
    with lock:
        with suppress(ImportError, OSError):
            import fcntl

            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                notify(f"Waiting for another process, which is training a model of {treebank.name}.")
                fcntl.flock(lock, fcntl.LOCK_EX)
        yield
