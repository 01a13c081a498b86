"""Parsing as a task, and as a function for Python."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gibbsdep.corpus.runner import RunOptions, run
from gibbsdep.corpus.splicing import scan, splice
from gibbsdep.corpus.task import Batch, Task
from gibbsdep.files import StrPath
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.tree_choice import choose_trees
from gibbsdep.model.model import Model
from gibbsdep.parser import Parser, model_of, parse_batch
from gibbsdep.treebank.stale import may_hold_probabilities

_MOST_ARCS = 600_000  # a text with more is left to `process`, which takes it in batches


@dataclass(frozen=True)
class ParseTask(Task):
    options: ParseOptions
    may_replace_input = True

    def process(self, model: Model, batch: Batch) -> bytes:
        parsed = parse_batch(model, batch.sentences, self.options, batch.counts)
        return b"".join([str(sentence).encode() for sentence in parsed])

    def process_text(self, model: Model, text: str, counts: Counter[str]) -> bytes | None:
        options = self.options
        needs_sentences = options.confidence or options.keep_given or options.constraints is not None
        if needs_sentences or options.decoder not in (None, "cle", "eisner") or not model.has_probabilities:
            return None
        scanned = None if options.clear_deps or may_hold_probabilities(text) else scan(text)
        if scanned is None or (np.diff(scanned.starts) ** 2).sum() > _MOST_ARCS:
            return None
        words = model.encoder.encode_tokens(scanned.tokens, scanned.starts)
        analysis = Analysis(model, words, options.schedule(model.settings), int(options.seed))
        heads, labels, _ = choose_trees(analysis, (), options)
        counts.update(sentences=len(words.roots), words=len(heads))
        return splice(scanned, heads, labels, model.labels.names)

    def skipped(self, text: str) -> bytes:
        return text.encode()

    def summary(self, counts: Mapping[str, int]) -> Iterable[str]:
        if not counts.get("not_proven_optimal"):
            return ()
        from gibbsdep.inference import shortfalls

        return shortfalls.summary(counts)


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
    **options: Any,
) -> dict[str, int]:
    """Parse files or folders as `gibbsdep parse` does, with its options.

    Returns the numbers of `sentences` and `words` parsed, and of sentences `skipped`; and those of
    `Parser.parse_many`'s `counts` that are not zero.
    """
    how = RunOptions(
        jobs=jobs, scheduler=scheduler, resume=resume, encoding=encoding, skip_invalid=skip_invalid
    )
    return run(model_of(parser), ParseTask(ParseOptions(**options)), inputs, output, how)
