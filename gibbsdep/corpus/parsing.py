"""Parsing as a task, for each format of output, and as a function for Python."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Any, BinaryIO, ClassVar, Literal, Unpack

from gibbsdep.corpus.cells import as_json, csv_cell, quoted
from gibbsdep.corpus.numbering import SERIAL
from gibbsdep.corpus.reading import InputKind, InputOptions
from gibbsdep.corpus.runner import RunOptions, run
from gibbsdep.corpus.task import Task
from gibbsdep.files import StrPath
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.options import ParseKeywords, ParseOptions, UsageError
from gibbsdep.inference.text_input import Abbreviations
from gibbsdep.inference.tree_choice import choose_trees
from gibbsdep.model.model import Model
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.parser import Parser, model_of, parse_batch
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.splicing import Scan, splice
from gibbsdep.treebank.word_table import PROBABILITY_COLUMNS, WORD_COLUMNS, probability_columns, word_columns


class ParseTask(Task):
    rewrites_input = True

    def process(self, model: Model, sentences: list[Sentence], counts: Counter[str]) -> list[str]:
        return [*map(str, parse_batch(model, sentences, self.options, counts))]

    def fast_path(self, model: Model) -> Callable[[Scan], bytes] | None:
        options = self.options
        uses_other_columns = options.confidence or options.keep_given or options.clear_deps or options.retag
        searches = options.constraints is not None or options.decoder not in (None, "cle", "eisner")
        if uses_other_columns or searches or model.has("network") or not model.parser.has_probabilities:
            return None
        return partial(self._parse_scan, model.parser)

    def _parse_scan(self, model: ParserModel, scan: Scan) -> bytes:
        words = model.encoder.encode_tokens(scan.tokens, scan.starts)
        analysis = Analysis(model, words, self.options.schedule(model.settings), int(self.options.seed))
        heads, labels, _ = choose_trees(analysis, (), self.options)
        return splice(scan, heads, labels, model.labels.names)


class WordTableTask(Task):
    """The columns of `gibbsdep.to_table`."""

    numbered = shows_doc_ids = shows_offsets = True

    def process(self, model: Model, sentences: list[Sentence], counts: Counter[str]) -> list[str]:
        return [
            self._text_of(self._columns(tree)) for tree in parse_batch(model, sentences, self.options, counts)
        ]

    @property
    def names(self) -> tuple[str, ...]:
        return WORD_COLUMNS + PROBABILITY_COLUMNS * self.options.confidence

    def _columns(self, tree: Sentence) -> list[Any]:
        columns = word_columns(tree, tree.doc_id, tree.sent_id or SERIAL)
        return columns + probability_columns(tree) if self.options.confidence else columns

    def _text_of(self, columns: list[Any]) -> str:
        raise NotImplementedError


class JsonLinesTask(WordTableTask):
    suffix = ".jsonl"

    def _text_of(self, columns: list[Any]) -> str:
        return as_json(dict(zip(self.names, columns, strict=True))) + "\n"


def _cell_writer(text_cell: Callable[[str], str]) -> Callable[[Any], str]:
    """Most cells have been seen before, and looking one up is quicker than writing it."""

    @lru_cache(1 << 16, typed=True)
    def cell(value: Any) -> str:
        return text_cell(value) if isinstance(value, str) else "" if value is None else str(value)

    return cell


class CsvTask(WordTableTask):
    suffix = ".csv"
    _delimiter: ClassVar[str] = ","
    _cell = staticmethod(_cell_writer(csv_cell))

    def _text_of(self, columns: list[Any]) -> str:
        rows = zip(*[map(self._cell, column) for column in columns], strict=True)
        return "\n".join([*map(self._delimiter.join, rows), ""])

    @contextmanager
    def writer(self, file: BinaryIO) -> Iterator[Callable[[bytes], object]]:
        file.write(f"{self._delimiter.join(self.names)}\n".encode())
        yield file.write


class TsvTask(CsvTask):
    suffix, _delimiter = ".tsv", "\t"
    _cell = staticmethod(_cell_writer(quoted))


PARSE_TASKS: dict[str, type[Task]] = {
    "conllu": ParseTask,
    "csv": CsvTask,
    "tsv": TsvTask,
    "jsonl": JsonLinesTask,
}


def parse_files(
    parser: Parser,
    inputs: StrPath | Iterable[StrPath],
    output: StrPath | None = None,
    *,
    jobs: int = 1,
    scheduler: Any = None,
    resume: bool = False,
    encoding: str | None = None,
    skip_invalid: bool = False,
    input: InputKind = "auto",
    ranges: bool = False,
    abbreviations: Abbreviations = None,
    text_column: str | int | None = None,
    id_column: str | int | None = None,
    format: Literal["conllu", "csv", "tsv", "jsonl"] = "conllu",
    **options: Unpack[ParseKeywords],
) -> dict[str, int]:
    """Parse files or folders of any size, as `gibbsdep parse` does.

    Args:
        parser: from `train` or `load`.
        inputs: one or more files or folders; `"-"` is stdin.
        output: a file, or a folder that mirrors the inputs; None is stdout.
        jobs: processes, -1 for all cores. The output does not depend on it.
        scheduler: a Dask scheduler's address; or a `distributed.Client` or a cluster, which stays open.
        resume: go on where the same call was broken off.
        encoding: that of the input, if it is not UTF-8.
        skip_invalid: go on after a broken sentence or row, and count them.
        input: `"auto"`, `"conllu"`, or a `layout` of `Parser.parse_text`.
        ranges: as for `Parser.parse_text`.
        abbreviations: as for `Parser.parse_text`.
        text_column: in a table of documents, the name of the texts' column, or its number from 1.
        id_column: the same for the documents' ids.
        format: `"conllu"`, or a table of words.
        **options: as for `Parser.parse`.

    Returns:
        The numbers of `sentences` and `words` parsed, and of sentences and rows `skipped`; and, where
        they are not zero, of a table's `documents`, `empty_documents` and `skipped_rows`, and those of
        `Parser.parse`'s `counts`.

    Raises:
        GibbsdepError: for a bad input or option.

    Examples:
        >>> gibbsdep.parse_files(gibbsdep.load("my.model"), "test.conllu", "parsed.conllu")["sentences"]
        44
    """
    if format not in PARSE_TASKS:
        raise UsageError(f"there is no format {format!r}; choose from {', '.join(PARSE_TASKS)}")
    reading = InputOptions(input, encoding, ranges, abbreviations, text_column, id_column)
    how = RunOptions(
        jobs=jobs, scheduler=scheduler, resume=resume, reading=reading, skip_invalid=skip_invalid
    )
    return run(model_of(parser), PARSE_TASKS[format](ParseOptions(**options)), inputs, output, how)
