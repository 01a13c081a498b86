"""A chunk's text in, its output out. Every back end runs this same code."""

import os
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import groupby, repeat
from typing import NamedTuple, cast

from gibbsdep.corpus.chunks import Chunk, FileBlocks, chunks_of
from gibbsdep.corpus.numbering import END_OF_FILE, END_OF_SENTENCE, SERIAL, encoded
from gibbsdep.corpus.reading import TextBlock, sentences_in
from gibbsdep.corpus.shards import open_final
from gibbsdep.corpus.splits import FilesNotShared, InputSplit, SplitFailed
from gibbsdep.corpus.task import Task
from gibbsdep.decoding.errors import NoTreeError
from gibbsdep.errors import GibbsdepError
from gibbsdep.files import atomic_output
from gibbsdep.inference.mismatch import Mismatch, find_mismatches
from gibbsdep.model.model import Model
from gibbsdep.parser import batches
from gibbsdep.treebank.metadata import has_stale_deps
from gibbsdep.treebank.problems import FormatError, Repair, sentence_error
from gibbsdep.treebank.reader import Block
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.splicing import scan_blocks


class Shard(NamedTuple):
    """The file that a worker wrote for an input split."""

    path: str | None  #: None if it is all of an output, and in its final place
    length: int
    checksum: int
    input_lines: int
    input_is_ascii: bool


@dataclass
class WorkResult:
    """Of one item of a chunk. With an `error`, the output is that of the sentences before it."""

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
    #: For an input split, in place of the output.
    shard: Shard | None = None

    def shift_lines(self, lines: int) -> None:
        """Add the lines of the file that come before its input split."""
        self.repairs = [repair._replace(line=repair.line + lines) for repair in self.repairs]
        for error in (self.error, self.first_skipped):
            if isinstance(error, FormatError):
                error.line += lines

    def add_diagnostics(self, other: "WorkResult") -> None:
        self.counts.update(other.counts)
        self.repairs = first_of_each_guess(self.repairs + other.repairs)
        known = {mismatch.column for mismatch in self.mismatches}
        self.mismatches += [mismatch for mismatch in other.mismatches if mismatch.column not in known]
        self.has_stale_deps |= other.has_stale_deps
        self.first_skipped = self.first_skipped or other.first_skipped


def first_of_each_guess(repairs: list[Repair]) -> list[Repair]:
    return list({repair.guess: repair for repair in reversed(repairs)}.values())


@dataclass(frozen=True)
class Worker:
    model: Model
    task: Task
    skip_invalid: bool

    def __call__(self, chunk: Chunk) -> list[WorkResult]:
        return [
            self._process_blocks(each) if isinstance(each, FileBlocks) else self._process_split(each)
            for each in chunk.items
        ]

    def _process_split(self, split: InputSplit) -> WorkResult:
        if not split.files_are_shared():
            raise FilesNotShared
        total, length, checksum = WorkResult(), 0, 0
        try:
            with self._open_output(split) as write:
                for chunk in chunks_of([split.byte_range], split.reading, split.chunk_words):
                    [part] = chunk.items
                    result = self._process_blocks(part)
                    if result.error:
                        raise result.error
                    write(result.output)
                    total.add_diagnostics(result)
                    length, checksum = length + len(result.output), zlib.crc32(result.output, checksum)
        except GibbsdepError as error:
            if split.assumes_utf8:
                raise SplitFailed(split.byte_range.name) from None
            return WorkResult(error=error)
        total.bytes_read, total.ends_file = split.byte_range.end or 0, split.byte_range.end is None
        path = None if split.final else split.shard
        total.shard = Shard(path, length, checksum, part.lines_read, part.is_ascii)
        return total

    @contextmanager
    def _open_output(self, split: InputSplit) -> Iterator[Callable[[bytes], object]]:
        if split.final:
            with open_final(self.task, split.final, os.path.dirname(split.shard)) as write:
                yield write
        else:
            with atomic_output(split.shard) as file:
                yield file.write

    def _process_blocks(self, part: FileBlocks) -> WorkResult:
        result = WorkResult(len(part.blocks), part.bytes_read, part.ends_file, part.error)
        is_text = any(isinstance(block, TextBlock) for block in part.blocks)
        if not is_text and self._try_fast_path(cast(list[Block], part.blocks), result):
            return result
        texts: list[str] = []
        try:
            reading = self.model, result.repairs.append, repeat(SERIAL)
            items = [item for block in part.blocks for item in sentences_in(block, *reading)]
            self._check_input([item for item in items if isinstance(item, Sentence)], result)
            texts.extend(self._process_items(items, result))
        except GibbsdepError as error:
            result.error = error
        if self.task.numbered or is_text:
            result.output = encoded(END_OF_SENTENCE.join([*texts, END_OF_FILE if part.ends_file else ""]))
        else:
            result.output = b"".join(map(encoded, texts))
        return result

    def _try_fast_path(self, blocks: list[Block], result: WorkResult) -> bool:
        fast_path = self.task.fast_path(self.model)
        if fast_path is None or (scan := scan_blocks(blocks)) is None:
            return False
        self._check_input(scan.sample, result)
        result.output, result.has_stale_deps = fast_path(scan), scan.has_deps
        result.counts.update(sentences=len(scan.starts) - 1, words=len(scan.tokens))
        return True

    def _check_input(self, sentences: list[Sentence], result: WorkResult) -> None:
        options = self.task.options
        result.mismatches = find_mismatches(self.model, sentences, options.retag)
        copies_deps = not (self.task.suffix or options.clear_deps)
        result.has_stale_deps = copies_deps and has_stale_deps(sentences, options.keep_given)

    def _process_items(self, items: list, result: WorkResult) -> Iterator[str]:
        for kind, group in groupby(items, type):
            if kind is Sentence:
                for sentences in batches(group):
                    yield from self._process_batch(sentences, result)
            else:
                yield from (self._skip(error, result) for error in group)

    def _process_batch(self, sentences: list[Sentence], result: WorkResult) -> Iterator[str]:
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

    def _skip(self, error: FormatError, result: WorkResult) -> str:
        if not self.skip_invalid:
            raise error
        result.counts["skipped"] += 1
        result.first_skipped = result.first_skipped or error
        return error.text if self.task.rewrites_input else ""
