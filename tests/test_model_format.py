"""A model of each released format still parses as it did. Never remake these files: migrate the format."""

import lzma
import re
from pathlib import Path

import pytest

import gibbsdep
from gibbsdep.model.storage import FORMAT_VERSION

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


@pytest.mark.parametrize("recipe", ["nakagawa2007", "riedel2006", "martins2009", "corro2016"])
def test_a_released_model_of_a_paper_parses_as_it_did(recipe, tmp_path):
    """Each was trained on the 24 shortest sentences of the bundled sample."""
    (tmp_path / "model").write_bytes(
        lzma.decompress((FOLDER / f"version-1-{recipe}.gibbsdep.xz").read_bytes())
    )
    parser = gibbsdep.load(tmp_path / "model")
    then = gibbsdep.read(FOLDER / f"version-1-{recipe}.conllu")
    now = list(parser.parse_many(then))
    assert [(each.heads, each.labels) for each in now] == [(each.heads, each.labels) for each in then]
