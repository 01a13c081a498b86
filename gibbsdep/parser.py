"""The parser that users hold."""

import functools
import itertools
import os
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Unpack

from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.annotating import annotate
from gibbsdep.inference.given import read_given
from gibbsdep.inference.mismatch import MismatchLog
from gibbsdep.inference.options import ParseKeywords, ParseOptions
from gibbsdep.inference.tagged_batch import TaggedBatch
from gibbsdep.inference.text_input import Abbreviations, TextSplitter, load_abbreviations
from gibbsdep.inference.tree_choice import choose_trees
from gibbsdep.model.model import Model, has_no_tags
from gibbsdep.model.recipes import imported
from gibbsdep.model.storage import from_bytes, load_model, save_model, to_bytes
from gibbsdep.treebank.documents import as_documents
from gibbsdep.treebank.metadata import has_stale_deps, stale_deps_warning, with_sent_id
from gibbsdep.treebank.sentence import MAX_WORDS, Sentence

if TYPE_CHECKING:
    from gibbsdep.posterior import Posterior
    from gibbsdep.tokenising.pieces import TextLayout

#: A batch ends at this many words or this many possible arcs, whichever comes first.
_BATCH_WORDS, _BATCH_ARCS = 12_000, 600_000


class Parser:
    """A trained model, made by `train` or `load`.

    Threads may share it, and it can be pickled and copied, so `joblib.Parallel` takes its methods. With
    processes, send each task a list of sentences, since the model travels with it.
    """

    def __init__(self, model: Model) -> None:
        if not isinstance(model, Model):
            raise GibbsdepError("a Parser is made by gibbsdep.load(path) or by gibbsdep.train(sentences)")
        self._model = model
        self._mismatches = MismatchLog()
        self._has_warned_of_deps = False

    def parse(
        self, sentence: Sentence, *, counts: Counter[str] | None = None, **options: Unpack[ParseKeywords]
    ) -> Sentence:
        """Parse one sentence. One that has no UPOS, XPOS or FEATS is tagged first.

        Args:
            sentence: from `read` or `Sentence.from_words`. It is left as it is.
            counts: gains the sentences whose search was `not_proven_optimal`, `timed_out` or
                `breaks_constraints`. Without it, each time-out gets a warning.
            **options: those below, which every method that parses takes.

        Keyword Args:
            confidence: add `HeadProb`, `LabelProb` and, where the model tags, `TagProb` to MISC, and the
                comment `# tree_prob`.
            effort: `"fast"`, `"default"` or `"thorough"`: how many heads are weighed, and for how long.
            retag: tag the sentence even if it has tags.
            keep_tags: with `retag`, hold the input's tags and lemmas, and fill in only the rest.
            keep_given: hold the heads and labels that the input has, and fill in only the rest.
            clear_deps: empty DEPS, which belongs to the input's old tree, and drop empty nodes.
            local: use the per-word model alone, and do not sample.
            revise: False labels without the SVMs.
            seed: with the sentence's words and tags, fixes its random numbers. Default: 0.
            decoder: one of `gibbsdep.decoding.DECODERS`. Default: the one that training chose.
            constraints: `"ud"`, the path of a TOML file, or a list of rules.
            block_degree: the most unbroken stretches of words that a subtree may have.
            well_nested: let no two disjoint subtrees interleave.
            time_limit: seconds for each sentence's search, or None. Default: 10.

        Returns:
            A new sentence, with `heads` and `labels` filled in.

        Raises:
            GibbsdepError: for a bad sentence or option, or if no tree fits what is given.

        Examples:
            >>> parser = gibbsdep.load("my.model")
            >>> parser.parse(gibbsdep.Sentence.from_words(["The", "dog", "barked"])).heads
            [2, 3, 0]
        """
        return next(self.parse_many([sentence], counts=counts, **options))

    def parse_many(
        self,
        sentences: Iterable[Sentence],
        *,
        counts: Counter[str] | None = None,
        **options: Unpack[ParseKeywords],
    ) -> Iterator[Sentence]:
        """Parse many sentences, several times faster than a loop. No parse depends on the others.

        Args:
            sentences: any number; they are read as they are needed.
            counts: as for `parse`.
            **options: as for `parse`.

        Returns:
            A stream of new sentences, in the same order.

        Raises:
            GibbsdepError: as `parse` does.

        Examples:
            >>> parser = gibbsdep.load("my.model")
            >>> gibbsdep.write(parser.parse_many(gibbsdep.read("test.conllu")), "parsed.conllu")
        """
        if counts is not None and not isinstance(counts, Counter):
            raise GibbsdepError(f"counts must be a collections.Counter, not {type(counts).__name__}")
        chosen = ParseOptions(**options)
        return itertools.chain.from_iterable(
            parse_batch(self._model, batch, chosen, counts) for batch in self._batches(sentences, chosen)
        )

    def parse_text(
        self,
        text: str,
        *,
        layout: "TextLayout" = "text",
        ranges: bool = False,
        abbreviations: Abbreviations = None,
        input: "TextLayout | Literal['auto']" = "auto",
        counts: Counter[str] | None = None,
        **options: Unpack[ParseKeywords],
    ) -> Iterator[Sentence]:
        """Split plain text into sentences and words, tag them and parse them.

        Args:
            text: one text of any length. For many short ones, `parse_documents` is faster.
            layout: running `"text"`; a paragraph a line (`"paragraphs"`); a sentence a line (`"lines"`);
                or that, with spaces between tokens (`"words"`).
            ranges: add each token's place in `text` to MISC, as `TokenRange=start:end`.
            abbreviations: your own, such as `["approx."]`, or the path of a file that has one a line.
            input: another name for `layout`, as in `parse_files`.
            counts: as for `parse`.
            **options: as for `parse`.

        Returns:
            A stream of parsed sentences.

        Raises:
            GibbsdepError: for a bad option, or a model that has no tokeniser.

        Examples:
            >>> parser = gibbsdep.load("my.model")
            >>> for sentence in parser.parse_text("She saw him. He left."):
            ...     print(sentence.forms, sentence.heads)
            ['She', 'saw', 'him', '.'] [2, 0, 2, 2]
            ['He', 'left', '.'] [2, 0, 2]
        """
        if not isinstance(text, str):
            raise GibbsdepError(
                f"expected a str, not {type(text).__name__}; parse_documents takes many texts, as in a list "
                "or a Series, and gibbsdep.to_table makes columns of the result; parse_files takes files"
            )
        sentences = self._splitter(layout, input, ranges, abbreviations).split_text(text)
        return self.parse_many(sentences, counts=counts, **options)

    def parse_documents(
        self,
        documents: Iterable[str | None] | Iterable[tuple[Any, str | None]] | Mapping[Any, str | None],
        *,
        layout: "TextLayout" = "text",
        ranges: bool = False,
        abbreviations: Abbreviations = None,
        input: "TextLayout | Literal['auto']" = "auto",
        counts: Counter[str] | None = None,
        **options: Unpack[ParseKeywords],
    ) -> Iterator[Sentence]:
        """Parse many texts, each as `parse_text` would, but in shared batches and so much faster.

        Args:
            documents: strings, (id, text) pairs, or anything with `items()`, such as a dictionary or a
                pandas Series. They are read as they are needed. An id becomes a string; that of a bare
                string is its index, from 0. An empty or missing text (None, NaN) gives no sentences.
            layout: as for `parse_text`.
            ranges: as for `parse_text`.
            abbreviations: as for `parse_text`.
            input: as for `parse_text`.
            counts: as for `parse`.
            **options: as for `parse`.

        Returns:
            A stream of all the sentences. Each has its `doc_id` and its words' `spans` in that document,
            the first of a document has `# newdoc id`, and `sent_id` counts through the stream.

        Raises:
            GibbsdepError: for an item that is no text. A repeated id only gets a warning.

        Examples:
            >>> parser = gibbsdep.load("my.model")
            >>> [each.doc_id for each in parser.parse_documents({"a": "She saw him.", "b": "He left."})]
            ['a', 'b']
        """
        sentences = self._splitter(layout, input, ranges, abbreviations).split_documents(
            as_documents(documents)
        )
        numbered = map(with_sent_id, sentences, map(str, itertools.count(1)))
        return self.parse_many(numbered, counts=counts, **options)

    def _splitter(
        self, layout: "TextLayout", input: Any, ranges: bool, abbreviations: Abbreviations
    ) -> TextSplitter:
        """With probabilities, since a sentence may later be given to `posterior`."""
        if input != "auto" and layout not in ("text", input):
            raise GibbsdepError("input is another name for layout; give only one of them")
        self._model.require_text()
        chosen = layout if input == "auto" else input
        return TextSplitter(
            self._model, chosen, ranges, load_abbreviations(abbreviations), probabilities=True
        )

    def posterior(self, sentence: Sentence, **options: Unpack[ParseKeywords]) -> "Posterior":
        """All that the model believes about one sentence's tree.

        Args:
            sentence: as for `parse`.
            **options: as for `parse`.

        Returns:
            The distribution over its trees: marginals, samples, alternatives and explanations.

        Raises:
            GibbsdepError: as `parse` does, and for a recipe that has no probabilities.
        """
        from gibbsdep.posterior import Posterior

        chosen = ParseOptions(**options)
        return Posterior(self._model, next(self._batches([sentence], chosen))[0], chosen)

    def _batches(self, sentences: Iterable[Sentence], options: ParseOptions) -> Iterator[list[Sentence]]:
        """Warns, once for each parser, of a column that does not fit the model or the new tree."""
        for batch in batches(sentences):
            self._mismatches.check(self._model, batch, options.retag)
            if not (self._has_warned_of_deps or options.clear_deps) and has_stale_deps(
                batch, options.keep_given
            ):
                self._has_warned_of_deps = True
                warnings.warn(stale_deps_warning(batch[0].source), GibbsdepWarning, stacklevel=2)
            yield batch

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to one file.

        Args:
            path: the file, which is replaced only once the new one is whole.

        Raises:
            GibbsdepError: if it cannot be written.
        """
        save_model(self._model, path)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the model's file, so it opens wherever that does."""
        return _unpickled, (self._file,)

    @functools.cached_property
    def _file(self) -> bytes:
        return to_bytes(self._model)

    def __repr__(self) -> str:
        parser = self._model.parser
        return f"<Parser, recipe {parser.settings.recipe}, {len(parser.labels.names)} labels>"


def checked_batches(
    parser: Parser, sentences: Iterable[Sentence], options: ParseOptions
) -> Iterator[list[Sentence]]:
    """For the package's own use: `batches`, with the parser's warnings about its input."""
    return parser._batches(sentences, options)


def load(path: str | os.PathLike[str], *, encoder: str | os.PathLike[str] | None = None) -> Parser:
    """Open a model.

    Args:
        path: a model file; or a string like `"ud:en_ewt"` or `"ud:german"`, to fetch that treebank and
            train on it once.
        encoder: a folder with a transformer model's encoder, for a machine with no network.

    Returns:
        The parser.

    Raises:
        GibbsdepError: if the file is missing, damaged, or from a newer release.

    Examples:
        >>> gibbsdep.load("my.model")
        <Parser, recipe default, ... labels>
    """
    return Parser(load_model(path, encoder))


#: joblib sends the parser again with every task, so a worker keeps the model that it opened last.
_opened = functools.lru_cache(maxsize=1)(from_bytes)


def _unpickled(file: bytes) -> Parser:
    return Parser(_opened(file))


def model_of(parser: Parser) -> Model:
    """How the rest of the package gets at a parser's model, which is no part of the public interface."""
    if not isinstance(parser, Parser):
        raise GibbsdepError(f"expected a Parser, not {type(parser).__name__}; get one with gibbsdep.load")
    return parser._model


def batches(sentences: Iterable[Sentence]) -> Iterator[list[Sentence]]:
    """No batch mixes sentences with and without tags, since the two kinds are parsed by different weights."""
    batch: list[Sentence] = []
    words = arcs = 0
    for sentence in sentences:
        check_sentence(sentence)
        if batch and has_no_tags(sentence) != has_no_tags(batch[0]):
            yield batch
            batch, words, arcs = [], 0, 0
        batch.append(sentence)
        words, arcs = words + len(sentence.forms), arcs + len(sentence.forms) ** 2
        if words >= _BATCH_WORDS or arcs >= _BATCH_ARCS:
            yield batch
            batch, words, arcs = [], 0, 0
    if batch:
        yield batch


def check_sentence(sentence: Sentence) -> None:
    if not isinstance(sentence, Sentence):
        raise GibbsdepError(
            f"expected a Sentence, not {type(sentence).__name__}; "
            "make one with gibbsdep.read(path) or Sentence.from_words(forms), or use Parser.parse_text"
        )
    length = len(sentence.forms)
    if not 0 < length <= MAX_WORDS:
        raise GibbsdepError(f"{sentence.place}: a sentence must have 1 to {MAX_WORDS} words, not {length}")
    if not length == len(sentence.upos) == len(sentence.heads) == len(sentence.labels):
        raise GibbsdepError(f"{sentence.place}: the sentence's columns differ in length")


def analyse(model: Model, sentences: Sequence[Sentence], options: ParseOptions) -> Analysis:
    """Of one of `batches`. The analysis's own `sentences` have the tags that the model has filled in."""
    tagged = TaggedBatch(model, sentences, options.retag, options.confidence, options.keep_tags)
    given = read_given(model.parser, sentences) if options.keep_given else None
    return tagged.analysis(options, given)


def parse_batch(
    model: Model,
    sentences: Sequence[Sentence],
    options: ParseOptions,
    counts: Counter[str] | None = None,
) -> list[Sentence]:
    if options.confidence:
        model.parser.require_probabilities()
    if model.parser.recipe.parse is not None:
        parse = imported(model.parser.recipe.parse)
        tagged = TaggedBatch(model, sentences, options.retag).sentences
        return [parse(model.parser, sentence, options, counts) for sentence in tagged]
    analysis = analyse(model, sentences, options)
    tagged = analysis.sentences
    return annotate(analysis, tagged, *choose_trees(analysis, tagged, options, counts), options)
