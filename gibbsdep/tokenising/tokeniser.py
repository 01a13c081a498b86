"""The tokeniser: text in, sentences of untagged words out."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, Self

import numpy as np

from gibbsdep.numerics.saved import Saved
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

    def tokenise(self, text: str, layout: TextLayout = "text", **options: Any) -> Iterator[Sentence]:
        """Give a text's sentences, each with its words' `spans`. The options are `TokeniserOptions`."""
        next_id = 1
        for piece in cut_pieces([text], layout):
            for sentence in self.tokenise_piece(piece, next_id, layout=layout, **options):
                next_id += 1
                yield sentence

    def tokenise_piece(self, piece: Piece, first_id: int = 1, **options: Any) -> Iterator[Sentence]:
        """The sentences that belong to one of a text's pieces, which were cut for the same layout."""
        chosen = TokeniserOptions(listed=self._listed, **options)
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

    def tokenise_many(self, texts: Sequence[str], **options: Any) -> list[list[Sentence]]:
        """For each text, which is no longer than a piece, give what `tokenise` does, but much faster."""
        return self._split([*map(Piece, texts)], TokeniserOptions(listed=self._listed, **options))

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
