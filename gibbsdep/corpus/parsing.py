"""Parsing as a task, and as a function for Python."""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from typing import Unpack

from gibbsdep.corpus.reading import InputKind, InputOptions
from gibbsdep.corpus.runner import RunOptions, run
from gibbsdep.corpus.task import Task
from gibbsdep.files import StrPath
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.options import ParseKeywords, ParseOptions
from gibbsdep.inference.tree_choice import choose_trees
from gibbsdep.model.model import Model
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.parser import Parser, model_of, parse_batch
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.splicing import Scan, splice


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


def parse_files(
    parser: Parser,
    inputs: StrPath | Iterable[StrPath],
    output: StrPath | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    resume: bool = False,
    encoding: str | None = None,
    skip_invalid: bool = False,
    input: InputKind = "auto",
    ranges: bool = False,
    **options: Unpack[ParseKeywords],
) -> dict[str, int]:
    """Parse files or folders as `gibbsdep parse` does, with its options.

    Returns the numbers of `sentences` and `words` parsed, and of sentences `skipped`; and those of
    `Parser.parse_many`'s `counts` that are not zero.
    """
    how = RunOptions(
        jobs=jobs,
        scheduler=scheduler,
        resume=resume,
        reading=InputOptions(input, encoding, ranges),
        skip_invalid=skip_invalid,
    )
    return run(model_of(parser), ParseTask(ParseOptions(**options)), inputs, output, how)
