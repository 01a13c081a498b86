"""What a run does with its sentences."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import BinaryIO, ClassVar

from gibbsdep.inference.options import ParseOptions
from gibbsdep.model.model import Model
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.splicing import Scan


@dataclass(frozen=True)
class Task:
    """It is pickled for the workers, and `--resume` compares its `repr`."""

    options: ParseOptions = field(default_factory=ParseOptions)

    #: Of the files in a mirrored folder. If empty, the output is CoNLL-U and they keep the inputs' names.
    suffix: ClassVar[str] = ""
    #: Whether the output holds the placeholder for a sentence's position, `numbering.POSITION`.
    numbered: ClassVar[bool] = False
    #: Whether the output is the input, parsed. Then it may replace it, and has the broken sentences too.
    rewrites_input: ClassVar[bool] = False
    #: Whether the output names each sentence's document, and whether it gives each word's offsets.
    shows_doc_ids: ClassVar[bool] = False
    shows_offsets: ClassVar[bool] = False

    @property
    def shows_probabilities(self) -> bool:
        """If so, the tokeniser's probabilities are computed too."""
        return self.options.confidence

    def process(self, model: Model, sentences: list[Sentence], counts: Counter[str]) -> list[str]:
        """The output for each sentence. It must not depend on the rest, or chunking would change it."""
        raise NotImplementedError

    def fast_path(self, model: Model) -> Callable[[Scan], bytes] | None:
        """A quicker way to the same output for well-formed CoNLL text, if there is one."""
        return None

    @contextmanager
    def writer(self, file: BinaryIO) -> Iterator[Callable[[bytes], object]]:
        """A function that takes one output's bytes, cut anywhere, and writes them to `file`."""
        yield file.write
