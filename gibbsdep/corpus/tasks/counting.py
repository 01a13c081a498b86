"""The task of `gibbsdep count`. Its results are lines of JSON, which become one table at the end."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, BinaryIO

from gibbsdep.corpus.task import Place
from gibbsdep.corpus.tasks.searching import RequestTask
from gibbsdep.corpus.tasks.tables import TABLE_FORMATS, as_json, write_table
from gibbsdep.display.count_page import count_page
from gibbsdep.reporting.terminal import printable
from gibbsdep.searching.counts import Tally, count_rows, tally_of
from gibbsdep.treebank.sentence import Sentence

if TYPE_CHECKING:
    from gibbsdep.model.model import Model

COUNT_FORMATS = ("text", *TABLE_FORMATS, "jsonl", "html")


@dataclass(frozen=True, kw_only=True)
class CountTask(RequestTask):
    keys: Sequence[str] = ()
    #: Further columns that are the same in every row.
    scores: dict[str, float | None] = field(default_factory=dict)

    def process(self, model: "Model | None", sentences: list[Sentence], counts: Counter[str]) -> list[Any]:
        """The first sentence's result is the tally of them all."""
        tally = tally_of(self.request, self.keys, filter(None, self.analyses(model, sentences, counts)))
        return [json.dumps([*tally.items()]), *[None] * len(sentences)][: len(sentences)]

    def text_of(self, result: Any, place: Place) -> str:
        return f"{result}\n"

    @contextmanager
    def writer(self, file: BinaryIO) -> Iterator[Callable[[bytes], object]]:
        tally = Tally()

        def add(lines: bytes) -> None:
            for line in lines.splitlines():
                tally.update({tuple(key): amount for key, amount in json.loads(line)})

        yield add
        self.write_rows(file, count_rows(self.keys, tally))

    def write_rows(self, file: BinaryIO, rows: list[dict[str, Any]]) -> None:
        rows = [row | self.scores for row in rows]
        names = list(rows[0]) if rows else [*self.keys, "count", "words", "per_1000"]
        cells = [names, *([*map(_shown, row.values())] for row in rows)]
        if self.format in TABLE_FORMATS:
            write_table(file, self.format, names, (row.values() for row in rows))
        elif self.format == "jsonl":
            file.writelines(f"{as_json(row)}\n".encode() for row in rows)
        elif self.format == "html":
            file.write(count_page(self.request.text, self.keys, rows, cells).encode())
        else:
            formats = [
                f"{'<' if at < len(self.keys) else '>'}{max(map(len, column))}"
                for at, column in enumerate(zip(*cells, strict=True))
            ]
            file.writelines(("  ".join(map(format, row, formats)) + "\n").encode() for row in cells)


def _shown(value: Any) -> str:
    return "-" if value is None else f"{value:.2f}" if isinstance(value, float) else printable(str(value))
