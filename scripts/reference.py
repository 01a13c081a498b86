"""Write the manual's generated pages from the code: python -m scripts.reference"""

import dataclasses
import importlib
import inspect
import io
import re
from collections.abc import Iterator
from contextlib import redirect_stdout
from functools import cached_property
from pathlib import Path
from typing import Any

import griffe

from gibbsdep.cli import main
from gibbsdep.cli.app import COMMANDS
from gibbsdep.model.recipes import RECIPES, find_recipe, imported
from gibbsdep.model.settings import USER_SETTINGS, Schedule

FOLDER = Path(__file__).parents[1] / "docs" / "reference"
PUBLIC_MODULES = (
    "gibbsdep",
    "gibbsdep.evaluation",
    "gibbsdep.decoding",
    "gibbsdep.decoding.constraints",
    "gibbsdep.treebank.reader",
    "gibbsdep.cli",
    "labeler",
)
#: Classes that are not exported, but that public functions return.
RESULTS = (
    "gibbsdep.searching.matches:Match",
    "gibbsdep.auditing.cross_validation:Audit",
    "gibbsdep.auditing.findings:Finding",
    "gibbsdep.sampling.diagnostics:Diagnostics",
    "gibbsdep.posterior.explanation:Explanation",
    "gibbsdep.posterior.explanation:Reason",
    "gibbsdep.evaluation.scores:Scores",
    "gibbsdep.evaluation.comparison:Difference",
    "gibbsdep.evaluation.summary:Stats",
)
_NOTICE = "<!-- Written from the code by `make docs`. Edit the code instead. -->"
_SECTION_TITLES = {"parameters": "Parameters", "other parameters": "Options", "attributes": "Attributes"}


def commands_page() -> Iterator[str]:
    yield "# Commands"
    yield "This is what `--help` prints. An input named `-` is stdin."
    for words in ([], *([name] for name in COMMANDS)):
        with redirect_stdout(io.StringIO()) as printed:
            main([*words, "--help"])
        yield from (f"## {name}" for name in words)
        yield f"```text\n{printed.getvalue().rstrip()}\n```"


def settings_page() -> Iterator[str]:
    yield "# Settings"
    yield (
        "`gibbsdep train --set NAME=VALUE` changes one, and `gibbsdep info` shows a model's. "
        "The defaults were chosen on dev sets, and are the same for all treebanks."
    )
    by_recipe = {name: find_recipe(name).settings.adjustable for name in RECIPES}
    rows = ["| Setting | Default | Meaning |", "|---|---|---|"]
    for name, meaning in USER_SETTINGS.items():
        value = next(own[name] for own in by_recipe.values() if name in own)
        rows.append(f"| `{name}` | {_as_typed(value)} | {meaning} |")
    yield "\n".join(rows)
    yield "## Internal settings"
    yield (
        "These serve experiments, and you should not need them; `gibbsdep/model/settings.py` and each "
        "paper's recipe explain them. A recipe lists those that differ from the default recipe's."
    )
    for recipe, own in by_recipe.items():
        usual = {} if recipe == "default" else by_recipe["default"]
        names = [name for name in own if name not in USER_SETTINGS and own[name] != usual.get(name)]
        yield f"**{recipe}**: " + ", ".join(f"`{name}={_as_typed(own[name])}`" for name in names)


def _as_typed(value: Any) -> str:
    return ",".join(f"{each:g}" for each in (value[:5] if isinstance(value, Schedule) else [value]))


def python_page() -> Iterator[str]:
    yield "# Python"
    yield (
        "Every name here keeps working in later releases. The examples follow `import gibbsdep`, and use"
        " the files of [the tutorial](../tutorial.md#train-your-own-model)."
    )
    described: dict[int, str] = {}
    for module_name in PUBLIC_MODULES:
        module = importlib.import_module(module_name)
        yield f"## {module_name}"
        yield inspect.getdoc(module) or ""
        # Functions come first, since a reader starts from them.
        for name in sorted(module.__all__, key=lambda name: name[0].isupper()):
            found = getattr(module, name)
            if id(found) in described:
                yield f"`{name}` is the same as [`{described[id(found)]}`](#{name.lower()})."
            elif inspect.isclass(found) or inspect.isfunction(found):
                described[id(found)] = f"{module_name}.{name}"
                yield from _entry(name, found)
            else:
                yield f"`{name}` is `{found}`."
    yield "## Results"
    for path in RESULTS:
        yield from _entry(path.partition(":")[2], imported(path))


def public_members(owner: Any) -> dict[str, Any]:
    """Return a class's own methods and properties, as functions."""
    members = {}
    for name, member in vars(owner).items() if inspect.isclass(owner) else ():
        function = getattr(member, "fget", None) or getattr(member, "func", None)
        function = function or getattr(member, "__func__", member)
        if not name.startswith("_") and inspect.isfunction(function):
            members[name] = function
    return members


def sections_of(found: Any) -> list[Any]:
    """A dataclass has its bases' attributes too."""
    options: dict[str, Any] = {
        "warnings": False,
        "returns_multiple_items": False,
        "returns_named_value": False,
    }
    sections = griffe.Docstring(found.__doc__ or "").parse("google", **options)
    if dataclasses.is_dataclass(found) and dataclasses.is_dataclass(base := inspect.getmro(found)[1]):  # type: ignore[arg-type]
        inherited = [item for each in sections_of(base) if each.kind == "attributes" for item in each.value]
        own = [item for each in sections if each.kind == "attributes" for item in each.value]
        sections = [sections[0], griffe.DocstringSectionAttributes(inherited + own)]
    return sections


def _entry(name: str, found: Any, level: str = "###") -> Iterator[str]:
    yield f"{level} {name}"
    sections = sections_of(found)
    if inspect.isfunction(found) or any(section.kind == "parameters" for section in sections):
        yield f"```python\n{name}{_signature(found)}\n```"
    yield from map(_as_markdown, sections)
    members = public_members(found)
    properties = [each for each in members if isinstance(vars(found)[each], property | cached_property)]
    if properties:
        yield "**Properties**"
        yield "\n".join(f"- `{each}`: {inspect.getdoc(members[each])}" for each in properties)
    for each, function in members.items():
        if each not in properties:
            yield from _entry(f"{name}.{each}", function, "####")


def _signature(found: Any) -> str:
    parameters = inspect.signature(found).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name not in ("self", "cls")]
    return str(inspect.Signature(bare))


def _as_markdown(section: Any) -> str:
    kind = section.kind.value
    if kind == "text":
        return section.value
    if kind == "examples":
        return "\n\n".join(f"```pycon\n{code}\n```" for _, code in section.value)
    texts = [re.sub(r"\s+", " ", item.description) for item in section.value]
    if kind == "returns":
        return f"**Returns:** {texts[0]}"
    if kind == "raises":
        errors = (f"`{item.annotation}` {text}" for item, text in zip(section.value, texts, strict=True))
        return "**Raises** " + " ".join(errors)
    lines = (f"- `{item.name}`: {text}" for item, text in zip(section.value, texts, strict=True))
    return "\n".join([f"**{_SECTION_TITLES[kind]}**", "", *lines])


def pages() -> dict[Path, str]:
    written = {"commands.md": commands_page, "settings.md": settings_page, "python.md": python_page}
    return {FOLDER / name: "\n\n".join([_NOTICE, *page()]) + "\n" for name, page in written.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")
