"""Sentences to CoNLL text: UTF-8 with LF, ten columns."""

import io
import os
from collections.abc import Iterable
from typing import IO, Any

from gibbsdep.files import open_output
from gibbsdep.treebank.sentence import Sentence


def format_sentence(sentence: Sentence) -> str:
    """The sentence's lines, and the blank line that ends it."""
    return sentence.__str__()


def write(sentences: Iterable[Sentence], destination: str | os.PathLike[str] | IO[Any]) -> None:
    """Write to a path, to `-` (stdout) or to an open file, which is left open.

    A path is replaced only once all is written, and is compressed if it ends in .gz, .bz2 or .xz.
    """
    texts = map(format_sentence, [sentences] if isinstance(sentences, Sentence) else sentences)
    if isinstance(destination, str | os.PathLike):
        with open_output(destination) as file:
            file.writelines(map(str.encode, texts))
    elif isinstance(destination, io.TextIOBase) or hasattr(destination, "encoding"):
        destination.writelines(texts)
    else:
        destination.writelines(map(str.encode, texts))
