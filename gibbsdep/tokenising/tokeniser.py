"""The tokeniser: text in, sentences of untagged words out."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from gibbsdep.saved import Saved
from gibbsdep.tokenising.characters import composed, original_offsets
from gibbsdep.tokenising.model import TokeniserModel, load_model, save_model
from gibbsdep.tokenising.output import sentences_of
from gibbsdep.tokenising.pieces import Piece, TextLayout, count_line_breaks, cut_pieces
from gibbsdep.tokenising.segmentation import likeliest_cut, segment
from gibbsdep.treebank.sentence import Sentence


class Tokeniser:
    """Splits text into sentences, tokens and words. It never changes, so threads may share it."""

    def __init__(self, model: TokeniserModel) -> None:
        self._model = model

    def tokenise(
        self, text: str, layout: TextLayout = "text", ranges: bool = False, *, source: str = ""
    ) -> Iterator[Sentence]:
        """The sentences of running `text`, or of one a line (`lines`), or of one a line in `words`.

        `ranges` adds each token's place in the text to MISC. `source` names the text in messages.
        """
        next_id = 1
        for piece in cut_pieces([text], layout):
            for sentence in self.tokenise_piece(piece, layout, ranges, source=source, first_id=next_id):
                next_id += 1
                yield sentence

    def tokenise_piece(
        self,
        piece: Piece,
        layout: TextLayout = "text",
        ranges: bool = False,
        *,
        source: str = "",
        first_id: int = 1,
    ) -> Iterator[Sentence]:
        """The sentences that belong to one of a text's pieces, which were cut for the same layout."""
        own = self._own_part(piece, layout)
        if not own.text.strip():
            return iter(())
        text = composed(own.text)
        return sentences_of(text, segment(text, layout, self._model), own, ranges, source, first_id)

    def saved(self) -> Saved:
        """All that it has learned: a description for JSON, and flat arrays."""
        return save_model(self._model)

    @classmethod
    def from_saved(cls, description: dict[str, Any], arrays: dict[str, np.ndarray]) -> Self:
        """The inverse of `saved`. Raises ValueError if either is damaged."""
        return cls(load_model(Saved(description, arrays)))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_saved, tuple(self.saved())

    def _own_part(self, piece: Piece, layout: TextLayout) -> Piece:
        """The piece without what belongs to its neighbours."""
        start, end = 0, len(piece.text)
        if piece.shared_before:
            start = self._cut_in(piece.text[: piece.shared_before], layout)
        if piece.shared_after:
            end += self._cut_in(piece.text[-piece.shared_after :], layout) - piece.shared_after
        line = piece.line + count_line_breaks(piece.text[:start])
        return piece._replace(text=piece.text[start:end], offset=piece.offset + start, line=line)

    def _cut_in(self, shared: str, layout: TextLayout) -> int:
        text = composed(shared)
        cut = likeliest_cut(text, layout, self._model)
        return int(original_offsets(np.array([cut]), text, shared)[0])
