"""A treebank kept compactly, and laid out for the kernels a block of sentences at a time.

Laid out, a word takes about 500 bytes; here it takes 36. No result depends on where the blocks end.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.features.arcs import Arcs
from gibbsdep.features.encoder import WordEncoder, laid_out
from gibbsdep.features.lexicon import Lexicon
from gibbsdep.features.token_attributes import DOUBTS, MARKER, EncodedWords
from gibbsdep.inference.stages import KnownArcs, word_rows
from gibbsdep.numerics.segments import offsets, ranges
from gibbsdep.sampling.candidates import Candidates
from gibbsdep.treebank.sentence import Sentence

#: A block has about this many words, or fewer if its sentences are long, since the filter scores every arc.
BLOCK_WORDS = 8000
_USUAL_LENGTH = 50
_PREDICTED = slice(MARKER, DOUBTS.stop)  # the stacked attributes, and the doubts


class TreebankBlock(NamedTuple):
    """Its methods take arrays of the whole treebank, and give the block's part of them."""

    words: EncodedWords
    numbers: np.ndarray  #: of its words in the treebank
    share: float  #: of the words in all the blocks of this pass

    def known(self, known: KnownArcs) -> KnownArcs:
        return KnownArcs(known.heads[self.numbers], known.labels[self.numbers])

    def arcs(self, arcs: Arcs) -> Arcs:
        starts, positions = self._segments(arcs.starts)
        return Arcs(starts, arcs.heads[positions], arcs.scores[positions])

    def labelled_arcs(self, arcs: Arcs, candidates: Candidates) -> tuple[Arcs, Candidates]:
        own_arcs = self.arcs(arcs)
        starts, positions = self._segments(candidates.starts)
        own = Candidates(starts, *(column[positions] for column in candidates[1:]))
        moved_by = np.repeat(own_arcs.starts[:-1] - arcs.starts[self.numbers], np.diff(starts))
        return own_arcs, own._replace(arcs=(own.arcs + moved_by).astype(np.int32))

    def _segments(self, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where each word's items start in the block, and where they all are in the treebank."""
        firsts = starts[self.numbers]
        sizes = starts[self.numbers + 1] - firsts
        return offsets(sizes), ranges(firsts, sizes)


class EncodedTreebank:
    def __init__(self, lexicon: Lexicon, sentences: Sequence[Sentence], doubts: np.ndarray | int = 0) -> None:
        self.lengths = np.array([*map(len, sentences)], np.int64)
        self._starts = offsets(self.lengths)
        self._type_rows, self._types = WordEncoder(lexicon).distinct_words(sentences)
        self._stacked = np.zeros((len(self._types), DOUBTS.stop - MARKER), np.uint32)
        self._stacked[:, DOUBTS.start - MARKER :] = doubts

    def blocks(self, order: np.ndarray | None = None) -> Iterator[TreebankBlock]:
        """The sentences numbered in `order`, or else all of them."""
        order = np.arange(len(self.lengths)) if order is None else order
        lengths = self.lengths[order]
        costs = np.maximum(lengths, lengths**2 // _USUAL_LENGTH)
        _, firsts = np.unique(offsets(costs)[:-1] // BLOCK_WORDS, return_index=True)
        total = int(lengths.sum())
        for sentences in np.split(order, firsts)[1:]:
            yield self._block(sentences, total)

    def whole(self) -> EncodedWords:
        return self._block(np.arange(len(self.lengths)), len(self._types)).words

    def keep_predicted_attributes(self, block: TreebankBlock) -> None:
        """Later blocks will have the attributes that a stage has predicted for this one."""
        self._stacked[block.numbers] = block.words.rows[word_rows(block.words), _PREDICTED]

    def _block(self, sentences: np.ndarray, total: int) -> TreebankBlock:
        lengths = self.lengths[sentences]
        numbers = ranges(self._starts[sentences], lengths)
        words = laid_out(self._type_rows, self._types.take(numbers).astype(np.int64), offsets(lengths))
        words.rows[word_rows(words), _PREDICTED] = self._stacked.take(numbers, axis=0)
        return TreebankBlock(words, numbers, len(numbers) / total)


def joined_arcs(parts: Sequence[Arcs]) -> Arcs:
    """Those of all the blocks, in order."""
    starts, *columns = zip(*parts, strict=True)
    return Arcs(_joined_starts(starts), *map(np.concatenate, columns))


def joined_candidates(parts: Sequence[Candidates], arcs: Arcs) -> Candidates:
    """Those of all the blocks, in order. `arcs` are the whole treebank's."""
    starts, positions, *columns = zip(*parts, strict=True)
    first_arcs = arcs.starts[offsets([len(each) - 1 for each in starts])[:-1]].tolist()
    moved = np.concatenate([own + first for own, first in zip(positions, first_arcs, strict=True)])
    return Candidates(_joined_starts(starts), moved, *map(np.concatenate, columns))


def _joined_starts(parts: Sequence[np.ndarray]) -> np.ndarray:
    return offsets(np.concatenate([np.diff(starts) for starts in parts]))
