"""A dependency parser that knows how sure it is."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gibbsdep.auditing.cross_validation import audit
    from gibbsdep.corpus.search import count, search
    from gibbsdep.corpus.tasks.parsing import parse_files
    from gibbsdep.decoding import decode
    from gibbsdep.errors import GibbsdepError, GibbsdepWarning
    from gibbsdep.evaluation import evaluate
    from gibbsdep.parser import Parser, load
    from gibbsdep.posterior import Posterior
    from gibbsdep.training.entry import train
    from gibbsdep.treebank.reader import read
    from gibbsdep.treebank.sentence import Sentence
    from gibbsdep.treebank.word_table import to_table
    from gibbsdep.treebank.writer import write

# Imported on first use, so that reading and scoring never wait for Numba.
_HOMES = {
    "GibbsdepError": "errors",
    "GibbsdepWarning": "errors",
    "Parser": "parser",
    "Posterior": "posterior",
    "Sentence": "treebank.sentence",
    "audit": "auditing.cross_validation",
    "count": "corpus.search",
    "decode": "decoding",
    "evaluate": "evaluation",
    "load": "parser",
    "parse_files": "corpus.tasks.parsing",
    "read": "treebank.reader",
    "search": "corpus.search",
    "to_table": "treebank.word_table",
    "train": "training.entry",
    "write": "treebank.writer",
}
__all__ = [
    "GibbsdepError",
    "GibbsdepWarning",
    "Parser",
    "Posterior",
    "Sentence",
    "audit",
    "count",
    "decode",
    "evaluate",
    "load",
    "parse_files",
    "read",
    "search",
    "to_table",
    "train",
    "write",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gibbsdep' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"gibbsdep.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
