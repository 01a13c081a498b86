"""A model of each released format still parses as it did. Never remake these files: migrate the format."""

import re
from pathlib import Path

import pytest

import gibbsdep
from gibbsdep.storage import FORMAT_VERSION

FOLDER = Path(__file__).parent / "formats"


def probabilities(sentences):
    return [
        float(value)
        for each in sentences
        for misc in each.misc
        for value in re.findall(r"Prob=([\d.]+)", misc)
    ]


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_released_model_parses_as_it_did(version):
    """The model was trained on 40 sentences of the bundled sample, with every global feature on."""
    parser, then = (
        gibbsdep.load(FOLDER / f"version-{version}.gibbsdep"),
        gibbsdep.read(FOLDER / f"version-{version}.conllu"),
    )
    now = list(parser.parse_many(then, confidence=True))
    assert [(each.heads, each.labels) for each in now] == [(each.heads, each.labels) for each in then]
    assert probabilities(now) == pytest.approx(probabilities(then), abs=0.02)
