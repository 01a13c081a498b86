"""A chunk's text in, its output out. Every back end runs this same code."""

import gc
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

from gibbsdep.corpus.chunks import Chunk, Part
from gibbsdep.corpus.task import Batch, Task
from gibbsdep.decoding.errors import NoTreeError
from gibbsdep.errors import GibbsdepError
from gibbsdep.inference.mismatch import Mismatch, find_mismatches
from gibbsdep.model.model import Model
from gibbsdep.parser import batches
from gibbsdep.treebank.layout import Layout
from gibbsdep.treebank.reader import Block, FormatError, Repair, parse_block
from gibbsdep.treebank.sentence import Sentence


@dataclass
class Result:
    """What came of one part. With an `error`, the output is that of the sentences before it."""

    blocks: int
    bytes_read: int
    ends_file: bool
    output: bytes = b""
    counts: Counter[str] = field(default_factory=Counter)
    repairs: list[Repair] = field(default_factory=list)
    mismatches: list[Mismatch] = field(default_factory=list)
    first_skipped: str = ""
    error: GibbsdepError | None = None


@dataclass(frozen=True)
class Worker:
    model: Model
    task: Task
    skip_invalid: bool

    def __call__(self, chunk: Chunk) -> list[Result]:
        was_collecting = gc.isenabled()
        gc.disable()  # a chunk makes many containers and no cycles
        try:
            return [self._process_part(part) for part in chunk.parts]
        finally:
            if was_collecting:
                gc.enable()

    def _process_part(self, part: Part) -> Result:
        result = Result(len(part.blocks), part.bytes_read, part.ends_file, error=part.error)
        if (output := self._short_cut(part.blocks, result.counts)) is not None:
            result.output = output
            return result
        items = [item for block in part.blocks for item in _in_file_order(block, result.repairs)]
        pieces: list[bytes] = []
        try:
            for piece in self._process_items(items, part.start.sentences + 1, result):
                pieces.append(piece)
        except GibbsdepError as error:
            result.error = error
        result.output = b"".join(pieces)
        sentences = [item for item in items if isinstance(item, Sentence)]
        result.mismatches = find_mismatches(self.model.lexicon, sentences)
        return result

    def _short_cut(self, blocks: list[Block], counts: Counter[str]) -> bytes | None:
        """Only for blocks with nothing to warn of; the first stands for all in how they are tagged."""
        if not blocks or any(block.repairs or block.layout != Layout() for block in blocks):
            return None
        sample = [item for item in _in_file_order(blocks[0], []) if isinstance(item, Sentence)]
        if find_mismatches(self.model.lexicon, sample):
            return None
        return self.task.process_text(self.model, "".join(block.text for block in blocks), counts)

    def _process_items(self, items: list, position: int, result: Result) -> Iterator[bytes]:
        for kind, group in groupby(items, type):
            if kind is Sentence:
                for sentences in batches(group):
                    yield from self._process_batch(sentences, position, result)
                    position += len(sentences)
            else:
                for error in group:
                    yield self._skip(error, result)
                    position += 1

    def _process_batch(self, sentences: list[Sentence], position: int, result: Result) -> Iterator[bytes]:
        batch = Batch(sentences, range(position, position + len(sentences)), Counter())
        try:
            output = self.task.process(self.model, batch)
        except GibbsdepError as error:
            if not isinstance(error, NoTreeError) and not str(error).startswith(f"{sentences[0].source}:"):
                raise
            if half := len(sentences) // 2:
                yield from self._process_batch(sentences[:half], position, result)
                yield from self._process_batch(sentences[half:], position + half, result)
            else:
                yield self._skip(_blaming(sentences[0], error), result)
        else:
            result.counts.update(batch.counts, sentences=len(sentences), words=sum(map(len, sentences)))
            yield output

    def _skip(self, error: FormatError, result: Result) -> bytes:
        if not self.skip_invalid:
            raise error
        result.counts["skipped"] += 1
        result.first_skipped = result.first_skipped or str(error)
        return self.task.skipped(error.text)


def _in_file_order(block: Block, repairs: list[Repair]) -> list[Sentence | FormatError]:
    broken: list[FormatError] = []
    items: list[Sentence | FormatError] = [*parse_block(block, broken.append, repairs.append)]
    return sorted([*broken, *items], key=lambda item: item.line) if broken else items


def _blaming(sentence: Sentence, error: GibbsdepError) -> FormatError:
    placed = re.fullmatch(rf"(?s){re.escape(sentence.source)}:(\d+): (.*)", str(error))
    line, cause = (int(placed[1]), placed[2]) if placed else (sentence.line, str(error))
    return FormatError(cause, sentence.source, line, str(sentence))
