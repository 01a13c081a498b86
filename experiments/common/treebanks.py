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


_ENCODINGS = {"eu_conll07": "windows-1252"}
_DATA = Path(gibbsdep.__file__).parent / "data"
SAMPLE = Treebank("sample", _DATA / "sample-train.conllu", None, _DATA / "sample-test.conllu")


def find_treebanks(folder: Path, names: Sequence[str] = ()) -> list[Treebank]:
    """The subfolders of `folder` that hold `train.*` and `test.*`, perhaps `dev.*`; or those in `names`."""
    found = {}
    for each in sorted(folder.glob("*")):
        train, dev, test = (next(each.glob(f"*{split}.conll*"), None) for split in ("train", "dev", "test"))
        if train and test:
            found[each.name] = Treebank(each.name, _in_utf8(train), dev and _in_utf8(dev), _in_utf8(test))
    missing = [name for name in names if name not in found]
    if missing or not found:
        raise SystemExit(f"{folder}: no subfolder {', '.join(missing)} with a train and a test file in it")
    return [found[name] for name in names or found]


def _in_utf8(path: Path) -> Path:
    """The file, or a converted copy if its treebank is published in another encoding."""
    if (encoding := _ENCODINGS.get(path.parent.name)) is None:
        return path
    copy = Path(__file__).resolve().parents[2] / "build" / "utf-8" / path.parent.name / path.name
    if not copy.exists():
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(path.read_bytes().decode(encoding).encode())
    return copy


def digest(paths: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]
