from pathlib import Path

import pytest

import gibbsdep
from gibbsdep.tokenising.training.fit import train_tokeniser
from tests.tokenising.treebanks import contracting_treebank


@pytest.fixture(scope="session")
def tokeniser():
    return train_tokeniser(gibbsdep.read(Path(gibbsdep.__file__).parent / "data" / "sample-train.conllu"))


@pytest.fixture(scope="session")
def contracting():
    """It has words with spaces, listed contractions and rules that change letters."""
    return train_tokeniser(contracting_treebank(400))
