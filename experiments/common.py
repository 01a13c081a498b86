"""What the experiments share: finding treebanks, keeping models and results, filling tables in the docs."""

import functools
import hashlib
import json
import platform
import re
from collections.abc import Callable, Iterable, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import gibbsdep

ROOT = Path(__file__).resolve().parent.parent
RESULTS = ROOT / "experiments" / "results"
#: Models and unfinished runs. Delete it to start afresh.
WORK = ROOT / "build" / "experiments"

_PACKAGE = Path(gibbsdep.__file__).parent
_MODEL_SOURCES = (
    "features",
    "papers",
    "sampling",
    "training",
    "model",
    "inference",
    "decoding",
    "../labeler",
)


class Treebank(NamedTuple):
    name: str
    train: Path
    dev: Path | None
    test: Path

    def checksums(self) -> dict[str, str]:
        files = {"train": self.train, "dev": self.dev, "test": self.test}
        return {split: _digest([path]) for split, path in files.items() if path}


SAMPLE = Treebank(
    "sample", _PACKAGE / "data" / "sample-train.conllu", None, _PACKAGE / "data" / "sample-test.conllu"
)


def find_treebanks(folder: Path, names: Sequence[str] = ()) -> list[Treebank]:
    """The subfolders of `folder` that hold `train.*` and `test.*`, perhaps `dev.*`; or those in `names`."""
    found = {}
    for each in sorted(folder.glob("*")):
        train, dev, test = (next(each.glob(f"*{split}.conll*"), None) for split in ("train", "dev", "test"))
        if train and test:
            found[each.name] = Treebank(each.name, train, dev, test)
    missing = [name for name in names if name not in found]
    if missing or not found:
        raise SystemExit(f"{folder}: no subfolder {', '.join(missing)} with a train and a test file in it")
    return [found[name] for name in names or found]


def trained_model(treebank: Treebank, **options: Any) -> Path:
    """A model file from `gibbsdep.train`, made only if this code has not yet made it from these data."""
    path = WORK / "models" / f"{treebank.name}-{_key(treebank, options)}.model"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        dev = gibbsdep.read(treebank.dev) if treebank.dev else None
        gibbsdep.train(gibbsdep.read(treebank.train), dev=dev, **options).save(path)
    return path


def remembered(name: str, treebank: Treebank, measure: Callable[[], Any]) -> Any:
    """What `measure` returns, kept as JSON so that a broken run goes on where it stopped."""
    path = WORK / "parts" / f"{name}-{treebank.name}-{_key(treebank, {})}.json"
    if not path.exists():
        _write(path, json.dumps(measure()))
    return json.loads(path.read_text(encoding="utf-8"))


def save_results(name: str, results: Any, treebanks: Iterable[Treebank] = (), seed: int = 0) -> None:
    record = {
        "seed": seed,
        "versions": {"python": platform.python_version()}
        | {package: metadata.version(package) for package in ("gibbsdep", "numba", "numpy", "scipy")},
        "data": {treebank.name: treebank.checksums() for treebank in treebanks},
        "results": results,
    }
    _write(RESULTS / f"{name}.json", json.dumps(record, indent=1) + "\n")


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """The first column is set left and the rest right. Floats get one decimal."""
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    cells = [[f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in line] for line in lines]
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def write_table(name: str, markdown: str) -> None:
    """Print the table, and put it between `<!-- table:NAME -->` and `<!-- /table -->` in the docs."""
    print(markdown, end="\n\n")
    place = re.compile(rf"(<!-- table:{re.escape(name)} -->\n).*?(<!-- /table -->)", re.DOTALL)
    for page in (ROOT / "docs").glob("*.md"):
        text, count = place.subn(lambda match: f"{match[1]}{markdown}\n{match[2]}", page.read_text("utf-8"))
        if count:
            _write(page, text)


def _key(treebank: Treebank, options: dict[str, Any]) -> str:
    text = json.dumps([_code_digest(), treebank.checksums(), options], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:12]


@functools.cache
def _code_digest() -> str:
    places = [_PACKAGE / source for source in _MODEL_SOURCES]
    return _digest(path for place in places for path in (sorted(place.rglob("*.py")) or [place]))


def _digest(paths: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f".{path.name}.tmp")
    unfinished.write_text(text, encoding="utf-8")
    unfinished.replace(path)
