"""A chunk's blocks go in, and the task's result for each sentence comes out. Every back end runs this."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from gibbsdep.corpus.reading import AnyBlock, InputOptions, read_blocks
from gibbsdep.corpus.task import Task
from gibbsdep.errors import NoTreeError
from gibbsdep.treebank.metadata import with_sent_id, without_sample_number
from gibbsdep.treebank.problems import FormatError, Guesses, sentence_error
from gibbsdep.treebank.sentence import Sentence

if TYPE_CHECKING:
    from gibbsdep.inference.mismatch import Mismatch
    from gibbsdep.model.model import Model


class SentenceResult(NamedTuple):
    result: Any  #: the task's
    sent_id: str | None
    doc_id: str


#: None is for a sentence that has no output; an error is for a broken sentence or row.
Outcome = SentenceResult | FormatError | None


class ChunkResult(NamedTuple):
    blocks: list[tuple[list[Outcome], Guesses]]
    counts: Counter[str]
    mismatches: "list[Mismatch]"


@dataclass(frozen=True)
class Worker:
    model: "Model | None"
    task: Task
    reading: InputOptions = field(default_factory=InputOptions)

    def __call__(self, blocks: list[AnyBlock]) -> ChunkResult:
        read = read_blocks(blocks, self.model, self.reading, self.task.shows_probabilities)
        counts: Counter[str] = Counter()
        if self.model is None:  # each block is searched while the processor's cache still holds it
            by_block = [
                (_merged(found, self._outcomes(_valid(found), counts)), guesses) for found, guesses in read
            ]
            return ChunkResult(by_block, counts, [])
        # These come late, so that a search of a treebank need not wait for Numba.
        from gibbsdep.inference.mismatch import find_mismatches
        from gibbsdep.inference.parsing import batches

        held = list(read)
        sentences = [each for found, _ in held for each in _valid(found)]
        for sentence in sentences:
            if sentence.spans:  # it is from text, and gets its number when it is written
                with_sent_id(sentence, "")
        mismatches = find_mismatches(self.model, sentences, self.task.options)
        outcomes = (each for batch in batches(sentences) for each in self._outcomes(batch, counts))
        return ChunkResult(
            [(_merged(found, outcomes), guesses) for found, guesses in held], counts, mismatches
        )

    def _outcomes(self, batch: list[Sentence], total: Counter[str]) -> Iterator[Outcome]:
        """If a sentence cannot be used, the batch is halved until that one stands alone."""
        counts = Counter(sentences=len(batch), words=sum([len(each.forms) for each in batch]))
        try:
            results = self.task.process(self.model, batch, counts)
        except (FormatError, NoTreeError) as error:
            if half := len(batch) // 2:
                yield from self._outcomes(batch[:half], total)
                yield from self._outcomes(batch[half:], total)
            elif isinstance(error, FormatError):
                yield error
            else:
                yield sentence_error(batch[0], str(error).removeprefix(f"{batch[0].place}: "))
            return
        total.update(counts)
        for sentence, result in zip(batch, results, strict=True):
            sent_id = result and sentence.sent_id
            if sent_id and "-sample" in sent_id and self.model is None:  # it stands for all the samples
                sent_id = without_sample_number(sent_id)
            yield result and SentenceResult(result, sent_id, sentence.doc_id or "")


def _valid(found: Sequence[Sentence | FormatError]) -> list[Sentence]:
    return [each for each in found if isinstance(each, Sentence)]


def _merged(found: Sequence[Sentence | FormatError], outcomes: Iterator[Outcome]) -> list[Outcome]:
    """Each sentence gives way to its outcome, and each error keeps its place."""
    return [next(outcomes) if isinstance(each, Sentence) else each for each in found]
