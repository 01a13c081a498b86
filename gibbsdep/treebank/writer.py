"""Sentences to CoNLL text: UTF-8 with LF."""

import io
import os
from collections.abc import Iterable, Iterator
from typing import IO, Any

from gibbsdep.errors import GibbsdepError
from gibbsdep.files import open_output
from gibbsdep.treebank.layout import COLUMNS_COMMENT, columns_comment
from gibbsdep.treebank.sentence import Sentence


def write(sentences: Iterable[Sentence], destination: str | os.PathLike[str] | IO[Any]) -> None:
    """Write sentences as CoNLL-U.

    Args:
        sentences: any number; they are written as they come.
        destination: `"-"` for stdout; an open file, which is left open; or a path, which is replaced only
            once all is written, and is compressed if it ends in .gz, .bz2 or .xz.

    Raises:
        GibbsdepError: for anything but sentences, or a file that cannot be written.
    """
    texts = _texts(sentences if isinstance(sentences, Iterable) else [sentences])
    if isinstance(destination, str | os.PathLike):
        with open_output(destination) as file:
            file.writelines(map(str.encode, texts))
    elif not hasattr(destination, "writelines"):
        raise GibbsdepError(f"cannot write to a {type(destination).__name__}: give a path or an open file")
    elif isinstance(destination, io.TextIOBase) or hasattr(destination, "encoding"):
        destination.writelines(texts)
    else:
        destination.writelines(map(str.encode, texts))


def _texts(sentences: Iterable[Sentence]) -> Iterator[str]:
    for number, sentence in enumerate(sentences):
        require_sentence(sentence)
        lacks_names = number == 0 and not any(COLUMNS_COMMENT.match(line) for _, line in sentence.other_lines)
        if lacks_names and sentence.extra_columns:
            yield columns_comment(name for name, _ in sentence.extra_columns) + "\n"
        yield str(sentence)


def require_sentence(sentence: object) -> None:
    if not isinstance(sentence, Sentence):
        hint = "; give its .tree" if hasattr(sentence, "tree") else ""
        raise GibbsdepError(f"only sentences can be written, not a {type(sentence).__name__}{hint}")
