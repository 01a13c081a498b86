"""The network's settings, its arrays and their shapes, which training and parsing must agree on."""

from typing import NamedTuple

import numpy as np

LAYERS, DIRECTIONS = ("first", "second"), ("forward", "backward")
LEAKY_RELU_SLOPE = 0.1
RMS_NORM_EPSILON = 1e-3

_LONGEST_OF_BINS = [0, 1, 2, 3, 4, 5, 7, 10, 14, 20, 30]
_BIN_OF_LENGTH = np.searchsorted(_LONGEST_OF_BINS, np.arange(_LONGEST_OF_BINS[-1] + 2))
_ROOT_BIN = 2 * (len(_LONGEST_OF_BINS) + 1)
DISTANCE_BINS = _ROOT_BIN + 1


class NetworkSettings(NamedTuple):
    epochs: int  #: 0 chooses by the treebank's size
    width: int  #: of one direction of one layer; the other widths follow it
    dropout: float
    rate: float
    members: int


class NetworkSizes(NamedTuple):
    # Widths, each a multiple of 32.
    embedding: int
    state: int  #: of one direction of one layer
    tag: int
    arc: int
    label: int
    # Counts.
    features: int
    tags: int
    labels: int
    vectors: int  #: pretrained ones, with a first of zeros for the words that have none
    vector_width: int
    context: int = 0  #: the width of a pretrained encoder's vectors; 0 if there is none
    members: int = 1  #: of the ensemble


def array_shapes(sizes: NetworkSizes) -> dict[str, tuple[int, ...]]:
    """These are one member's. A matrix that maps one vector to another is (outputs, inputs)."""
    both = 2 * sizes.state
    shapes: dict[str, tuple[int, ...]] = {"embeddings": (sizes.features, sizes.embedding)}
    for layer, depth in zip(LAYERS, (sizes.embedding, both), strict=True):
        shapes[f"{layer}_bias"] = (depth,)
        for direction in DIRECTIONS:
            shapes[f"{layer}_{direction}_input"] = (4 * sizes.state, depth)
            shapes[f"{layer}_{direction}_state"] = (4 * sizes.state, sizes.state)
    if sizes.context:
        shapes["from_context"] = (sizes.embedding, sizes.context)
    return shapes | {
        "to_tag": (sizes.tag, both + sizes.embedding),
        "to_tag_bias": (sizes.tag,),
        "from_tag": (both, sizes.tag),
        "tags": (sizes.tags, sizes.tag),
        "tags_bias": (sizes.tags,),
        "to_arc": (2 * sizes.arc, both),  # the word as a dependent, then as a head
        "to_arc_bias": (2 * sizes.arc,),
        "pairing": (sizes.arc, sizes.arc),
        "dependent_distance": (DISTANCE_BINS, sizes.arc),
        "dependent_distance_bias": (DISTANCE_BINS,),
        "head_distance": (DISTANCE_BINS, sizes.arc),
        "to_label": (2 * sizes.label, both),
        "to_label_bias": (2 * sizes.label,),
        "label_distance": (DISTANCE_BINS, sizes.label),
        "labels": (sizes.labels, sizes.label),
        "labels_bias": (sizes.labels,),
        "from_vector": (sizes.embedding, sizes.vector_width),
    }


def distance_bins(dependents: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """Bin arcs by direction and by length, more coarsely as it grows. Arcs from the root have one bin."""
    lengths = np.minimum(np.abs(heads - dependents), len(_BIN_OF_LENGTH) - 1)
    return np.where(heads == 0, _ROOT_BIN, 2 * _BIN_OF_LENGTH[lengths] + (dependents < heads))
