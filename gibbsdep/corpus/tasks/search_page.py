"""The task of `gibbsdep search --format html`: the page, with each match marked in its tree."""

import io
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from gibbsdep.corpus.task import Place
from gibbsdep.corpus.tasks.searching import SearchTask
from gibbsdep.searching.matches import Match
from gibbsdep.treebank.reader import read

#: The page holds the first so many matches, and counts the others.
MOST_MATCHES = 1000


class PageSearch(SearchTask):
    def result_of(self, matches: list[Match]) -> list[Any]:
        return [[str(each.sentence), each.nodes, each.probability] for each in matches]

    def text_of(self, result: list[Any], place: Place) -> str:
        names = {"id": place.name, "document": place.doc_id}
        return "".join(json.dumps([names, *match]) + "\n" for match in result)

    @contextmanager
    def writer(self, file: BinaryIO) -> Iterator[Callable[[bytes], object]]:
        from gibbsdep.display.page.document import whole_document
        from gibbsdep.display.page.records import StringTable, unparsed_record

        lines, counts = list[bytes](), list[int]()

        def take(text: bytes) -> None:
            counts.append(text.count(b"\n"))
            lines.extend(text.splitlines()[: MOST_MATCHES - len(lines)])

        yield take
        strings, records = StringTable(), []
        for position, (names, conllu, nodes, probability) in enumerate(map(json.loads, lines), 1):
            match = names | {"position": position, "nodes": nodes, "matchProbability": probability}
            records.append(unparsed_record(read(io.StringIO(conllu))[0], strings) | match)
        contents = {"source": self.request.text, "sentences": records, "strings": [*strings]}
        file.write(whole_document(contents | {"search": {"found": sum(counts)}}))
