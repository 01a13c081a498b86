"""The inputs' blocks are gathered into chunks of about equal work, and a worker does the task on each."""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from gibbsdep.corpus.inputs import Inputs
from gibbsdep.corpus.reading import AnyBlock, InputOptions, RowBlock, TextBlock, cut, read_blocks
from gibbsdep.corpus.task import Task
from gibbsdep.errors import GibbsdepError, NoTreeError
from gibbsdep.treebank.metadata import with_sent_id, without_sample_number
from gibbsdep.treebank.problems import FormatError, Guesses, sentence_error
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.text import TextStream

if TYPE_CHECKING:
    from gibbsdep.inference.mismatch import Mismatch
    from gibbsdep.model.model import Model


#: Work is measured in words. Opening a file takes as long as parsing this many.
_WORK_OF_A_FILE = 50
_CHARACTERS_IN_A_WORD = 6
#: A sentence of n words is n + n² / this much work.
_QUADRATIC_LENGTH = 200

Future = TypeVar("Future")


class FileEnd(NamedTuple):
    guesses: Guesses
    #: A fault of the whole file. It waits here to be raised in its turn, after the output before it.
    error: GibbsdepError | None = None


@dataclass
class Chunk:
    """The blocks that a worker is sent at once, with the ends of their files between them."""

    parts: list[AnyBlock | FileEnd] = field(default_factory=list)
    #: The bytes that have been read of the file that is still open.
    position: int = 0
    #: The input is a pipe that has paused, and its sender may be waiting for the answer.
    needs_flush: bool = False

    @property
    def blocks(self) -> list[AnyBlock]:
        return [part for part in self.parts if not isinstance(part, FileEnd)]


def iter_chunks(
    inputs: Inputs, reading: InputOptions, chunk_words: int, first_file: int = 0, blocks_done: int = 0
) -> Iterator[Chunk]:
    chunk, work = Chunk(), 0
    for file in inputs.files[first_file:]:
        stream = TextStream(file, reading.encoding)
        try:
            for block in islice(cut(stream, reading, inputs.file_id(file)), blocks_done, None):
                if block is None or work >= chunk_words:
                    chunk.position, chunk.needs_flush = stream.position, block is None
                    yield chunk
                    chunk, work = Chunk(), 0
                if block is not None:
                    chunk.parts.append(block)
                    work += _work_of(block)
        except GibbsdepError as error:
            chunk.parts.append(FileEnd({}, error))
            break
        chunk.parts.append(FileEnd(stream.guesses))
        work, blocks_done = work + _WORK_OF_A_FILE, 0
    yield chunk


def _work_of(block: AnyBlock) -> int:
    if isinstance(block, RowBlock):
        return len(block.rows) + sum(len(row.text) for row in block.rows) // _CHARACTERS_IN_A_WORD
    if isinstance(block, TextBlock):
        return len(block.piece.text) // _CHARACTERS_IN_A_WORD
    lines = block.text.count("\n")
    return lines + lines * lines // max(1, block.text.count("\n1\t")) // _QUADRATIC_LENGTH


def submitted_ahead(
    chunks: Iterable[Chunk], submit: Callable[[Chunk], Future], most_pending: Callable[[], int]
) -> Iterator[tuple[Chunk, Future]]:
    """Each chunk with its future. Unlike the maps of joblib and Dask, it reads only a few chunks ahead."""
    pending: deque[tuple[Chunk, Future]] = deque()
    for chunk in chunks:
        pending.append((chunk, submit(chunk)))
        while pending and (chunk.needs_flush or len(pending) > most_pending()):
            yield pending.popleft()
    yield from pending


#: The task's result, the `sent_id` and the `doc_id`; None for no output; or a broken sentence's error.
Outcome = tuple[Any, str | None, str] | FormatError | None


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
            yield result and (result, sent_id, sentence.doc_id or "")


def _valid(found: Sequence[Sentence | FormatError]) -> list[Sentence]:
    return [each for each in found if isinstance(each, Sentence)]


def _merged(found: Sequence[Sentence | FormatError], outcomes: Iterator[Outcome]) -> list[Outcome]:
    """Each sentence gives way to its outcome, and each error keeps its place."""
    return [next(outcomes) if isinstance(each, Sentence) else each for each in found]
