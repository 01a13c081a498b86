"""Imports point up the list of layers in docs/architecture.md."""

import ast
import importlib
import importlib.util
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

#: A part may import the parts in its own layer and in earlier ones.
LAYERS = [
    ["labeler"],
    ["errors", "files", "trees", "progress", "jit", "segments", "folds", "regression", "saved"],
    ["treebank"],
    ["features", "sampling"],
    ["decoding"],
    ["tokenising"],
    ["tagging"],
    ["neural"],
    ["model"],
    ["inference", "posterior", "parser"],
    ["training"],
    ["papers"],
    ["corpus", "evaluation", "auditing", "display", "spacy_component"],
    ["cli"],
    ["__init__", "__main__"],
]
LAYER_OF = {part: number for number, parts in enumerate(LAYERS) for part in parts}
#: Allowed only inside a function. The papers' recipes need no entry: they are imported by name.
LATE_IMPORTS = {("posterior", "display")}
PUBLIC_MODULES = ("gibbsdep", "gibbsdep.decoding", "gibbsdep.decoding.constraints", "gibbsdep.evaluation")


def imports_in(source, package=""):
    """The dotted name of everything imported, and whether that happens inside a function."""
    tree = ast.parse(source)
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    late = {inner for function in functions for inner in ast.walk(function)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, node in late) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from ((f"{module}.{alias.name}", node in late) for alias in node.names)


def part_of(name):
    """None for another project's module."""
    package, part, *_ = [*name.split("."), "__init__"]
    if package == "gibbsdep":
        return part if part in LAYER_OF else "__init__"
    return "labeler" if package == "labeler" else None


def wrong_imports(part, source, package=""):
    return [
        name
        for name, is_late in imports_in(source, package)
        if (other := part_of(name)) and LAYER_OF[other] > LAYER_OF[part]
        if not (is_late and (part, other) in LATE_IMPORTS)
    ]


def test_imports_point_up_the_layers():
    wrong = {}
    for path in sorted([*ROOT.glob("gibbsdep/**/*.py"), *ROOT.glob("labeler/*.py")]):
        names = path.relative_to(ROOT).with_suffix("").parts
        part = names[1] if names[0] == "gibbsdep" else "labeler"
        assert part in LAYER_OF, f"give {part} a layer, here and in docs/architecture.md"
        if found := wrong_imports(part, path.read_text("utf-8"), ".".join(names[:-1])):
            wrong["/".join(names)] = found
    assert wrong == {}


@pytest.mark.parametrize(
    ("source", "is_wrong"),
    [
        ("from gibbsdep.treebank import reader", False),
        ("from gibbsdep import trees", False),
        ("def f():\n    from gibbsdep.display import svg", False),
        ("from gibbsdep.display import svg", True),
        ("from ..papers import online", True),
        ("from gibbsdep import parse_files", True),
        ("def f():\n    import gibbsdep.cli", True),
    ],
)
def test_the_check_tells_right_from_wrong(source, is_wrong):
    assert bool(wrong_imports("posterior", source, "gibbsdep.posterior")) == is_wrong


def test_experiments_reach_internals_through_one_file():
    public = {f"{name}.{each}" for name in PUBLIC_MODULES for each in importlib.import_module(name).__all__}
    wrong = [
        (path.name, name)
        for path in sorted(ROOT.glob("experiments/**/*.py"))
        if path != ROOT / "experiments" / "internals.py"
        for name, _ in imports_in(path.read_text("utf-8"))
        if name.startswith("gibbsdep.") and name not in public
    ]
    assert wrong == []
