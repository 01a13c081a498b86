"""`gibbsdep search` and `gibbsdep count` as functions, for Python."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, Unpack

from gibbsdep.corpus.inputs import find_inputs
from gibbsdep.corpus.reading import InputOptions, read_inputs
from gibbsdep.corpus.tasks.searching import RequestTask
from gibbsdep.errors import GibbsdepError
from gibbsdep.files import StrPath, is_stream
from gibbsdep.inference.options import ParseKeywords, ParseOptions
from gibbsdep.searching.counts import count_rows, tally_of
from gibbsdep.searching.keys import key_function
from gibbsdep.searching.matcher import matcher_of
from gibbsdep.searching.matches import DEFAULT_SAMPLES, Analyses, Match, analyses_of, grouped_samples
from gibbsdep.searching.request import Request
from gibbsdep.treebank.sentence import Sentence

if TYPE_CHECKING:
    from gibbsdep.model.model import Model
    from gibbsdep.parser import Parser
    from gibbsdep.searching.gold import RequestScores

Corpus = StrPath | Iterable[StrPath] | Iterable[Sentence]

_SENTENCES_AT_ONCE = 500


def search(
    request: StrPath,
    source: Corpus,
    parser: "Parser | None" = None,
    *,
    min_prob: float = 0.5,
    samples: int = DEFAULT_SAMPLES,
    encoding: str | None = None,
    **options: Unpack[ParseKeywords],
) -> Iterator[Match]:
    """Find a construction in a treebank, or in what a parser makes of a text.

    Args:
        request: a request in Grew's language, or the path of a file that holds one.
        source: sentences, or files and folders. With a parser, the files may hold text or tables too.
        parser: with one, the sentences are parsed anew, and each match has its probability.
        min_prob: the least probability of a match.
        samples: how many analyses of each sentence the parser draws.
        encoding: that of the files, if it is not UTF-8.
        **options: as for `Parser.parse`.

    Returns:
        A stream of matches, in the order of the text.

    Raises:
        GibbsdepError: for a mistake in the request, or a bad input.

    Examples:
        >>> match = next(gibbsdep.search("pattern { V -[obj]-> O }", "test.conllu"))
        >>> match.sentence.labels[match.nodes["O"] - 1], match.probability
        ('obj', 1.0)
    """
    task = RequestTask(ParseOptions(**options), request=Request.of(request), samples=samples)
    matcher = matcher_of(task.request)
    return (
        match
        for each in _analyses(task, source, parser, encoding)
        for match in each.matches(matcher, min_prob)
    )


def count(
    request: StrPath,
    source: Corpus,
    parser: "Parser | None" = None,
    by: str | Sequence[str] = (),
    *,
    samples: int = DEFAULT_SAMPLES,
    encoding: str | None = None,
    **options: Unpack[ParseKeywords],
) -> list[dict[str, Any]]:
    """Count a construction, in all or by groups.

    Args:
        request: as for `search`.
        source: as for `search`.
        parser: as for `search`.
        by: Grew's clustering keys, such as `"V.lemma"`, `"{ A << N }"` or `"meta.genre"`.
        samples: as for `search`.
        encoding: as for `search`.
        **options: as for `Parser.parse`.

    Returns:
        A row for each group, such as `pandas.DataFrame` takes. It has the keys, `count`, `words` and
        `per_1000`; and with a parser or samples, `expected` and `expected_per_1000`.

    Raises:
        GibbsdepError: for a mistake in the request or a key, or a bad input.

    Examples:
        >>> rows = gibbsdep.count("pattern { N -[amod]-> A }", "test.conllu", by=["{ A << N }"])
        >>> rows[0]["{ A << N }"]
        'Yes'
    """
    task = RequestTask(ParseOptions(**options), request=Request.of(request), samples=samples)
    keys = [by] if isinstance(by, str) else list(by)
    for key in keys:
        key_function(task.request, key)
    return count_rows(keys, tally_of(task.request, keys, _analyses(task, source, parser, encoding)))


def _analyses(
    task: RequestTask, source: Corpus, parser: "Parser | None", encoding: str | None
) -> Iterator[Analyses]:
    model, counts = None, Counter[str]()
    if parser is not None:
        from gibbsdep.parser import model_of

        model = model_of(parser)
    groups = grouped_samples(sentences_in(source, model, InputOptions(encoding=encoding)))
    while sentences := [*chain.from_iterable(islice(groups, _SENTENCES_AT_ONCE))]:
        yield from filter(None, task.analyses(model, sentences, counts))
    task.summarise(counts)


def sentences_in(source: Corpus, model: "Model | None", reading: InputOptions) -> Iterator[Sentence]:
    items: Iterator[Any] = iter([source] if isinstance(source, str | os.PathLike | Sentence) else source)
    for first in items:
        if isinstance(first, str | os.PathLike):
            inputs = find_inputs([first, *items], reading)
            yield from read_inputs({file: inputs.file_id(file) for file in inputs.files}, model, reading)
        elif isinstance(first, Sentence):
            yield first
        else:
            raise GibbsdepError(f"expected sentences or paths, not a {type(first).__name__}")


def scores_on_gold(
    request: Request,
    gold_name: str,
    inputs: list[str],
    model: "Model | None",
    reading: InputOptions,
    options: ParseOptions,
) -> "RequestScores":
    """The inputs are scored if they hold the gold treebank's text. Otherwise the model parses that text."""
    from gibbsdep.evaluation.alignment import align
    from gibbsdep.evaluation.inputs import read_gold_standard
    from gibbsdep.searching.gold import running_text, score_request

    gold = read_gold_standard(gold_name).sentences
    if unfinished := next((each for each in gold if None in each.heads), None):
        raise GibbsdepError(f"{unfinished.place}: this gold tree is not whole, or not checked; leave it out")
    if model is None and any(map(is_stream, inputs)):
        raise GibbsdepError("--gold reads the input twice, so give it as a file")
    if model is None:
        parsed = [
            each.tree
            for each in analyses_of(list(sentences_in(inputs, None, reading)), None, options, 0)
            if each
        ]
        return score_request(matcher_of(request), gold, parsed)
    from gibbsdep.inference.parsing import batches, parse_batch

    most = 0 if any(map(is_stream, inputs)) else sum(map(len, gold))  # a longer input is another text
    sentences = list(islice(sentences_in(inputs, model, reading), most))
    try:
        align(gold, sentences)
    except (GibbsdepError, IndexError):
        sentences = list(InputOptions().splitter(model, False, gold_name).split_text(running_text(gold)))
    parsed = [tree for batch in batches(sentences) for tree in parse_batch(model, batch, options)]
    return score_request(matcher_of(request), gold, parsed)
