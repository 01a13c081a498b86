"""Whatever a release has offered stays: names, their arguments in their order, commands and flags.

`released_interface.json` lists them. Add to it at a release, and never take anything out.
"""

import importlib
import inspect
import json
import re
import typing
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


@pytest.mark.parametrize("path", RELEASED["results"])
def test_the_fields_of_results_stay(path):
    result = typing.get_type_hints(found_at(path))["return"]
    assert set(RELEASED["results"][path]) <= {*dir(result), *typing.get_type_hints(result)}


def test_parse_options_and_their_defaults_stay(text_parser, sample_test):
    """A signature with `**options` binds any name, so only a call can tell."""
    options, sentence = RELEASED["parse options"], sample_test[0]
    assert text_parser.parse(sentence, **options) == text_parser.parse(sentence)
    assert [*text_parser.parse_text(sentence.text, **options)] == [*text_parser.parse_text(sentence.text)]


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_flags_stay(command, capsys):
    assert main([*command.split(), "--help"]) == 0
    listed = re.findall(r"^  (-.*?)(?:  |$)", capsys.readouterr().out, re.M)
    assert set(RELEASED["flags"][command]) <= set(re.findall(r"--?[a-z][\w-]*", " ".join(listed)))
