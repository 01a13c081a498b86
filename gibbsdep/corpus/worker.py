"""A chunk's text in, its output out. Every back end runs this same code."""

import os
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby, islice, repeat
from typing import NamedTuple, cast

from gibbsdep.corpus.chunks import Chunk, FileBlocks, chunks_of
from gibbsdep.corpus.numbering import END_OF_FILE, END_OF_SENTENCE, SERIAL, encoded
from gibbsdep.corpus.reading import AnyBlock, InputOptions, RowBlock, TextBlock, sentences_in
from gibbsdep.corpus.shards import open_final
from gibbsdep.corpus.splits import FilesNotShared, InputSplit, SplitFailed
from gibbsdep.corpus.task import Task
from gibbsdep.decoding.errors import NoTreeError
from gibbsdep.errors import GibbsdepError
from gibbsdep.files import atomic_output
from gibbsdep.inference.mismatch import Mismatch, find_mismatches
from gibbsdep.inference.text_input import TextSplitter
from gibbsdep.model.model import Model
from gibbsdep.parser import batches
from gibbsdep.treebank.documents import Document
from gibbsdep.treebank.layout import COLUMNS_COMMENT
from gibbsdep.treebank.metadata import NEWDOC, has_stale_deps, newdoc_comment, newdoc_id, with_sent_id
from gibbsdep.treebank.problems import FormatError, Repair, sentence_error
from gibbsdep.treebank.reader import Block
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.splicing import scan_blocks
from gibbsdep.treebank.table_reader import RowError

#: Text files shorter than this are parsed together.
_SHORT_TEXT_CHARACTERS = 5000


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
    #: The id and the line of each document of a table.
    documents: list[tuple[str, int]] = field(default_factory=list)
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
        self.repairs = first_of_each_kind(self.repairs + other.repairs)
        known = {mismatch.column for mismatch in self.mismatches}
        self.mismatches += [mismatch for mismatch in other.mismatches if mismatch.column not in known]
        self.has_stale_deps |= other.has_stale_deps
        self.documents += other.documents
        self.first_skipped = self.first_skipped or other.first_skipped


def first_of_each_kind(repairs: list[Repair]) -> list[Repair]:
    return list({repair.guess: repair for repair in reversed(repairs)}.values())


@dataclass(frozen=True)
class Worker:
    model: Model
    task: Task
    skip_invalid: bool
    reading: InputOptions = field(default_factory=InputOptions)
    joins_files: bool = False  #: whether several files go to one output

    def __call__(self, chunk: Chunk) -> list[WorkResult]:
        results: list[WorkResult] = []
        for are_short_texts, group in groupby(chunk.items, _is_short_text):
            items = list(group)
            results += self._process_short_texts(items) if are_short_texts else map(self._process_item, items)
        return results

    @cached_property
    def _splitter(self) -> TextSplitter:
        return self.reading.splitter(self.model, self.task.shows_probabilities)

    def _process_item(self, item: FileBlocks | InputSplit) -> WorkResult:
        return self._process_blocks(item) if isinstance(item, FileBlocks) else self._process_split(item)

    def _process_short_texts(self, files: list[FileBlocks]) -> list[WorkResult]:
        """In shared batches, which is several times faster. The first result has the counts of all."""
        blocks = [cast(TextBlock, file.blocks[0]) for file in files]
        results, sentences = [WorkResult(1, file.bytes_read, ends_file=True) for file in files], []
        try:
            by_file = self._splitter.split_texts([block.piece.text for block in blocks])
            for file, block, own in zip(files, blocks, by_file, strict=True):
                for sentence in own:
                    sentence.source, sentence.doc_id = block.source, file.file_id
                    sentences.append(with_sent_id(sentence, SERIAL))
            self._check_input(sentences, results[0])
            texts = iter([*self._process_items(sentences, results[0])])
        except GibbsdepError:
            return [*map(self._process_blocks, files)]  # raises it in its own file's turn
        for file, own, result in zip(files, by_file, results, strict=True):
            result.output = self._with_newdoc(_with_placeholders([*islice(texts, len(own))], True), file)
        return results

    def _process_split(self, split: InputSplit) -> WorkResult:
        if not split.files_are_shared():
            raise FilesNotShared
        total, length, checksum = WorkResult(), 0, 0
        try:
            with self._open_output(split) as write:
                for chunk in chunks_of([split.byte_range], self.reading, split.chunk_words):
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
        is_text = not all(isinstance(block, Block) for block in part.blocks)
        if is_text or not self._try_fast_path(cast(list[Block], part.blocks), result):
            texts: list[str] = []
            try:
                items = self._read(part, result)
                self._check_input([item for item in items if isinstance(item, Sentence)], result)
                texts.extend(self._process_items(items, result))
            except GibbsdepError as error:
                result.error = error
            is_numbered = self.task.numbered or is_text
            result.output = (
                _with_placeholders(texts, part.ends_file) if is_numbered else encoded("".join(texts))
            )
        result.output = self._with_newdoc(result.output, part)
        return result

    def _read(self, part: FileBlocks, result: WorkResult) -> list[Sentence | FormatError]:
        """A sentence's `doc_id` is its row's, or else that of the last `# newdoc`, or else its file's."""
        items: list[Sentence | FormatError] = []
        for block in part.blocks:
            items += sentences_in(block, self._splitter, result.repairs.append, repeat(SERIAL))
            _count_documents(block, result)
        doc_id = part.open_doc_id
        for item in items if self.task.shows_doc_ids else ():
            if isinstance(item, Sentence) and item.doc_id is None:
                doc_id = doc_id if (opened := newdoc_id(item)) is None else opened
                item.doc_id = doc_id or part.file_id
        return items

    def _with_newdoc(self, output: bytes, part: FileBlocks) -> bytes:
        """Not before a first sentence that has one, or that has no comments, which CoNLL-X does not allow."""
        if not (part.starts_file and self.joins_files) or self.task.suffix:
            return output
        first = output.partition(b"\n\n")[0].decode(errors="replace")
        if not first.startswith("#") or NEWDOC.search(first):
            return output
        at = output.index(b"\n") + 1 if COLUMNS_COMMENT.match(first) else 0
        return output[:at] + encoded(newdoc_comment(part.file_id) + "\n") + output[at:]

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
            elif kind is RowError:  # has no place in the output, and so takes no number
                for error in group:
                    self._skip(error, result)
                    result.counts["skipped_rows"] += 1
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
                cause = cause.replace(repr(SERIAL), repr(sentences[0].text[:100]))  # its ID is a placeholder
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


def _is_short_text(item: FileBlocks | InputSplit) -> bool:
    """Whether it is a whole text file in one piece, with nothing to report."""
    if (
        not isinstance(item, FileBlocks)
        or not item.ends_file
        or not item.starts_file
        or len(item.blocks) != 1
    ):
        return False
    [block] = item.blocks
    if not isinstance(block, TextBlock) or block.document or block.repairs or block.piece.offset:
        return False
    return len(block.piece.text) < _SHORT_TEXT_CHARACTERS


def _with_placeholders(texts: list[str], ends_file: bool) -> bytes:
    """The outputs of consecutive sentences, with the marks by which the writer counts them."""
    return encoded(END_OF_SENTENCE.join([*texts, END_OF_FILE if ends_file else ""]))


def _count_documents(block: AnyBlock, result: WorkResult) -> None:
    documents = []
    if isinstance(block, RowBlock):
        documents = [row for row in block.rows if isinstance(row, Document)]
        result.counts += Counter(empty_documents=sum(not each.text.strip() for each in documents))
    elif isinstance(block, TextBlock) and block.document and block.opens_document:
        documents = [block.document]
    result.counts += Counter(documents=len(documents))
    result.documents += [(each.id, each.line) for each in documents]
