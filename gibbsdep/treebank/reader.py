"""CoNLL-U and CoNLL-X files as sentences."""

from collections.abc import Callable, Iterable, Iterator

from gibbsdep.treebank.blocks import cut_blocks, read_block
from gibbsdep.treebank.problems import FormatError, warn_of_guesses
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.text import Source, TextStream

__all__ = ["FormatError", "iter_sentences", "read"]

OnInvalid = Callable[[FormatError], object] | None


def read(source: Source, *, encoding: str | None = None) -> list[Sentence]:
    """Read a CoNLL-U or CoNLL-X file, compressed or not.

    Args:
        source: a path, `"-"` for stdin, or an open file.
        encoding: that of the file, if it is not UTF-8.

    Returns:
        All its sentences. The `doc_id` of each is that of the last `# newdoc id`.

    Raises:
        GibbsdepError: if it cannot be read; at a broken sentence, a `FormatError`.

    Examples:
        >>> len(gibbsdep.read("test.conllu"))
        44
    """
    return list(iter_sentences(source, encoding=encoding))


def iter_sentences(
    source: Source, *, encoding: str | None = None, on_invalid: OnInvalid = None
) -> Iterator[Sentence]:
    """Read a file as `read` does, in bounded memory. Any warning comes at the end of the file.

    Args:
        source: as for `read`.
        encoding: as for `read`.
        on_invalid: is given each broken sentence's `FormatError`, in its turn; the sentence is skipped.

    Returns:
        A stream of sentences.

    Raises:
        GibbsdepError: as `read` does.

    Examples:
        >>> from gibbsdep.treebank.reader import iter_sentences
        >>> broken = []
        >>> sentences = iter_sentences("test.conllu", on_invalid=broken.append)
        >>> gibbsdep.write((each for each in sentences if len(each) <= 10), "short.conllu")
    """
    stream = TextStream(source, encoding)
    for block in filter(None, cut_blocks(stream)):
        yield from only_valid(read_block(block, stream.guesses), on_invalid)
    warn_of_guesses(stream.name, stream.guesses)


def only_valid(results: Iterable[Sentence | FormatError], on_invalid: OnInvalid = None) -> Iterator[Sentence]:
    for result in results:
        if isinstance(result, Sentence):
            yield result
        elif on_invalid is None:
            raise result
        else:
            on_invalid(result)


def with_shared_strings(sentences: Iterable[Sentence]) -> Iterator[Sentence]:
    """Intern the cells in place, for a third of the memory. `sys.intern` might never free its strings."""
    first_copies: dict[str, str] = {}
    for sentence in sentences:
        for name in ("forms", "lemmas", "upos", "xpos", "feats", "labels", "deps", "misc"):
            column = getattr(sentence, name)
            shared = [*map(first_copies.setdefault, column, column)]
            setattr(sentence, name, shared.copy())  # a copy has no spare room
        yield sentence
