"""The parser's training sentences, with their folds and with what each stage leaves for the next."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from gibbsdep.features.arcs import Arcs
from gibbsdep.inference.stages import KnownArcs
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.numerics.segments import segment_ids
from gibbsdep.reporting.progress import ProgressStep
from gibbsdep.sampling.candidates import UNKNOWN, Candidates
from gibbsdep.training.blocks import EncodedTreebank, TreebankBlock
from gibbsdep.treebank.sentence import Sentence

Result = TypeVar("Result")


def read_gold(sentences: Sequence[Sentence], label_numbers: dict[str, int]) -> KnownArcs:
    """A label counts only beside a head, since `_` can be a real label."""
    heads = np.array(
        [UNKNOWN if head is None else head for each in sentences for head in each.heads], np.int32
    )
    labels = np.array(
        [label_numbers.get(label, UNKNOWN) for each in sentences for label in each.labels], np.int32
    )
    labels[heads == UNKNOWN] = UNKNOWN
    return KnownArcs(heads, labels)


class TrainingSet:
    arcs: Arcs  #: each word's heads that survive pruning so far, and its gold head
    candidates: Candidates  #: those arcs with their likely labels, for the sampler
    guessed_labels: np.ndarray  #: for each word, the label that its gold arc gets from a model of other folds

    def __init__(
        self,
        parser: ParserModel[Any],
        sentences: Sequence[Sentence],
        folds: np.ndarray,
        repeats: np.ndarray,
        table_size: int,
        doubts: np.ndarray | int = 0,
        borrowed: Mapping[str, np.ndarray] | None = None,
        pace: float = 1.0,
    ) -> None:
        """For each sentence, `folds` has its fold and `repeats` how often an epoch takes it.

        `table_size` is the number of weights of the largest stages. `doubts` has those attributes by word.
        `borrowed` has a base model's weights by stage, and `pace` multiplies the learning rates.
        """
        self.treebank = EncodedTreebank(parser.lexicon, sentences, doubts)
        self.gold = read_gold(sentences, parser.label_numbers)
        self.is_labelled = self.gold.labels != UNKNOWN
        self.table_size, self.fold_count = table_size, int(folds.max()) + 1
        self._folds, self._word_folds = folds, np.repeat(folds, self.treebank.lengths)
        self._repeats, self._borrowed, self.pace = repeats, borrowed or {}, pace

    def first_weights(self, stage: str, size: int) -> np.ndarray:
        """Return the weights from which a stage starts: `size` zeros, or the base model's."""
        return self._borrowed[stage] if stage in self._borrowed else np.zeros(size, np.float32)

    def sentences_outside(self, fold: int | None) -> np.ndarray:
        """The numbers of those that train a fold's model, or with None all. A lone fold trains on itself."""
        return self._outside(self._folds, self._repeats, fold)

    def labelled_words_outside(self, fold: int | None) -> np.ndarray:
        """The same for words, numbered among the labelled ones."""
        repeats = np.repeat(self._repeats, self.treebank.lengths)
        return self._outside(self._word_folds[self.is_labelled], repeats[self.is_labelled], fold)

    def _outside(self, folds: np.ndarray, repeats: np.ndarray, fold: int | None) -> np.ndarray:
        return np.repeat(np.arange(len(folds)), repeats * ((folds != fold) | (self.fold_count == 1)))

    def arcs_by_fold(self, block: TreebankBlock, arcs: Arcs) -> Iterator[np.ndarray]:
        """For each fold, which of a block's arcs are in it."""
        arc_folds = self._word_folds[block.numbers][segment_ids(arcs.starts)]
        return (arc_folds == fold for fold in range(self.fold_count))

    def is_gold(self, block: TreebankBlock, arcs: Arcs) -> np.ndarray:
        """Which of a block's arcs are annotated, with a label."""
        words = block.numbers[segment_ids(arcs.starts)]
        return (arcs.heads == self.gold.heads[words]) & self.is_labelled[words]

    def map_blocks(self, work: Callable[[TreebankBlock], Result], advance: ProgressStep) -> list[Result]:
        results = []
        for block in self.treebank.blocks():
            results.append(work(block))
            advance(block.share)
        return results
