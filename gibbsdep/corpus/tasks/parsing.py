"""`gibbsdep parse` as a function, and the tasks that write its tables of words, and those of `sample`."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, Literal, Unpack

from gibbsdep.corpus.reading import InputKind, InputOptions
from gibbsdep.corpus.runner import RunOptions, run
from gibbsdep.corpus.task import Place
from gibbsdep.corpus.tasks.tables import TABLE_FORMATS, TableTask, as_json
from gibbsdep.corpus.tasks.trees import ParseTask, TreeTask
from gibbsdep.files import StrPath
from gibbsdep.files.overwriting import choose_format
from gibbsdep.inference.options import ParseKeywords, ParseOptions
from gibbsdep.inference.text_input import Abbreviations
from gibbsdep.model.model import Model
from gibbsdep.parser import Parser, model_of
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.word_table import PROBABILITY_COLUMNS, WORD_COLUMNS, probability_columns, word_columns


class _Words(TreeTask):
    """The columns of `gibbsdep.to_table`. The first two come from the sentence's place."""

    def names(self) -> Sequence[str]:
        return WORD_COLUMNS + PROBABILITY_COLUMNS * self.options.confidence + ("sample",) * bool(self.samples)

    def cells_around(self, place: Place) -> tuple[Sequence[Any], Sequence[Any]]:
        return (place.doc_id, place.name), ()

    def columns(self, model: Model, sentences: list[Sentence], counts: Counter[str]) -> Iterator[list[Any]]:
        for trees in self.trees(model, sentences, counts):
            tables = [self._columns_of(tree, number) for number, tree in enumerate(trees, 1)]
            yield [[*chain(*column)] for column in zip(*tables, strict=True)] if tables[1:] else tables[0]

    def _columns_of(self, tree: Sentence, number: int) -> list[Any]:
        probabilities = probability_columns(tree) if self.options.confidence else []
        return word_columns(tree) + probabilities + [[number] * len(tree)] * bool(self.samples)


class WordTableTask(_Words, TableTask):
    def process(self, model: Model, sentences: list[Sentence], counts: Counter[str]) -> list[list[str]]:
        return [*(self.rows(zip(*each, strict=True)) for each in self.columns(model, sentences, counts))]


class JsonLinesTask(_Words):
    def process(self, model: Model, sentences: list[Sentence], counts: Counter[str]) -> list[tuple[int, str]]:
        tables = (
            dict(zip(self.names()[2:], each, strict=True)) for each in self.columns(model, sentences, counts)
        )
        return [(len(table["id"]), as_json(table)) for table in tables]

    def text_of(self, result: tuple[int, str], place: Place) -> str:
        (length, rest), ((doc_id, sent_id), _) = result, self.cells_around(place)
        return f"{as_json({'doc_id': [doc_id] * length, 'sent_id': [sent_id] * length})[:-1]},{rest[1:]}\n"


PARSE_TASKS: dict[str, type[TreeTask]] = {
    "conllu": ParseTask,
    **dict.fromkeys(TABLE_FORMATS, WordTableTask),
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
    overwrite: bool = False,
    encoding: str | None = None,
    skip_invalid: bool = False,
    input: InputKind = "auto",
    ranges: bool = False,
    abbreviations: Abbreviations = None,
    text_column: str | int | None = None,
    id_column: str | int | None = None,
    format: Literal["conllu", "csv", "tsv", "xlsx", "jsonl"] | None = None,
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
        overwrite: replace the output even if it may be somebody's work.
        encoding: that of the input, if it is not UTF-8.
        skip_invalid: go on after a broken sentence or row, and count them.
        input: `"auto"`, `"conllu"`, or a `layout` of `Parser.parse_text`.
        ranges: as for `Parser.parse_text`.
        abbreviations: as for `Parser.parse_text`.
        text_column: in a table of documents, the name of the texts' column, or its number from 1.
        id_column: the same for the documents' ids.
        format: `"conllu"`, or a table of words. Default: the one that the output's name says, or CoNLL-U.
        **options: as for `Parser.parse`.

    Returns:
        The numbers of `sentences` and `words` parsed, and of sentences and rows `skipped`; and, where
        they are not zero, of a table's `documents`, `empty_documents` and `skipped_rows`, and those of
        `Parser.parse`'s `counts`.

    Raises:
        GibbsdepError: for a bad input or option, or an output that would replace somebody's work.

    Examples:
        >>> gibbsdep.parse_files(gibbsdep.load("my.model"), "test.conllu", "parsed.conllu")["sentences"]
        44
    """
    chosen = choose_format(output, list(PARSE_TASKS), format)
    reading = InputOptions(input, encoding, ranges, abbreviations, text_column, id_column)
    how = RunOptions(
        jobs=jobs,
        scheduler=scheduler,
        resume=resume,
        overwrite=overwrite,
        reading=reading,
        skip_invalid=skip_invalid,
    )
    return run(model_of(parser), PARSE_TASKS[chosen](ParseOptions(**options), chosen), inputs, output, how)
