"""A model of each released format still parses as it did. Never remake these files: migrate the format."""

import json
import lzma
import re
import struct
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gibbsdep
from gibbsdep.model.container import FORMAT_VERSION
from gibbsdep.model.description import describe
from gibbsdep.model.storage import from_bytes, to_bytes

FOLDER = Path(__file__).parents[1] / "formats"
#: Each model lies beside what it once wrote.
NAMES = sorted(path.stem.removeprefix("version-") for path in FOLDER.glob("*.conllu"))


def probabilities(sentences, name):
    return [
        float(value)
        for each in sentences
        for misc in each.misc
        for value in re.findall(rf"{name}=([\d.]+)", misc)
    ]


def opened(name, tmp_path):
    """A transformer's archive also holds its encoder, a tiny BERT with random weights."""
    (path,) = {*FOLDER.glob(f"version-{name}.*")} - {FOLDER / f"version-{name}.conllu"}
    if path.suffix == ".zip":
        pytest.importorskip("transformers")
        with zipfile.ZipFile(path) as archive:
            archive.extractall(tmp_path)
        return gibbsdep.load(tmp_path / "model", encoder=tmp_path / "encoder")
    content = path.read_bytes()
    (tmp_path / "model").write_bytes(lzma.decompress(content) if path.suffix == ".xz" else content)
    return gibbsdep.load(tmp_path / "model")


def test_every_format_has_a_model():
    assert {int(name.partition("-")[0]) for name in NAMES} == {*range(1, FORMAT_VERSION + 1)}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * ("transformer" in name)) for name in NAMES]
)
def test_a_released_model_parses_as_it_did(name, tmp_path):
    """Each learned from the bundled sample. From format 2 on it parsed a text, and then 8 sentences."""
    parser, then = opened(name, tmp_path), gibbsdep.read(FOLDER / f"version-{name}.conllu")
    is_paper = name.startswith("1-")  # their probabilities were not pinned
    options = {"confidence": not is_paper, "constraints": "none"}
    if name.partition("-")[0] == "1":
        now = list(parser.parse_many(then, **options))
    else:
        text = " ".join(each.text for each in then[-8:])
        now = [*parser.parse_text(text, **options), *parser.parse_many(then[-8:], **options)]
    gaps = {
        kind: np.abs(np.subtract(probabilities(now, kind), probabilities(then, kind)))
        for kind in ("TagProb", "HeadProb", "LabelProb")
        if not is_paper
    }
    if "transformer" in name:  # the encoder's rounding differs a little between processors
        assert (
            gibbsdep.evaluate(
                [replace(each, misc=["_"] * len(each), other_lines=[]) for each in then], now
            ).las
            > 95
        )
        assert all(each.mean() < 0.005 for each in gaps.values())
        return
    for column in ("forms", "lemmas", "upos", "xpos", "feats", "heads", "labels"):
        assert [[*getattr(each, column)] for each in now] == [[*getattr(each, column)] for each in then]
    if name == "1":  # it was released with head probabilities that no distribution over trees has
        assert gaps.pop("HeadProb").mean() <= 0.02
    assert all(each.max(initial=0) <= 0.02 for each in gaps.values())


@pytest.mark.parametrize(
    "name, count, some",
    [
        ("version-1.gibbsdep", 36, "token_rate"),
        ("version-1-nakagawa2007.gibbsdep.xz", 33, "token_sigma"),
        ("version-1-riedel2006.gibbsdep.xz", 2, "online_epochs"),
        ("version-1-corro2016.gibbsdep.xz", 2, "online_epochs"),
        ("version-1-martins2009.gibbsdep.xz", 5, "online_heads"),
    ],
)
def test_format_1_keeps_its_own_recipes_settings_and_is_saved_whole_in_the_new_format(name, count, some):
    content = (FOLDER / name).read_bytes()
    content = lzma.decompress(content) if name.endswith(".xz") else content
    (length,) = struct.unpack_from("<Q", content, 52)
    mixed = json.loads(zlib.decompress(content[60 : 60 + length]))["settings"]
    old = from_bytes(content)
    described = describe(old)
    kept = {key: value for key, value in described["settings"].items() if key in mixed}
    assert len(kept) == count and some in kept and kept.items() <= mixed.items()
    assert not any(described["settings"].get(newer) for newer in ("gold_sample", "online_steps"))
    new = from_bytes(to_bytes(old))
    assert (described["format_version"], describe(new)) == (1, described | {"format_version": FORMAT_VERSION})
    assert all((new.parser.weights[stage] == weights).all() for stage, weights in old.parser.weights.items())
