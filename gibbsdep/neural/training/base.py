"""A network to continue from, recast for other tags and labels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gibbsdep.neural.network import Network
from gibbsdep.neural.word_features import Tag, tag_features
from gibbsdep.treebank.sentence import relation_of


class BaseNetwork(NamedTuple):
    network: Network
    labels: Sequence[str]
    kept_tags: Sequence[Tag]  #: those of its tags that the new model may give
    is_same_language: bool

    def weights_for(
        self, member: int, tags: list[Tag], labels: list[str], vector_words: list[str]
    ) -> dict[str, np.ndarray]:
        """Return a member's weights as training holds them: `tags` has a vector for each part of a tag."""
        old = self.network.members[member].arrays
        # The file has only each tag's sum of its parts' vectors, which least squares takes apart again.
        names, parts, starts = parts_of(self.network.tags)
        has_part = csr_array((np.ones(len(parts)), parts, [*starts, len(parts)])).toarray()
        of_parts = np.linalg.lstsq(has_part, old["tags"], rcond=None)[0]
        # A label that is new starts as its relation without the subtype.
        known = [label if label in self.labels else relation_of(label) for label in labels]
        weights = old | {
            "tags": _rows(of_parts, names, parts_of(tags)[0]),
            "tags_bias": _rows(old["tags_bias"], self.network.tags, tags),
            "labels": _rows(old["labels"], self.labels, known),
            "labels_bias": _rows(old["labels_bias"], self.labels, known),
        }
        if vector_words != self.network.vector_index.words:
            del weights["from_vector"]
        return weights


def _rows(values: np.ndarray, names: Sequence, wanted: Sequence) -> np.ndarray:
    """Return the row of `values` for each wanted name, or zeros if there is none."""
    numbers = {name: number for number, name in enumerate(names)}
    return np.concatenate([values, np.zeros_like(values[:1])])[[numbers.get(name, -1) for name in wanted]]


def parts_of(tags: list[Tag]) -> tuple[list[str], np.ndarray, np.ndarray]:
    """Return the names of the parts; their numbers in all tags, concatenated; and each tag's offset there."""
    parts = [tag_features(tag) or [""] for tag in tags]
    names, numbers = np.unique([part for each in parts for part in each], return_inverse=True)
    return names.tolist(), numbers, np.cumsum([0, *map(len, parts[:-1])])
