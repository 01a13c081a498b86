"""Imports point up the layers of docs/method/architecture.md, with no circles."""

import ast
import importlib
import importlib.util
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

ROOT = Path(__file__).parents[1]
SOURCE_FOLDERS = ("gibbsdep", "labeler", "experiments")

#: A part may import the parts in its own layer and in earlier ones.
LAYERS = [
    ["errors", "files", "reporting", "numerics"],
    ["labeler"],
    ["treebank"],
    ["features", "sampling"],
    ["decoding"],
    ["tokenising"],
    ["tagging"],
    ["neural"],
    ["transformer"],
    ["model"],
    ["inference", "posterior", "parser"],
    ["evaluation"],
    ["training"],
    ["papers"],
    ["searching"],
    ["corpus", "auditing", "display", "spacy_component"],
    ["serving", "precompiling"],
    ["cli"],
    ["__init__", "__main__"],
]
LAYER_OF = {part: number for number, parts in enumerate(LAYERS) for part in parts}
#: Allowed only inside a function. The papers' recipes need no entry: they are imported by name.
LATE_IMPORTS = {("posterior", "display"), ("treebank", "display"), ("parser", "training")}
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
    for path in sorted([*ROOT.glob("gibbsdep/**/*.py"), *ROOT.glob("labeler/**/*.py")]):
        names = path.relative_to(ROOT).with_suffix("").parts
        part = names[1] if names[0] == "gibbsdep" else "labeler"
        assert part in LAYER_OF, f"give {part} a layer, here and in docs/method/architecture.md"
        if found := wrong_imports(part, path.read_text("utf-8"), ".".join(names[:-1])):
            wrong["/".join(names)] = found
    assert wrong == {}


@pytest.mark.parametrize(
    ("source", "is_wrong"),
    [
        ("from gibbsdep.treebank import reader", False),
        ("from gibbsdep.treebank import trees", False),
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


def sources():
    """Each module's name, its package's, and its text."""
    for path in sorted(path for top in SOURCE_FOLDERS for path in ROOT.glob(f"{top}/**/*.py")):
        names = path.relative_to(ROOT).with_suffix("").parts
        yield ".".join(names).removesuffix(".__init__"), ".".join(names[:-1]), path.read_text("utf-8")


def import_circles(modules):
    """The sets of modules that import each other, counting imports in functions and for type checking."""
    names = [name for name, _, _ in modules]
    imports = np.zeros((len(names), len(names)), bool)
    for number, (_, package, source) in enumerate(modules):
        for name, _ in imports_in(source, package):
            module = name if name in names else name.rpartition(".")[0]
            if module in names:
                imports[number, names.index(module)] = True
    count, components = connected_components(imports, connection="strong")
    groups = [[names[number] for number in np.flatnonzero(components == each)] for each in range(count)]
    return [group for group in groups if len(group) > 1]


def test_no_modules_import_each_other_in_a_circle():
    assert import_circles([*sources()]) == []


@pytest.mark.parametrize(
    ("source", "circles"),
    [
        ("import os", []),
        ("def f():\n    from . import a", [["p.a", "p.b"]]),
        ("if TYPE_CHECKING:\n    from p.a import A", [["p.a", "p.b"]]),
    ],
)
def test_the_check_finds_a_circle(source, circles):
    assert import_circles([("p", "p", ""), ("p.a", "p", "import p.b"), ("p.b", "p", source)]) == circles
