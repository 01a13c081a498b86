"""A chunk's text in, its output out. Every back end runs this same code."""

import os
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple, cast

from gibbsdep.corpus.chunks import Chunk, Portion, chunks_of
from gibbsdep.corpus.delivery import open_final
from gibbsdep.corpus.errands import BadCut, Errand, OutOfSight
from gibbsdep.corpus.numbering import END_OF_FILE, END_OF_SENTENCE, SERIAL, encoded
from gibbsdep.corpus.reading import Passage, sentences_in
from gibbsdep.corpus.task import Task
from gibbsdep.decoding.errors import NoTreeError
from gibbsdep.errors import GibbsdepError
from gibbsdep.files import atomic_output
from gibbsdep.inference.mismatch import Mismatch, find_mismatches
from gibbsdep.model.model import Model
from gibbsdep.parser import batches
from gibbsdep.treebank.comments import with_sent_id
from gibbsdep.treebank.problems import FormatError, Repair, sentence_error
from gibbsdep.treebank.reader import Block
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.splicing import scan_blocks
from gibbsdep.treebank.stale import has_stale_deps


class Written(NamedTuple):
    """What a worker wrote itself, and what it read for that."""

    part: str | None  #: None if it is in its final place
    length: int
    checksum: int
    lines: int
    is_ascii: bool


@dataclass
class Result:
    """What came of one portion or errand. With an `error`, the output is that of the sentences before it."""

    blocks: int = 0
    bytes_read: int = 0
    ends_file: bool = False
    error: GibbsdepError | None = None
    output: bytes = b""
    counts: Counter[str] = field(default_factory=Counter)
    repairs: list[Repair] = field(default_factory=list)
    mismatches: list[Mismatch] = field(default_factory=list)
    has_stale_deps: bool = False
    first_skipped: FormatError | None = None
    #: For an errand, in place of the output.
    written: Written | None = None

    def move_down(self, lines: int) -> None:
        """Add the lines of the file that come before its section."""
        self.repairs = [repair._replace(line=repair.line + lines) for repair in self.repairs]
        for error in (self.error, self.first_skipped):
            if isinstance(error, FormatError):
                error.line += lines

    def add_findings(self, other: "Result") -> None:
        self.counts.update(other.counts)
        self.repairs += [new for new in other.repairs if all(new.guess != old.guess for old in self.repairs)]
        known = {mismatch.column for mismatch in self.mismatches}
        self.mismatches += [mismatch for mismatch in other.mismatches if mismatch.column not in known]
        self.has_stale_deps |= other.has_stale_deps
        self.first_skipped = self.first_skipped or other.first_skipped


@dataclass(frozen=True)
class Worker:
    model: Model
    task: Task
    skip_invalid: bool

    def __call__(self, chunk: Chunk) -> list[Result]:
        return [
            self._process_portion(each) if isinstance(each, Portion) else self._run_errand(each)
            for each in chunk.portions
        ]

    def _run_errand(self, errand: Errand) -> Result:
        if not errand.is_in_sight():
            raise OutOfSight
        whole, length, checksum = Result(), 0, 0
        try:
            with ExitStack() as stack:
                if errand.final:
                    write = stack.enter_context(
                        open_final(self.task, errand.final, os.path.dirname(errand.part))
                    )
                else:
                    write = stack.enter_context(atomic_output(errand.part)).write
                for chunk in chunks_of([errand.section], errand.reading, errand.chunk_words):
                    [portion] = cast(list[Portion], chunk.portions)
                    result = self._process_portion(portion)
                    if result.error:
                        raise result.error
                    write(result.output)
                    whole.add_findings(result)
                    length, checksum = length + len(result.output), zlib.crc32(result.output, checksum)
        except GibbsdepError as error:
            if errand.assumes_utf8:
                raise BadCut(errand.section.name) from None
            return Result(error=error)
        whole.bytes_read, whole.ends_file = errand.section.end or 0, errand.section.end is None
        part = None if errand.final else errand.part
        whole.written = Written(part, length, checksum, portion.lines_read, portion.is_ascii)
        return whole

    def _process_portion(self, portion: Portion) -> Result:
        result = Result(len(portion.blocks), portion.bytes_read, portion.ends_file, portion.error)
        is_text = any(isinstance(block, Passage) for block in portion.blocks)
        if not is_text and self._takes_short_cut(cast(list[Block], portion.blocks), result):
            return result
        texts: list[str] = []
        try:
            items = [item for block in portion.blocks for item in self._items(block, result)]
            self._examine([item for item in items if isinstance(item, Sentence)], result)
            texts.extend(self._process_items(items, result))
        except GibbsdepError as error:
            result.error = error
        if self.task.numbered or is_text:
            result.output = encoded(END_OF_SENTENCE.join([*texts, END_OF_FILE if portion.ends_file else ""]))
        else:
            result.output = b"".join(map(encoded, texts))
        return result

    def _items(self, block: Block | Passage, result: Result) -> Iterator[Sentence | FormatError]:
        for item in sentences_in(block, self.model, result.repairs.append):
            yield (
                with_sent_id(item, SERIAL)
                if isinstance(block, Passage) and isinstance(item, Sentence)
                else item
            )

    def _takes_short_cut(self, blocks: list[Block], result: Result) -> bool:
        short_cut = self.task.short_cut(self.model)
        if short_cut is None or (scan := scan_blocks(blocks)) is None:
            return False
        self._examine(scan.sample, result)
        result.output, result.has_stale_deps = short_cut(scan), scan.has_deps
        result.counts.update(sentences=len(scan.starts) - 1, words=len(scan.tokens))
        return True

    def _examine(self, sentences: list[Sentence], result: Result) -> None:
        options = self.task.options
        result.mismatches = find_mismatches(self.model, sentences, options.retag)
        copies_deps = not (self.task.suffix or options.clear_deps)
        result.has_stale_deps = copies_deps and has_stale_deps(sentences, options.keep_given)

    def _process_items(self, items: list, result: Result) -> Iterator[str]:
        for kind, group in groupby(items, type):
            if kind is Sentence:
                for sentences in batches(group):
                    yield from self._process_batch(sentences, result)
            else:
                yield from (self._skip(error, result) for error in group)

    def _process_batch(self, sentences: list[Sentence], result: Result) -> Iterator[str]:
        """If a sentence cannot be used, the batch is halved until that one stands alone."""
        counts = Counter(sentences=len(sentences), words=sum(map(len, sentences)))
        try:
            texts = self.task.process(self.model, sentences, counts)
        except (FormatError, NoTreeError) as error:
            if half := len(sentences) // 2:
                yield from self._process_batch(sentences[:half], result)
                yield from self._process_batch(sentences[half:], result)
            elif isinstance(error, FormatError):
                yield self._skip(error, result)
            else:
                cause = str(error).removeprefix(f"{sentences[0].place}: ")
                cause = cause.replace(repr(SERIAL), repr(sentences[0].text[:100]))
                yield self._skip(sentence_error(sentences[0], cause), result)
        else:
            result.counts.update(counts)
            yield from texts

    def _skip(self, error: FormatError, result: Result) -> str:
        if not self.skip_invalid:
            raise error
        result.counts["skipped"] += 1
        result.first_skipped = result.first_skipped or error
        return error.text if self.task.rewrites_input else ""
