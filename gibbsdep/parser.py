"""The parser that users hold."""

import itertools
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal, Unpack

from gibbsdep.errors import GibbsdepError
from gibbsdep.files import StrPath
from gibbsdep.inference.mismatch import MismatchLog
from gibbsdep.inference.options import ParseKeywords, ParseOptions
from gibbsdep.inference.parsing import batches, parse_batch
from gibbsdep.inference.streams import SentenceStream, file_of, model_in, parse_in_parallel
from gibbsdep.inference.text_input import Abbreviations, TextSplitter, load_abbreviations
from gibbsdep.model.model import Model
from gibbsdep.model.storage import load_model, save_model
from gibbsdep.treebank.catalogue import UD_PREFIX
from gibbsdep.treebank.documents import as_documents
from gibbsdep.treebank.metadata import with_sent_id
from gibbsdep.treebank.sentence import Sentence

if TYPE_CHECKING:
    from gibbsdep.posterior import Posterior
    from gibbsdep.tokenising.pieces import TextLayout


class Parser:
    """A trained model, made by `train` or `load`.

    The methods that give streams take `jobs`. You can also hand any method to `joblib.Parallel` yourself,
    since threads may share a parser, and it and its results can be pickled. The model travels with each task
    and each posterior, so give a process many sentences at a time.
    """

    def __init__(self, model: Model) -> None:
        if not isinstance(model, Model):
            raise GibbsdepError("a Parser is made by gibbsdep.load(path) or by gibbsdep.train(sentences)")
        self._model = model
        self._mismatches = MismatchLog()

    def parse(
        self, sentence: Sentence, *, counts: Counter[str] | None = None, **options: Unpack[ParseKeywords]
    ) -> Sentence:
        """Parse one sentence. It is tagged too if it has no tags, or tags that the model cannot use.

        Your own tags and lemmas stay in the result, and their gaps are filled. An enhanced graph (DEPS and
        empty nodes) belongs to the old tree, and is dropped. Tags that this model gave the sentence earlier
        are still guesses, unless you have changed any.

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
            keep_tags: where the model tags, hold the input's tags and lemmas, and fill in only the rest.
            keep_given: hold the heads and labels that the input has, and fill in only the rest.
            clear_deps: drop the enhanced graph even where `keep_given` keeps the whole tree.
            local: use the per-word model alone, and do not sample.
            revise: False labels without the SVMs.
            seed: with the sentence's words and tags, fixes its random numbers. Default: 0.
            decoder: one of `gibbsdep.decoding.DECODERS`. Default: the one that training chose.
            constraints: `"none"`, `"ud"`, the path of a TOML file, or a list of rules. Default: those of
                UD's rules that the training data keep.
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
        jobs: int = 1,
        counts: Counter[str] | None = None,
        **options: Unpack[ParseKeywords],
    ) -> Iterator[Sentence]:
        """Parse many sentences, several times faster than a loop. No parse depends on the others.

        Args:
            sentences: any number; they are read as they are needed.
            jobs: processes, -1 for all cores. The result does not depend on it.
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
        if not hasattr(jobs, "__index__") or jobs == 0:
            raise GibbsdepError(f"jobs must be a whole number from 1, or -1 for all cores, not {jobs!r:.40}")
        chosen = ParseOptions(**options)
        checked = self._checked(batches(sentences), chosen)
        if jobs == 1:
            return SentenceStream(parse_batch(self._model, batch, chosen, counts) for batch in checked)
        return SentenceStream(parse_in_parallel(self._model, checked, chosen, counts, jobs))

    def parse_text(
        self,
        text: str,
        *,
        layout: "TextLayout" = "text",
        ranges: bool = False,
        abbreviations: Abbreviations = None,
        input: "TextLayout | Literal['auto']" = "auto",
        jobs: int = 1,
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
            jobs: processes, -1 for all cores. The result does not depend on it.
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
        return self.parse_many(sentences, jobs=jobs, counts=counts, **options)

    def parse_documents(
        self,
        documents: Iterable[str | None] | Iterable[tuple[Any, str | None]] | Mapping[Any, str | None],
        *,
        layout: "TextLayout" = "text",
        ranges: bool = False,
        abbreviations: Abbreviations = None,
        input: "TextLayout | Literal['auto']" = "auto",
        jobs: int = 1,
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
            jobs: processes, -1 for all cores. The result does not depend on it.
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
        return self.parse_many(numbered, jobs=jobs, counts=counts, **options)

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

    def posterior(self, sentence: Sentence | str, **options: Unpack[ParseKeywords]) -> "Posterior":
        """All that the model believes about one sentence's tree and tags.

        Args:
            sentence: as for `parse`, or the text of one sentence.
            **options: as for `parse`.

        Returns:
            The distribution over its trees: marginals, samples, alternatives and explanations.

        Raises:
            GibbsdepError: as `parse` does, for a text of several sentences, and for a recipe that
                has no probabilities.
        """
        from gibbsdep.posterior import Posterior

        chosen = ParseOptions(**options)
        if isinstance(sentence, str):
            found = [*self._splitter("text", "auto", False, None).split_text(sentence)]
            if len(found) != 1:
                raise GibbsdepError(
                    f"a posterior is of one sentence, and the model finds {len(found)} in this text; "
                    "ask for the posterior of each sentence that parse_text gives"
                )
            [sentence] = found
        [[checked]] = self._checked(batches([sentence]), chosen)
        return Posterior(self._model, checked, chosen)

    def _checked(self, groups: Iterable[list[Sentence]], options: ParseOptions) -> Iterator[list[Sentence]]:
        """Warns, once for each parser, of input that does not fit the model."""
        for batch in groups:
            self._mismatches.check(self._model, batch, options)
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
        return _unpickled, (file_of(self._model),)

    def __repr__(self) -> str:
        parser = self._model.parser
        return f"<Parser, recipe {parser.settings.recipe}, {len(parser.labels.given)} labels>"


def load(
    path: str | os.PathLike[str],
    *,
    encoder: str | os.PathLike[str] | None = None,
    lexicon: str | os.PathLike[str] | None = None,
) -> Parser:
    """Open a model.

    Args:
        path: a model file; or a string like `"ud:en_ewt"` or `"ud:german"`, to fetch that treebank and
            train on it once.
        encoder: a folder with a transformer model's encoder, for a machine with no network.
        lexicon: a table of words, with the column `form` and any of `lemma`, `upos` and `feats`. A listed
            form stays one word, and gets one of its listed analyses.

    Returns:
        The parser.

    Raises:
        GibbsdepError: if the file is missing, damaged, or from a newer release; or for a bad lexicon.

    Examples:
        >>> gibbsdep.load("my.model")
        <Parser, recipe default, ... labels>
    """
    return Parser(open_model(path, encoder, lexicon))


def open_model(path: StrPath, encoder: StrPath | None = None, lexicon: StrPath | None = None) -> Model:
    """As `load`, for the commands, which work with the model itself."""
    if isinstance(path, str) and path.startswith(UD_PREFIX):
        from gibbsdep.training.named_models import named_model

        path = named_model(path)
    model = load_model(path, encoder)
    return model if lexicon is None else model.with_lexicon(lexicon)


def _unpickled(file: bytes) -> Parser:
    return Parser(model_in(file))


def model_of(parser: Parser) -> Model:
    """For a public function that is given a parser. The model is no part of the public interface."""
    if not isinstance(parser, Parser):
        raise GibbsdepError(f"expected a Parser, not {type(parser).__name__}; get one with gibbsdep.load")
    return parser._model
