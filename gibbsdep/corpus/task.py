"""What a run does with its sentences."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, BinaryIO, NamedTuple

from gibbsdep.inference.options import ParseOptions
from gibbsdep.treebank.sentence import Sentence

_SENT_ID = re.compile(r"# sent_id =(?<![^\n]# sent_id =) ?")  # faster than with a leading ^


class Place(NamedTuple):
    """What a worker cannot know of a sentence, since it depends on all that came before."""

    source: str
    file: int  #: the input's number among those of this output, from 1
    position: int  #: in its file, from 1, counting broken sentences too
    serial: int  #: in its output, which may join several files
    doc_id: str
    sent_id: str | None  #: its own, or for a sentence from text its serial number
    is_from_text: bool

    @property
    def name(self) -> str:
        return self.sent_id or str(self.serial)


@dataclass(frozen=True)
class Task:
    """It is pickled for the workers, and `--resume` compares its `repr`."""

    options: ParseOptions = field(default_factory=ParseOptions)
    format: str = "conllu"

    @property
    def kind(self) -> str:
        """An earlier output may be replaced only by one of the same kind."""
        return self.format if self.rewrites_input else f"{self.format} of {type(self).__name__}"

    @property
    def rewrites_input(self) -> bool:
        """Whether the output is the input, parsed. Then it may replace it, and has broken sentences too."""
        return False

    @property
    def other_inputs(self) -> list[str]:
        """The files that it has read, which no output may replace."""
        return []

    @property
    def shows_probabilities(self) -> bool:
        """If so, the tokeniser's probabilities are computed too."""
        return self.options.confidence

    def process(self, model: Any, sentences: list[Sentence], counts: Counter[str]) -> list[Any]:
        """A worker's result for each sentence. None stands for no output."""
        raise NotImplementedError

    def text_of(self, result: Any, place: Place) -> str:
        """Whole lines of output. The main process does this for all workers, so it must be quick.

        By default the result is CoNLL-U, in which a sentence from text now gets its `# sent_id`.
        """
        return _SENT_ID.sub(f"# sent_id = {place.sent_id}", result) if place.is_from_text else result

    def write(self, texts: Iterable[bytes], file: BinaryIO) -> None:
        """Make one output of all that `text_of` gave for it, which comes some lines at a time."""
        file.writelines(texts)

    def summarise(self, counts: Counter[str]) -> None:
        """Say what there is to say at the end of the run, by all that `process` has counted."""


def json_values(texts: Iterable[bytes]) -> Iterator[Any]:
    """A task whose output is made only at the end keeps its results as lines of JSON until then."""
    return (json.loads(line) for text in texts for line in text.splitlines())
