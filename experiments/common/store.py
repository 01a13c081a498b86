"""Finished parts of a run, kept so that a broken run goes on where it stopped."""

import functools
import hashlib
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gibbsdep
from experiments.common.treebanks import Treebank, digest

ROOT = Path(__file__).resolve().parents[2]
#: Delete it to start afresh.
WORK = ROOT / "build" / "experiments"


def place_for(name: str, treebank: Treebank, suffix: str) -> Path:
    """Treebanks of one name from two releases get two places."""
    data = hashlib.sha256(json.dumps(treebank.checksums()).encode()).hexdigest()[:12]
    folder = WORK / f"{treebank.name}-{data}"
    folder.mkdir(parents=True, exist_ok=True)
    return folder / f"{name}{suffix}"


def remembered(name: str, treebank: Treebank, measure: Callable[[], Any], any_code: bool = False) -> Any:
    """What `measure` returns, through JSON. It runs again once gibbsdep has changed, unless `any_code`."""
    path = place_for(name, treebank, ".json")
    if path.exists():
        kept = json.loads(path.read_text("utf-8"))
        if any_code or kept["code"] == _code_digest():
            return kept["value"]
    text = json.dumps({"code": _code_digest(), "value": measure()})
    write_whole(path, text)
    return json.loads(text)["value"]


def write_whole(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f".{path.name}.{os.getpid()}")
    unfinished.write_text(text, encoding="utf-8")
    unfinished.replace(path)


@functools.cache
def _code_digest() -> str:
    package = Path(gibbsdep.__file__).parent
    return digest(sorted([*package.rglob("*.py"), *package.with_name("labeler").rglob("*.py")]))
