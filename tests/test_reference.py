"""The generated reference is current, every public name is described in full, and its examples run."""

import dataclasses
import doctest
import importlib
import inspect
import shutil
from functools import cached_property

import pytest

import gibbsdep
from gibbsdep.decoding import DECODERS, _load
from gibbsdep.inference.options import ParseKeywords
from gibbsdep.model.recipes import imported
from gibbsdep.treebank.sample import SAMPLE_TEST, SAMPLE_TRAIN
from scripts import reference


def public_objects():
    found = {path.partition(":")[2]: imported(path) for path in reference.RESULTS}
    for module in map(importlib.import_module, reference.PUBLIC_MODULES):
        found |= {name: getattr(module, name) for name in module.__all__}
    found = {name: each for name, each in found.items() if inspect.isclass(each) or inspect.isfunction(each)}
    for name, owner in list(found.items()):
        for member, function in reference.public_members(owner).items():
            is_property = isinstance(vars(owner)[member], property | cached_property)
            found[f"{name}.{member}"] = vars(owner)[member] if is_property else function
    return found


PUBLIC = public_objects()


def described(found, kind):
    sections = [each for each in reference.sections_of(found) if each.kind == kind]
    return [item.name.lstrip("*") for section in sections for item in section.value]


def test_the_generated_pages_are_current(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    for path, text in reference.pages().items():
        assert path.read_text("utf-8") == text, "run `make docs`"


@pytest.mark.parametrize("name", PUBLIC)
def test_parameters_fields_and_results_are_described(name):
    found = PUBLIC[name]
    assert found.__doc__
    if inspect.isfunction(found):
        signature = inspect.signature(found)
        assert described(found, "parameters") == [
            each for each in signature.parameters if each not in ("self", "cls")
        ]
        assert bool(described(found, "returns")) == (signature.return_annotation is not None)
    elif dataclasses.is_dataclass(found) or hasattr(found, "_fields"):
        public = {name for name in inspect.signature(found).parameters if not name.startswith("_")}
        assert {*described(found, "attributes"), *described(found, "parameters")} == public


def test_every_option_is_described():
    assert set(described(gibbsdep.Parser.parse, "other parameters")) == ParseKeywords.__optional_keys__
    options = {name for decoder in DECODERS[2:] for name in _load(decoder)[1]}
    assert set(described(PUBLIC["solve"], "other parameters")) == options


@pytest.mark.parametrize("name", [name for name, found in PUBLIC.items() if ">>>" in found.__doc__])
def test_examples_give_what_they_show(name, text_model_path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for source, copy in (
        (SAMPLE_TRAIN, "train.conllu"),
        (SAMPLE_TEST, "test.conllu"),
        (text_model_path, "my.model"),
    ):
        shutil.copy(source, copy)
    examples = doctest.DocTestParser().get_doctest(
        PUBLIC[name].__doc__, {"gibbsdep": gibbsdep}, name, None, 0
    )
    assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples).failed
