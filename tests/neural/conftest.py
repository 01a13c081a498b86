import numpy as np
import pytest

from gibbsdep.neural.network import Network, stored_type
from gibbsdep.neural.shapes import NetworkSizes, array_shapes
from gibbsdep.neural.word_features import FeatureVocabulary, tags_of

COLUMNS = ("form", "lemma", "upos", "xpos", "feats")


@pytest.fixture(scope="session")
def random_network(sample_train):
    """Untrained, so that its tests need no framework; no weight is zero, so that each one matters."""
    random, features = np.random.default_rng(0), FeatureVocabulary.learn(sample_train, COLUMNS).features
    tags = list(dict.fromkeys(tag for sentence in sample_train for tag in tags_of(sentence)))
    words = ["", "the", "The", "a", "."]
    sizes = NetworkSizes(32, 64, 32, 64, 32, len(features), len(tags), 37, len(words), 7)
    shapes = array_shapes(sizes) | {"vectors": (len(words), 7)}
    arrays = {
        name: (random.normal(size=shape) * (30 if name == "vectors" else 1.5 / np.sqrt(shape[-1])))
        .astype(stored_type(name))
        .reshape(-1)
        for name, shape in shapes.items()
    }
    return Network(sizes, features, tags, words, arrays)
