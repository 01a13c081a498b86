"""A treebank as batches of numbers, with the noise that keeps the network from learning it by heart."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple, Self

import numpy as np

from gibbsdep.neural.network import ContextEncoder
from gibbsdep.neural.vectors import VECTOR_SCALE, VectorIndex
from gibbsdep.neural.word_features import (
    COLUMN_WEIGHTS,
    FORM,
    LEMMA,
    NGRAMS,
    TAG_PARTS,
    FeatureVocabulary,
    Tag,
    row_starts,
    tags_of,
)
from gibbsdep.treebank.sentence import Sentence

#: In place of a target: for the root, for padding, and where the treebank has none.
UNKNOWN = -1
BATCH_ROWS = 640

# PyTorch compiles code for each shape that it meets, so batches are padded to a few lengths.
# Longer ones are not padded: through a long padding a gradient can overflow.
_LENGTHS = np.array([4, 6, 8, 11, 14, 17, 20, 24, 28, 32, 38, 45, 54, 64, 80, 100, 128, 160, 200, 320])
_SWAP_SHARE = 0.15  # of the words, replaced by another with the same tag and label
_DROP_RARE_WORD = 0.75  # this is divided by one more than the word's count
_DROP_NGRAM, _DROP_TAG_PART, _DROP_VECTOR = 0.15, 0.1, 0.15
_DROP_ALL_BUT_UPOS = 0.08  # of the sentences, since input often has no more
#: The weights of the columns of features in training, which make up for the n-grams that are dropped.
DROPOUT_COLUMN_WEIGHTS = COLUMN_WEIGHTS.copy()
DROPOUT_COLUMN_WEIGHTS[NGRAMS] /= 1 - _DROP_NGRAM


class Noise(NamedTuple):
    """These are the shares that depend on whether there is an encoder. Without one, they are as given."""

    tagged: float = 0.4  #: of the sentences in a batch, whose tags are shown rather than asked for
    drop_any_word: float = 0.1
    drop_all_ngrams: float = 0.05
    drop_context: float = 0.0  #: of the numbers in an encoder's vectors

    @classmethod
    def with_encoder(cls, strength: float) -> Self:
        """More of the spelling is hidden, so that the network learns to rely on the encoder."""
        return cls(0.2, 0.35 * strength, 0.25 * strength, 0.375 * strength)


class NetworkBatch(NamedTuple):
    """Arrays are (positions, sentences, ...). Position 0 is the root."""

    features: np.ndarray
    vectors: np.ndarray
    is_real: np.ndarray  #: false for padding
    tags: np.ndarray  #: only of the first sentences, which do not show theirs
    heads: np.ndarray
    labels: np.ndarray
    context: np.ndarray | None  #: a pretrained encoder's vectors


class NetworkExamples:
    """Arrays have a row for each root and word, and a last one for padding."""

    def __init__(
        self,
        sentences: Sequence[Sentence],
        vocabulary: FeatureVocabulary,
        tags: list[Tag],
        labels: list[str],
        vector_words: list[str],
        encoder: ContextEncoder | None,
        noise: Noise,
    ) -> None:
        self._sentences, self._encoder = sentences, encoder
        self.tags, self._noise = tags, noise
        self._starts = row_starts(sentences)
        self._features = np.pad(vocabulary.rows(sentences, np.ones(len(sentences), bool)), ((0, 1), (0, 0)))
        self._vectors = np.append(VectorIndex(vector_words).rows(sentences), 0)
        self._tags, self._heads, self._labels = _targets(sentences, self.tags, labels)
        counts = Counter(chain.from_iterable(each.forms for each in sentences))
        self._drop_chances = np.zeros(len(self._features))
        is_word = np.ones(len(self._features), bool)
        is_word[self._starts] = False
        seen = np.array([counts[form] for each in sentences for form in each.forms])
        self._drop_chances[is_word] = self._noise.drop_any_word + _DROP_RARE_WORD / (1 + seen)
        # A word may be swapped for another of its class: one with the same tag and label.
        self._swap_classes = np.where(self._tags == UNKNOWN, UNKNOWN, self._tags * len(labels) + self._labels)
        self._swap_classes[self._labels == UNKNOWN] = UNKNOWN

    def batches(self, sentences: np.ndarray, random: np.random.Generator) -> list[np.ndarray]:
        """Deal the numbered sentences into one epoch's batches. Each is its rows, (positions, sentences)."""
        lengths, padding = np.diff(self._starts), self._starts[-1]
        padded = np.maximum(_LENGTHS[np.searchsorted(_LENGTHS[:-1], lengths)], lengths)
        waiting = sentences[np.argsort(-padded[sentences] - random.random(len(sentences)))]
        batches = []
        while len(waiting):
            positions = np.arange(padded[waiting[0]])[:, None]
            rows = np.full((len(positions), max(1, BATCH_ROWS // len(positions))), padding)
            members, waiting = waiting[: rows.shape[1]], waiting[rows.shape[1] :]
            rows[:, : len(members)] = np.where(
                positions < lengths[members], self._starts[members] + positions, padding
            )
            batches.append(random.permutation(rows, axis=1))
        return [batches[number] for number in random.permutation(len(batches))]

    def epoch(
        self, sentences: np.ndarray, random: np.random.Generator
    ) -> Iterator[tuple[float, NetworkBatch]]:
        """Give noisy batches, each with the share of the epoch that comes before it."""
        batches = self.batches(sentences, random)
        peers = np.concatenate([rows.reshape(-1) for rows in batches])
        peers = peers[np.argsort(self._swap_classes[peers], kind="stable")]
        classes = self._swap_classes[peers]
        for number, rows in enumerate(batches):
            shown = rows.copy()
            is_swapped = (random.random(rows.shape) < _SWAP_SHARE) & (self._swap_classes[rows] != UNKNOWN)
            wanted = self._swap_classes[rows[is_swapped]]
            choices = random.integers(
                np.searchsorted(classes, wanted), np.searchsorted(classes, wanted, "right")
            )
            shown[is_swapped] = peers[choices]
            yield number / len(batches), self._noisy(rows, shown, random)

    def batch(self, rows: np.ndarray, untagged: int) -> NetworkBatch:
        """Return a batch without noise. The first `untagged` sentences hide their tags and lemmas."""
        features = self._features[rows]
        features[:, :untagged, LEMMA:] = 0
        is_real, tags = rows != self._starts[-1], self._tags[rows[:, :untagged]]
        return NetworkBatch(
            features, self._vectors[rows], is_real, tags, self._heads[rows], self._labels[rows], None
        )

    def context(self, rows: np.ndarray) -> np.ndarray | None:
        """Return the encoder's vectors for a batch's rows: zeros for the roots and the padding."""
        if self._encoder is None:
            return None
        context = np.zeros((*rows.shape, self._encoder.width), np.float32)
        columns = np.flatnonzero(rows[0] != self._starts[-1])
        sentences = [self._sentences[at] for at in np.searchsorted(self._starts, rows[0, columns])]
        for column, vectors in zip(columns, self._encoder.word_vectors(sentences), strict=True):
            context[1 : 1 + len(vectors), column] = vectors * np.float32(VECTOR_SCALE)
        return context

    def _noisy(self, rows: np.ndarray, shown: np.ndarray, random: np.random.Generator) -> NetworkBatch:
        count, share = rows.shape[1], self._noise.tagged
        tagged = round(count * share) if count > 1 else int(random.random() < share)
        batch = self.batch(shown, count - tagged)._replace(heads=self._heads[rows])
        features, keeps_word = batch.features, random.random(rows.shape) >= self._drop_chances[shown]
        features[..., FORM] *= keeps_word
        features[..., LEMMA] *= keeps_word
        features[..., NGRAMS] *= random.random((*rows.shape, 1)) >= self._noise.drop_all_ngrams
        for columns, chance in ((NGRAMS, _DROP_NGRAM), (TAG_PARTS, _DROP_TAG_PART)):
            features[..., columns] *= random.random(features[..., columns].shape, np.float32) >= chance
        has_only_upos = random.random(count) < _DROP_ALL_BUT_UPOS
        features[:, has_only_upos, LEMMA] = features[:, has_only_upos, TAG_PARTS.start + 1 :] = 0
        vectors = batch.vectors * (random.random(rows.shape) >= _DROP_VECTOR)
        if (context := self.context(rows)) is not None:  # a swapped word keeps that of the word it replaces
            is_kept = random.integers(0, 256, context.shape, np.uint8) >= round(
                256 * self._noise.drop_context
            )
            context *= is_kept
            context /= np.float32(1 - self._noise.drop_context)
        return batch._replace(vectors=vectors, context=context)


def _targets(sentences: Sequence[Sentence], tags: list[Tag], labels: list[str]) -> np.ndarray:
    """Return the numbers of the tags, heads and labels, as (3, rows + 1)."""
    tag_numbers = {tag: number for number, tag in enumerate(tags) if tag != ("_", "_", "_")}
    label_numbers = {label: number for number, label in enumerate(labels)}
    rows = []
    for sentence in sentences:
        rows.append((UNKNOWN, UNKNOWN, UNKNOWN))
        for tag, head, label in zip(tags_of(sentence), sentence.heads, sentence.labels, strict=True):
            arc = (UNKNOWN, UNKNOWN) if head is None else (head, label_numbers.get(label, UNKNOWN))
            rows.append((tag_numbers.get(tag, UNKNOWN), *arc))
    return np.array([*rows, (UNKNOWN, UNKNOWN, UNKNOWN)], np.int64).T
