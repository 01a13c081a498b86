"""A chunk's blocks go in, and the task's result for each sentence comes out. Every back end runs this."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gibbsdep.corpus.reading import AnyBlock, InputOptions, read_blocks
from gibbsdep.corpus.task import Task
from gibbsdep.errors import NoTreeError
from gibbsdep.inference.mismatch import Mismatch, find_mismatches
from gibbsdep.inference.parsing import batches
from gibbsdep.model.model import Model
from gibbsdep.treebank.metadata import newdoc_id, with_sent_id
from gibbsdep.treebank.problems import FormatError, Guesses, sentence_error
from gibbsdep.treebank.sentence import Sentence


class SentenceResult(NamedTuple):
    result: Any  #: the task's
    sent_id: str | None
    #: The id of the document that it opens; empty if that has none, and None if it opens none.
    new_doc_id: str | None


class ChunkResult(NamedTuple):
    #: For each block: its results, with the error in the place of a broken sentence or row; and its guesses.
    blocks: list[tuple[list[SentenceResult | FormatError], Guesses]]
    counts: Counter[str]
    mismatches: list[Mismatch]


@dataclass(frozen=True)
class Worker:
    model: Model
    task: Task
    reading: InputOptions = field(default_factory=InputOptions)

    def __call__(self, blocks: list[AnyBlock]) -> ChunkResult:
        read = list(read_blocks(blocks, self.reading.splitter(self.model, self.task.shows_probabilities)))
        sentences = [each for found, _ in read for each in found if isinstance(each, Sentence)]
        for sentence in sentences:
            if sentence.spans:  # it is from text, and gets its number when it is written
                with_sent_id(sentence, "")
        counts: Counter[str] = Counter()
        results = (
            result for batch in batches(sentences, self.model) for result in self._results(batch, counts)
        )
        by_block = [
            ([next(results) if isinstance(each, Sentence) else each for each in found], guesses)
            for found, guesses in read
        ]
        return ChunkResult(
            by_block,
            counts,
            find_mismatches(self.model, sentences, self.task.options),
        )

    def _results(self, batch: list[Sentence], total: Counter[str]) -> Iterator[SentenceResult | FormatError]:
        """If a sentence cannot be used, the batch is halved until that one stands alone."""
        counts = Counter(sentences=len(batch), words=sum(map(len, batch)))
        try:
            results = self.task.process(self.model, batch, counts)
        except (FormatError, NoTreeError) as error:
            if half := len(batch) // 2:
                yield from self._results(batch[:half], total)
                yield from self._results(batch[half:], total)
            elif isinstance(error, FormatError):
                yield error
            else:
                yield sentence_error(batch[0], str(error).removeprefix(f"{batch[0].place}: "))
            return
        total.update(counts)
        for sentence, result in zip(batch, results, strict=True):
            yield SentenceResult(
                result, sentence.sent_id, newdoc_id(sentence) if sentence.doc_id is None else sentence.doc_id
            )
