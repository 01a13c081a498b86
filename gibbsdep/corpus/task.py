"""What the runner does with the sentences."""

import shutil
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import BinaryIO, NamedTuple

from gibbsdep.model.model import Model
from gibbsdep.treebank.sentence import Sentence


class Batch(NamedTuple):
    """Consecutive sentences of one file, few enough for one `Analysis`."""

    sentences: list[Sentence]
    #: In the file, from 1, counting broken sentences too. Meaningful only for a `numbered` task.
    positions: range
    #: Add to it. The runner keeps `sentences`, `words` and `skipped` itself.
    counts: Counter[str]


class Task:
    """`--resume` compares the task's `repr`, so that must show all that changes the output."""

    @property
    def numbered(self) -> bool:
        """Whether `process` reads the positions. To know them, the main process must read every sentence."""
        return False

    @property
    def converts(self) -> bool:
        """Whether `finish` must be called. A stream then gets nothing until the end."""
        return False

    @property
    def suffix(self) -> str:
        """Such as `.csv`, for the files of a mirrored folder. If empty, they keep the inputs' names."""
        return ""

    may_replace_input = False

    def process(self, model: Model, batch: Batch) -> bytes:
        """A NoTreeError, or an error that starts with a sentence's place, marks the sentence as broken."""
        raise NotImplementedError

    def process_text(self, model: Model, text: str, counts: Counter[str]) -> bytes | None:
        """A short cut to what `process` would give for `text`, counts included; None if there is none."""
        return None

    def skipped(self, text: str) -> bytes:
        return b""

    def header(self) -> bytes:
        return b""

    def finish(self, written: BinaryIO, output: BinaryIO) -> None:
        """`written` is a seekable file, at its start, with the header and all that `process` returned."""
        shutil.copyfileobj(written, output, 1 << 20)

    def summary(self, counts: Mapping[str, int]) -> Iterable[str]:
        return ()
