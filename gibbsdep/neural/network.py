"""A trained network, and its forward pass. `training/layers.py` is the same computation in PyTorch.

The network is an ensemble of one or more members, which read the same input and whose logits are averaged.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import chain
from typing import Any, Protocol, Self

import numpy as np

from gibbsdep.neural import scoring
from gibbsdep.neural.arithmetic import WIDTH_MULTIPLE, as_panels, product
from gibbsdep.neural.recurrent import run_layer
from gibbsdep.neural.shapes import DIRECTIONS, LEAKY_RELU_SLOPE, NetworkSizes, array_shapes, distance_bins
from gibbsdep.neural.vectors import VECTOR_SCALE, VectorIndex
from gibbsdep.neural.word_features import COLUMN_WEIGHTS, FeatureVocabulary, Tag, row_starts, tag_features
from gibbsdep.numerics.saved import Saved, require
from gibbsdep.treebank.sentence import Sentence

_LARGEST_WEIGHT, _WIDEST = 1000.0, 4096
#: The names of the fields of `NetworkSizes` in a model file, where the input features are called clues.
_SAVED_SIZES = tuple("clues" if name == "features" else name for name in NetworkSizes._fields)


class ContextEncoder(Protocol):
    """This is a pretrained encoder, as the network sees it."""

    width: int

    def word_vectors(self, sentences: Sequence[Sentence]) -> list[np.ndarray]:
        """Return, for each sentence, (words, width) int8 in steps of VECTOR_SCALE."""


class Network:
    """`arrays` are as in a model file: flat, with each member's weights in turn, and `vectors` once."""

    def __init__(
        self,
        sizes: NetworkSizes,
        features: list[str],
        tags: list[Tag],
        vector_words: list[str],
        arrays: dict[str, Any],
    ) -> None:
        self.sizes, self.tags = sizes, tags
        self.vocabulary = FeatureVocabulary(features)
        self.vector_index, self._stored = VectorIndex(vector_words), arrays
        self.vectors = arrays["vectors"].reshape(sizes.vectors, sizes.vector_width)
        stacked = {name: arrays[name].reshape(-1, *shape) for name, shape in array_shapes(sizes).items()}
        self.members = [
            Member({name: each[number].astype(np.float32) for name, each in stacked.items()})
            for number in range(sizes.members)
        ]

    def saved(self) -> Saved:
        sizes = {name: size for name, size in zip(_SAVED_SIZES, self.sizes, strict=True) if size}
        lists = {
            "clues": self.vocabulary.features,
            "tags": [*map(list, self.tags)],
            "vector_words": self.vector_index.words,
        }
        return Saved({"sizes": sizes} | lists, self._stored)

    @classmethod
    def from_saved(cls, description: dict[str, Any], arrays: dict[str, np.ndarray]) -> Self:
        """Open a saved network. It raises ValueError at any damage, since kernels check no index."""
        given = NetworkSizes._field_defaults | description["sizes"]
        sizes = NetworkSizes(*(given[name] for name in _SAVED_SIZES))
        features, words = description["clues"], description["vector_words"]
        tags = [(upos, xpos, feats) for upos, xpos, feats in description["tags"]]
        require(
            all(type(size) is int for size in sizes) and min(sizes._replace(context=1)) > 0 <= sizes.context,
            "the network's sizes",
        )
        widths = sizes.embedding, sizes.state, sizes.tag, sizes.arc, sizes.label
        require(
            all(width % WIDTH_MULTIPLE == 0 and width <= _WIDEST for width in widths), "the network's widths"
        )
        counts = len(features), len(tags), len(words)
        require(counts == (sizes.features, sizes.tags, sizes.vectors), "the network's lists")
        require(
            counts[0] > 1 and set(map(type, chain(features, words, *tags))) == {str}, "the network's lists"
        )
        shapes = {name: (sizes.members, *shape) for name, shape in array_shapes(sizes).items()}
        shapes["vectors"] = sizes.vectors, sizes.vector_width
        require(arrays.keys() == shapes.keys(), "the network's arrays")
        for name, shape in shapes.items():
            is_whole = arrays[name].size == math.prod(shape)
            require(is_whole and arrays[name].dtype == stored_type(name), f"the network's {name}")
        network = cls(sizes, features, tags, words, arrays)
        for name, array in chain.from_iterable(each.arrays.items() for each in network.members):
            require(
                array.min() >= -_LARGEST_WEIGHT and array.max() <= _LARGEST_WEIGHT, f"the network's {name}"
            )
        return network

    def tag_numbers(self, tags: Sequence[Tag]) -> np.ndarray:
        """Number these tags, whatever the order of FEATS, with -1 for a new one and a last -1 for no tag."""
        numbers = {frozenset(tag_features(tag)): number for number, tag in enumerate(self.tags)}
        return np.array([*(numbers.get(frozenset(tag_features(tag)), -1) for tag in tags), -1], np.int32)

    def forward(
        self, sentences: Sequence[Sentence], is_tagged: np.ndarray, encoder: ContextEncoder | None = None
    ) -> "NetworkOutput":
        """Run the first layer. The second runs when its scores are asked for.

        It sees the tags and lemmas of the sentences that `is_tagged` marks.
        """
        starts = row_starts(sentences)
        features = self.vocabulary.rows(sentences, is_tagged)
        inputs = {}  # by the name of the matrix that reads them
        if self.sizes.vectors > 1:
            inputs["from_vector"] = self.vectors[self.vector_index.rows(sentences)] * np.float32(VECTOR_SCALE)
        if encoder is not None:
            context = np.zeros((len(features), self.sizes.context), np.float32)  # zeros for the roots
            for start, vectors in zip(starts.tolist(), encoder.word_vectors(sentences), strict=False):
                context[start + 1 : start + 1 + len(vectors)] = vectors * np.float32(VECTOR_SCALE)
            inputs["from_context"] = context
        return NetworkOutput([each.forward(starts, features, inputs) for each in self.members])


class Member:
    def __init__(self, arrays: dict[str, np.ndarray]) -> None:
        self.arrays = arrays
        self._panels: dict[str, np.ndarray] = {}  # matrices packed in blocks of outputs, as in GEMM

    def forward(
        self, starts: np.ndarray, features: np.ndarray, inputs: dict[str, np.ndarray]
    ) -> "MemberOutput":
        embedded = np.zeros((len(features), self.arrays["embeddings"].shape[1]), np.float32)
        for name, vectors in inputs.items():
            embedded += self.apply(name, vectors)
        scoring.embed(features, COLUMN_WEIGHTS, self.arrays["embeddings"], embedded)
        states = self.run("first", embedded, starts)
        return MemberOutput(self, starts, states, self.apply("to_tag", np.hstack([states, embedded])))

    def apply(self, name: str, inputs: np.ndarray) -> np.ndarray:
        """Put each row through the matrix of that name, with its bias if it has one."""
        if name not in self._panels:
            self._panels[name] = as_panels(self.arrays[name])
        outputs = product(inputs, self._panels[name])[:, : len(self.arrays[name])]
        if f"{name}_bias" in self.arrays:
            outputs += self.arrays[f"{name}_bias"]
        return outputs

    def run(self, layer: str, inputs: np.ndarray, starts: np.ndarray) -> np.ndarray:
        names = [f"{layer}_{direction}" for direction in DIRECTIONS]
        for name in names:
            if name not in self._panels:
                joined = np.hstack([self.arrays[f"{name}_input"], self.arrays[f"{name}_state"]])
                self._panels[name] = as_panels(joined)
        directions, width = [self._panels[name] for name in names], self.arrays[f"{names[0]}_state"].shape[1]
        return run_layer(inputs + self.arrays[f"{layer}_bias"], starts, directions, width)


@dataclass(eq=False)
class NetworkOutput:
    """This gives the logits of a batch, through which words are numbered."""

    outputs: list["MemberOutput"]

    def tag_scores(self, tags: np.ndarray, words: slice = slice(None)) -> np.ndarray:
        """Score (words, candidates) numbers of tags. -1 stands for no tag, and scores zero."""
        return self._mean(lambda each: each.tag_scores(tags, words))

    @cached_property
    def head_scores(self) -> np.ndarray:
        """These are the sentences' (n, n + 1) matrices, flat. A word's score for itself means nothing."""
        return self._mean(MemberOutput.head_scores)

    def label_scores(self, words: np.ndarray, heads: np.ndarray) -> np.ndarray:
        """Return (arcs, labels) scores for the arcs from `heads`, as in the HEAD column, to `words`."""
        return self._mean(lambda each: each.label_scores(words, heads))

    def _mean(self, scores_of: Callable[["MemberOutput"], np.ndarray]) -> np.ndarray:
        return reduce(np.add, map(scores_of, self.outputs)) / np.float32(len(self.outputs))


@dataclass(eq=False)
class MemberOutput:
    """This holds one member's states for a batch. Its methods are those of `NetworkOutput`."""

    member: Member
    starts: np.ndarray  #: of each sentence's rows: the root's, then the words'
    first_states: np.ndarray
    tag_states: np.ndarray

    def tag_scores(self, tags: np.ndarray, words: slice) -> np.ndarray:
        arrays, scores = self.member.arrays, np.zeros(tags.shape, np.float32)
        scoring.score_tags(
            self.tag_states, self._word_rows[words], tags, arrays["tags"], arrays["tags_bias"], scores
        )
        return scores

    def head_scores(self) -> np.ndarray:
        member, lengths = self.member, np.diff(self.starts)
        roles = member.apply("to_arc", self._second_states)
        np.maximum(roles, np.float32(LEAKY_RELU_SLOPE) * roles, out=roles)
        dependents, heads = map(np.ascontiguousarray, np.hsplit(roles, 2))
        scores = np.empty(np.dot(lengths, lengths - 1), np.float32)
        scoring.score_heads(
            self.starts,
            member.apply("pairing", dependents),
            heads,
            np.ascontiguousarray(member.apply("dependent_distance", dependents)),
            np.ascontiguousarray(member.apply("head_distance", heads)),
            distance_bins(np.array(lengths.max()), np.arange(2 * lengths.max())),
            scores,
        )
        return scores

    def label_scores(self, words: np.ndarray, heads: np.ndarray) -> np.ndarray:
        rows, roots = self._word_rows[words], self._root_rows[words]
        as_dependent, as_head = np.hsplit(self._label_roles, 2)
        hidden = as_dependent[rows] + as_head[roots + heads]
        hidden += self.member.arrays["label_distance"][distance_bins(rows - roots, heads)]
        return self.member.apply("labels", np.maximum(hidden, 0, out=hidden))

    @cached_property
    def _second_states(self) -> np.ndarray:
        inputs = self.member.apply("from_tag", self.tag_states)
        inputs += self.first_states
        return self.member.run("second", inputs, self.starts)

    @cached_property
    def _label_roles(self) -> np.ndarray:
        return self.member.apply("to_label", self._second_states)

    @cached_property
    def _root_rows(self) -> np.ndarray:
        return np.repeat(self.starts[:-1], np.diff(self.starts) - 1)

    @cached_property
    def _word_rows(self) -> np.ndarray:
        return np.delete(np.arange(self.starts[-1]), self.starts[:-1])


def stored_type(name: str) -> np.dtype:
    return np.dtype("|i1" if name == "vectors" else "<f2")
