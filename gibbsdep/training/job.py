"""What the steps of training are given."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gibbsdep.files import StrPath
from gibbsdep.model.model import Model
from gibbsdep.reporting.progress import Progress, within
from gibbsdep.tagging.training.base import BaseTagger
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.user_lexicon import UserLexicon


class Borrowed(NamedTuple):
    """A base model, and what training takes from it. Its network is always taken, if the recipe has one."""

    model: Model
    seen: np.ndarray  #: the fingerprints of the sentences that it has learned from
    tagger: BaseTagger | None = None
    share: float = 0.0  #: of its parser's weights, with which training starts
    pace: float = 1.0  #: multiplies the learning rates
    is_same_language: bool = False


class TrainingJob(NamedTuple):
    sentences: Sequence[Sentence]
    dev: Sequence[Sentence]  #: empty if there is no dev set
    seed: int
    jobs: int
    progress: Progress
    parser_only: bool
    vectors: StrPath | None = None  #: a file of word vectors, for the network
    vectors_encoding: str | None = None
    #: A pretrained encoder that is open, and has perhaps encoded the sentences.
    encoder: Any = None
    silver_count: int = 0  #: how many of `sentences`, at their end, were parsed by a model
    treeless: Sequence[Sentence] = ()  #: further sentences, with tags but no tree
    base: Borrowed | None = None
    lexicon: UserLexicon | None = None

    @property
    def gold(self) -> Sequence[Sentence]:
        return self.sentences[: len(self.sentences) - self.silver_count]

    def within(self, start: float, end: float) -> "TrainingJob":
        """Return the job for a part of the work that runs from one share of the whole to another."""
        return self._replace(progress=within(self.progress, start, end))
