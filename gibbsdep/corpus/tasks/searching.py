"""The tasks of `gibbsdep search`: a concordance, in each of its formats."""

import io
import json
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, BinaryIO

from gibbsdep.corpus.task import Place, Task
from gibbsdep.corpus.tasks.tables import TABLE_FORMATS, TableTask
from gibbsdep.errors import GibbsdepWarning
from gibbsdep.reporting.terminal import printable
from gibbsdep.searching.absences import mentions_found, warn_of_absences
from gibbsdep.searching.matcher import matcher_of
from gibbsdep.searching.matches import DEFAULT_SAMPLES, Analyses, Match, analyses_of
from gibbsdep.searching.request import Request
from gibbsdep.treebank.metadata import sample_number, with_comment
from gibbsdep.treebank.reader import read
from gibbsdep.treebank.sentence import Sentence

#: The page holds the first so many matches, and counts the others.
MOST_MATCHES = 1000
_CONTEXT_WIDTH, _ID_WIDTH = 36, 24
_HIGHLIGHT, _PLAIN = "\x1b[1;31m", "\x1b[0m"


@dataclass(frozen=True, kw_only=True)
class RequestTask(Task):
    request: Request
    samples: int = DEFAULT_SAMPLES

    shows_probabilities = True

    @property
    def other_inputs(self) -> list[str]:
        return [self.request.source]

    def analyses(self, model: Any, sentences: list[Sentence], counts: Counter[str]) -> list[Analyses | None]:
        analyses = analyses_of(sentences, model, self.options, self.samples)
        parses = (tree for each in analyses if each for tree in (each.tree, *each.samples))
        counts.update(mentions_found(self.request, [*parses] if model else sentences))
        if model is None and analyses and (first := analyses[0]):
            counts["without a tree"] += sum([None in each.heads for each in sentences])
            counts["with one sample"] += not first.samples and sample_number(first.tree) == 1
        return analyses

    def summarise(self, counts: Counter[str]) -> None:
        if (unparsed := counts["without a tree"]) and matcher_of(self.request).needs_tree:
            cause = (
                f"{unparsed:,} of the sentences have no tree, or only part of one, and so can hide matches"
            )
            warnings.warn(f"{cause}; add --model to parse them", GibbsdepWarning, stacklevel=3)
        if counts["with one sample"]:
            cause = "the input has just one random tree for each sentence, which gives no probabilities"
            warnings.warn(f"{cause}; run `gibbsdep sample` with -n 20", GibbsdepWarning, stacklevel=3)
        warn_of_absences(self.request, counts)


@dataclass(frozen=True, kw_only=True)
class SearchTask(RequestTask):
    least_probability: float = 0.5

    def process(self, model: Any, sentences: list[Sentence], counts: Counter[str]) -> list[Any]:
        matcher, results = matcher_of(self.request), []
        for each in self.analyses(model, sentences, counts):
            matches = each and each.matches(matcher, self.least_probability)
            results.append(self.result_of(matches) if matches else None)
        return results

    def result_of(self, matches: list[Match]) -> Any:
        raise NotImplementedError


def context(forms: Sequence[str], match: Match) -> tuple[str, str, str]:
    """The words before the match, those from its first word to its last, and those after it."""
    words = [*filter(None, match.nodes.values())] or [1, len(forms)]
    start, end = min(words) - 1, max(words)
    return " ".join(forms[:start]), " ".join(forms[start:end]), " ".join(forms[end:])


def marked_context(match: Match, mark: str = "[{}]") -> tuple[str, str, str]:
    forms = match.sentence.forms
    forms = [*forms] if "".join(forms).isprintable() else [*map(printable, forms)]
    for word in {*match.nodes.values()} - {0}:
        forms[word - 1] = mark.format(forms[word - 1])
    return context(forms, match)


class TableSearch(TableTask, SearchTask):
    def names(self) -> Sequence[str]:
        nodes = [column for name in matcher_of(self.request).names for column in (name, f"{name}.form")]
        return ("probability", "left", "match", "right", *nodes)

    def result_of(self, matches: list[Match]) -> list[str]:
        return self.rows(map(self._cells, matches))

    def _cells(self, match: Match) -> list[Any]:
        forms = match.sentence.forms
        cells = [round(match.probability, 4), *context(forms, match)]
        for word in match.nodes.values():
            cells += word, forms[word - 1] if word else "__0__"
        return cells


class PageSearch(SearchTask):
    """The page, with each match marked in its tree."""

    def result_of(self, matches: list[Match]) -> list[Any]:
        return [[str(each.sentence), each.nodes, each.probability] for each in matches]

    def text_of(self, result: list[Any], place: Place) -> str:
        names = {"id": place.name, "document": place.doc_id}
        return "".join(json.dumps([names, *match]) + "\n" for match in result)

    def write(self, texts: Iterable[bytes], file: BinaryIO) -> None:
        from gibbsdep.display.page.document import whole_document
        from gibbsdep.display.page.records import StringTable, unparsed_record

        lines, strings, records = chain.from_iterable(map(bytes.splitlines, texts)), StringTable(), []
        for position, line in enumerate(islice(lines, MOST_MATCHES), 1):
            names, conllu, nodes, probability = json.loads(line)
            match = names | {"position": position, "nodes": nodes, "matchProbability": probability}
            records.append(unparsed_record(read(io.StringIO(conllu))[0], strings) | match)
        contents = {"source": self.request.text, "sentences": records, "strings": [*strings]}
        file.write(whole_document(contents | {"search": {"found": len(records) + sum(1 for _ in lines)}}))


class TreeSearch(SearchTask):
    """Each sentence once, in the tree of its likeliest match, with a comment for each match."""

    def result_of(self, matches: list[Match]) -> str:
        tree = max(matches, key=lambda match: match.probability).sentence
        for number, match in enumerate(matches, 1):
            nodes = "".join(f"{name}:{word} " for name, word in match.nodes.items())
            tree = with_comment(tree, f"# match_{number} = {nodes}probability:{match.probability:.3g}")
        return str(tree)


@dataclass(frozen=True, kw_only=True)
class TextSearch(SearchTask):
    """Lines in which the matches start below one another. Their words are in colour, or else in brackets."""

    is_coloured: bool = False

    def result_of(self, matches: list[Match]) -> list[str]:
        return [*map(self._line, matches)]

    def _line(self, match: Match) -> str:
        left, middle, right = marked_context(
            match, f"{_HIGHLIGHT}{{}}{_PLAIN}" if self.is_coloured else "[{}]"
        )
        left, right = _last_cells(left, _CONTEXT_WIDTH), right[:_CONTEXT_WIDTH]
        return f"{match.probability:.2f}  {left}  {middle}  {right}".rstrip()

    def text_of(self, result: list[str], place: Place) -> str:
        name = printable(f"{place.doc_id} {place.name}" if place.name.isdecimal() else place.name)
        name = name.ljust(_ID_WIDTH) if len(name) <= _ID_WIDTH else f"…{name[1 - _ID_WIDTH :]}"
        return "".join([f"{name}  {line}\n" for line in result])


def _last_cells(text: str, width: int) -> str:
    """The end of the text, in just so many cells of a terminal. A Chinese character takes two."""
    text = text[-width:]
    if text.isascii():
        return text.rjust(width)
    from rich.cells import cell_len

    while cell_len(text) > width:
        text = text[1:]
    return " " * (width - cell_len(text)) + text


SEARCH_TASKS: dict[str, type[SearchTask]] = {
    "text": TextSearch,
    **dict.fromkeys(TABLE_FORMATS, TableSearch),
    "conllu": TreeSearch,
    "html": PageSearch,
}
