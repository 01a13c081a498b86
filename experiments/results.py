"""Fill every generated table from the saved results, without measuring: python -m experiments.results

`FOLDER/results/NAME.json` is what the module `FOLDER.NAME` measured. That module's `tables(results)` gives
Markdown by name, which goes between `<!-- table:name -->` and `<!-- /table -->`, on whichever page has them.
"""

import importlib
import json
import platform
import subprocess
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from typing import Any

from experiments.benchmarks import headline
from experiments.common import store
from experiments.common.treebanks import Treebank
from experiments.tables import filled, pages


def report(experiment: str, results: Any, treebanks: Iterable[Treebank], save: bool) -> None:
    """Print the tables of `experiment`, as in "benchmarks.speed". With `save`, record them too."""
    print(*_tables_of(experiment, json.loads(json.dumps(results))).values(), sep="\n\n", end="\n\n")
    if not save:
        return
    versions = {package: metadata.version(package) for package in ("gibbsdep", "numba", "numpy", "scipy")}
    record = {
        "commit": _commit(),
        "seed": 0,
        "versions": {"python": platform.python_version()} | versions,
        "data": {treebank.name: treebank.checksums() for treebank in treebanks},
        "results": results,
    }
    folder, name = experiment.split(".")
    path = store.ROOT / "experiments" / folder / "results" / f"{name}.json"
    store.write_whole(path, json.dumps(record, indent=1) + "\n")
    changed = " ".join(str(each.relative_to(store.ROOT)) for each in (path, *fill_pages()))
    print(f"Saved in place of the earlier results. To undo that: git restore {changed}")


def _commit() -> str | None:
    """The checkout's commit, with a plus if the parser's code has changed since; None outside a clone."""

    def git(*arguments: str) -> str:
        return subprocess.run(["git", *arguments], cwd=store.ROOT, capture_output=True, text=True).stdout

    if not (store.ROOT / ".git").exists():
        return None
    changed = git("status", "--porcelain", "gibbsdep", "labeler")
    return git("rev-parse", "--short", "HEAD").strip() + "+" * bool(changed)


def saved_results() -> dict[str, Any]:
    files = sorted(store.ROOT.glob("experiments/*/results/*.json"))
    return {f"{f.parents[1].name}.{f.stem}": json.loads(f.read_text("utf-8"))["results"] for f in files}


def all_tables() -> dict[str, str]:
    saved = saved_results()
    tables = {"headline": headline.table(saved)}
    for experiment, results in saved.items():
        tables |= _tables_of(experiment, results)
    return tables


def _tables_of(experiment: str, results: Any) -> dict[str, str]:
    return importlib.import_module(f"experiments.{experiment}").tables(results)


def fill_pages() -> list[Path]:
    """Returns the pages that changed."""
    tables, changed = all_tables(), []
    for page in pages():
        old = page.read_text("utf-8")
        if (new := filled(old, tables)) != old:
            store.write_whole(page, new)
            changed.append(page)
    return changed


if __name__ == "__main__":
    fill_pages()
