"""A model by its treebank's name: `ud:en_ewt` is fetched and trained once, and then kept in the cache."""

from pathlib import Path

from filelock import FileLock, Timeout

from gibbsdep.files import explained
from gibbsdep.model.container import FORMAT_VERSION
from gibbsdep.model.storage import load_model, save_model
from gibbsdep.reporting.terminal import notify, progress_bar
from gibbsdep.training.outcome import held_out_score
from gibbsdep.treebank.fetch import FetchedTreebank, fetch_for_training, show_licence

#: In the treebank's folder. A release that writes another format keeps a model of its own.
MODEL_FILE = f"format-{FORMAT_VERSION}.model"
_FEW_WORDS = 10_000


def named_model(name: str) -> Path:
    """Return the cached model of a treebank or a language, trained now if need be, and say how good it is."""
    treebank = fetch_for_training(name)
    path = treebank.folder / MODEL_FILE
    if not path.exists():
        lock = FileLock(treebank.folder / "training.lock")
        with explained(str(treebank.folder)):
            try:
                held = lock.acquire(blocking=False)
            except Timeout:
                notify(f"Waiting for another process, which is training a model of {treebank.name}.")
                held = lock.acquire()
        with held:
            if not path.exists():
                _train(treebank, path)
    parser = load_model(path).parser
    size = f"{parser.facts['sentences']:,} sentences ({parser.facts['words']:,} words)"
    few = ", which is too little for trees that you can rely on" * (parser.facts["words"] < _FEW_WORDS)
    notify(f"The model of {treebank.name} learned from {size}{few}.{held_out_score(parser)}")
    return path


def _train(treebank: FetchedTreebank, path: Path) -> None:
    from gibbsdep.training.new_model import train_model
    from gibbsdep.training.options import TrainingOptions
    from gibbsdep.training.sources import read_treebanks

    show_licence(treebank)
    notify(
        f"Training a model of {treebank.name} on all cores, which takes some minutes. It is kept as {path}."
    )
    sentences, dev = (
        read_treebanks([str(each)] if each else [], None, True)[0] for each in (treebank.train, treebank.dev)
    )
    with progress_bar(prefix="Training: ") as progress:
        model = train_model(sentences, TrainingOptions(jobs=-1), dev or None, progress=progress)
    save_model(model, path)
