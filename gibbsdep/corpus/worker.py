"""A chunk's text in, its output out. Every back end runs this same code."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

from gibbsdep.corpus.chunks import Chunk, Portion
from gibbsdep.corpus.numbering import END_OF_FILE, END_OF_SENTENCE, encoded
from gibbsdep.corpus.task import Task
from gibbsdep.decoding.errors import NoTreeError
from gibbsdep.errors import GibbsdepError
from gibbsdep.inference.mismatch import Mismatch, find_mismatches
from gibbsdep.model.model import Model
from gibbsdep.parser import batches
from gibbsdep.treebank.problems import FormatError, Repair, sentence_error
from gibbsdep.treebank.reader import Block, in_file_order
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.splicing import scan_blocks
from gibbsdep.treebank.stale import has_stale_deps


@dataclass
class Result:
    """What came of one portion. With an `error`, the output is that of the sentences before it."""

    blocks: int
    bytes_read: int
    ends_file: bool
    error: GibbsdepError | None
    output: bytes = b""
    counts: Counter[str] = field(default_factory=Counter)
    repairs: list[Repair] = field(default_factory=list)
    mismatches: list[Mismatch] = field(default_factory=list)
    has_stale_deps: bool = False
    first_skipped: FormatError | None = None


@dataclass(frozen=True)
class Worker:
    model: Model
    task: Task
    skip_invalid: bool

    def __call__(self, chunk: Chunk) -> list[Result]:
        return [self._process_portion(portion) for portion in chunk.portions]

    def _process_portion(self, portion: Portion) -> Result:
        result = Result(len(portion.blocks), portion.bytes_read, portion.ends_file, portion.error)
        if self._takes_short_cut(portion.blocks, result):
            return result
        items = [item for block in portion.blocks for item in in_file_order(block, result.repairs.append)]
        self._examine([item for item in items if isinstance(item, Sentence)], result)
        texts: list[str] = []
        try:
            texts.extend(self._process_items(items, result))
        except GibbsdepError as error:
            result.error = error
        if self.task.numbered:
            result.output = encoded(END_OF_SENTENCE.join([*texts, END_OF_FILE if portion.ends_file else ""]))
        else:
            result.output = b"".join(map(encoded, texts))
        return result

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
        result.mismatches = find_mismatches(self.model, sentences)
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
