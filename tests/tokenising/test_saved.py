import json
from pathlib import Path

import numpy as np
import pytest

from gibbsdep.errors import GibbsdepError
from gibbsdep.model.container import reading
from gibbsdep.tokenising.tokeniser import Tokeniser

TEXT = "Du balbelo sans du balgki, hai phong fin. On fin."


def test_the_first_version_still_splits_as_it_did():
    """The file holds a small tokeniser, a text and its segmentation at the time. Never remake it."""
    with np.load(Path(__file__).parent / "version-1.npz") as saved:
        arrays = dict(saved)
    record = json.loads(arrays.pop("record").tobytes())
    tokeniser = Tokeniser.from_saved(record["description"], arrays)
    assert [sentence.forms for sentence in tokeniser.tokenise(record["text"])] == record["words"]


def test_it_survives_json(contracting):
    description, arrays = contracting.saved()
    frozen = {name: np.frombuffer(array.tobytes(), array.dtype) for name, array in arrays.items()}
    copy = Tokeniser.from_saved(json.loads(json.dumps(description)), frozen)
    assert list(copy.tokenise(TEXT)) == list(contracting.tokenise(TEXT))


@pytest.mark.parametrize(
    "damage", [lambda array: array[:-1][:3], lambda array: array.astype(np.float32), None]
)
def test_every_damaged_array_is_refused(contracting, damage):
    description, arrays = contracting.saved()
    for name, array in arrays.items():
        others = {other: values for other, values in arrays.items() if other != name}
        with pytest.raises(GibbsdepError, match="corrupt"), reading("m"):
            Tokeniser.from_saved(description, others | ({name: damage(array)} if damage else {}))


@pytest.mark.parametrize(
    "change",
    [
        {"version": 2},
        {"word_reach": 0},
        {"word_reach": "10"},
        {"rules": [["", "long one", ""]]},
        {"rules": [["", "\t", ""]]},
        {"rules": [[1, 2, 3]]},
        {"templates": {"word": {"nodes": ["unheard_of"], "edges": []}}},
        {"templates": None},
    ],
)
def test_a_damaged_description_is_refused(contracting, change):
    description, arrays = contracting.saved()
    with pytest.raises(GibbsdepError, match="corrupt"), reading("m"):
        Tokeniser.from_saved(description | change, arrays)


def test_a_full_table_is_refused(contracting):
    description, arrays = contracting.saved()
    with pytest.raises(ValueError, match="no empty slot"):
        Tokeniser.from_saved(description, arrays | {"lexicon_values": np.ones_like(arrays["lexicon_values"])})
