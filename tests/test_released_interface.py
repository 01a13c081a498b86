"""Whatever a release has offered stays: names, their arguments in their order, commands and flags.

`released_interface.json` lists them. Add to it at a release, and never take anything out.
"""

import importlib
import inspect
import json
import re
from pathlib import Path

import pytest

from gibbsdep.cli import main

RELEASED = json.loads(Path(__file__).with_name("released_interface.json").read_text("utf-8"))


def found_at(path):
    module, _, names = path.partition(":")
    found = importlib.import_module(module)
    for name in names.split("."):
        found = getattr(found, name)
    return found


@pytest.mark.parametrize("module", RELEASED["exports"])
def test_exports_stay(module):
    assert set(RELEASED["exports"][module]) <= set(importlib.import_module(module).__all__)


@pytest.mark.parametrize("path", RELEASED["names"])
def test_names_and_arguments_stay(path):
    found, arguments = found_at(path), RELEASED["names"][path]
    if arguments is None:
        return
    positional, by_keyword = arguments
    signature = inspect.signature(found)
    assert list(signature.parameters)[: len(positional)] == positional
    signature.bind(*positional, **dict.fromkeys(by_keyword))


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_flags_stay(command, capsys):
    assert main([command, "--help"]) == 0
    listed = re.findall(r"^  (-.*?)(?:  |$)", capsys.readouterr().out, re.M)
    assert set(RELEASED["flags"][command]) <= set(re.findall(r"--?[a-z][\w-]*", " ".join(listed)))
