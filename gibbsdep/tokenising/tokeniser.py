"""The tokeniser: text in, sentences of untagged words out."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, Self

import numpy as np

from gibbsdep.numerics.saved import Saved
from gibbsdep.tokenising import pieces
from gibbsdep.tokenising.characters import composed, original_offsets
from gibbsdep.tokenising.listed_forms import ListedForms
from gibbsdep.tokenising.model import TokeniserModel, load_model, save_model
from gibbsdep.tokenising.output import JoinedPieces, sentences_of
from gibbsdep.tokenising.pieces import Piece, TextLayout, count_line_breaks, cut_pieces
from gibbsdep.tokenising.segmentation import Rescorer, Segmentation, TokeniserOptions
from gibbsdep.tokenising.unwrapping import blank_zero_width
from gibbsdep.treebank.sentence import Sentence


class Tokeniser:
    """Splits text into sentences, tokens and words. It never changes, so threads may share it."""

    def __init__(
        self, model: TokeniserModel, rescore: Rescorer | None = None, listed: ListedForms | None = None
    ) -> None:
        self._model, self._rescore, self._listed = model, rescore, listed

    def with_rescorer(self, rescore: Rescorer | None) -> "Tokeniser":
        """A copy that calls `rescore` with each text's `BoundaryPosteriors`, to adjust their log odds."""
        return Tokeniser(self._model, rescore, self._listed)

    def keeping_whole(self, forms: Collection[str]) -> "Tokeniser":
        return Tokeniser(self._model, self._rescore, ListedForms(forms))

    def tokenise(
        self, text: str, layout: TextLayout = "text", ranges: bool = False, **options: Any
    ) -> Iterator[Sentence]:
        """The sentences of a text, each with its words' `spans`.

        layout: running `text`; a paragraph a line (`paragraphs`); a sentence a line (`lines`); or that, with
            spaces between its `words`.
        ranges: add each token's place in the text to MISC.

        The options are:
        source: the text's name, for messages.
        abbreviations: a frozenset of the user's, with or without their final stops.
        probabilities: fill each sentence's `word_probabilities` and `boundary_probabilities`.
        """
        next_id = 1
        for piece in cut_pieces([text], layout):
            for sentence in self.tokenise_piece(piece, layout, ranges, first_id=next_id, **options):
                next_id += 1
                yield sentence

    def tokenise_piece(
        self,
        piece: Piece,
        layout: TextLayout = "text",
        ranges: bool = False,
        *,
        first_id: int = 1,
        **options: Any,
    ) -> Iterator[Sentence]:
        """The sentences that belong to one of a text's pieces, which were cut for the same layout."""
        chosen = TokeniserOptions(layout, ranges, listed=self._listed, **options)
        start, end = 0, len(piece.text)
        if piece.shared_before:
            start = self._cut_in(piece.text[: piece.shared_before], chosen)
        if piece.shared_after:
            end += self._cut_in(piece.text[-piece.shared_after :], chosen) - piece.shared_after
        passed = piece.text[:start]
        line = piece.line + count_line_breaks(passed)
        own = piece._replace(text=piece.text[start:end], offset=piece.offset + start, line=line)
        column = start - 1 - max(passed.rfind("\n"), passed.rfind("\r"))
        return iter(self._split([own], chosen, first_id, column)[0])

    def tokenise_many(
        self, texts: Iterable[str], layout: TextLayout = "text", ranges: bool = False, **options: Any
    ) -> list[list[Sentence]]:
        """For each text, what `tokenise` gives. Short texts go through the kernels together."""
        chosen = TokeniserOptions(layout, ranges, listed=self._listed, **options)
        found: list[list[Sentence]] = []
        batch: list[Piece] = []
        size = 0
        for text in texts:
            is_alone = len(text) >= pieces.PIECE_SIZE
            if is_alone or size > pieces.PIECE_SIZE:
                found += self._split(batch, chosen)
                batch, size = [], 0
            if is_alone:
                found.append(list(self.tokenise(text, layout, ranges, **options)))
            else:
                batch.append(Piece(text))
                size += len(text)
        return found + self._split(batch, chosen)

    def saved(self) -> Saved:
        """All that it has learned: a description for JSON, and flat arrays."""
        return save_model(self._model)

    @classmethod
    def from_saved(cls, description: dict[str, Any], arrays: dict[str, np.ndarray]) -> Self:
        """The inverse of `saved`. Both are checked, as `saved.py` describes."""
        return cls(load_model(Saved(description, arrays)))

    def _split(
        self, batch: Sequence[Piece], options: TokeniserOptions, first_id: int = 1, column: int = 0
    ) -> list[list[Sentence]]:
        joined = JoinedPieces(batch)
        if not blank_zero_width(joined.text).strip():
            return [[] for _ in batch]
        return sentences_of(
            joined, Segmentation(joined.text, self._model, options, column, self._rescore), options, first_id
        )

    def _cut_in(self, shared: str, options: TokeniserOptions) -> int:
        """Where the text that two pieces share is cut between them."""
        text = composed(shared)
        if not blank_zero_width(text).strip():
            return 0
        cut = Segmentation(text, self._model, options).likeliest_cut()
        return int(original_offsets(np.array([cut]), text, shared)[0])
