"""Finding treebanks in a folder."""

import hashlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import gibbsdep


class Treebank(NamedTuple):
    name: str
    train: Path
    dev: Path | None
    test: Path

    def checksums(self) -> dict[str, str]:
        files = {"train": self.train, "dev": self.dev, "test": self.test}
        return {split: digest([path]) for split, path in files.items() if path}


_DATA = Path(gibbsdep.__file__).parent / "data"
SAMPLE = Treebank("sample", _DATA / "sample-train.conllu", None, _DATA / "sample-test.conllu")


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


def digest(paths: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]
