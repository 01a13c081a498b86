"""A model of each released format still parses as it did. Never remake these files: migrate the format."""

import json
import lzma
import re
import struct
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest

import gibbsdep
from gibbsdep.model.container import FORMAT_VERSION
from gibbsdep.model.description import describe
from gibbsdep.model.storage import from_bytes, to_bytes

FOLDER = Path(__file__).parent / "formats"


def probabilities(sentences, name):
    return [
        float(value)
        for each in sentences
        for misc in each.misc
        for value in re.findall(rf"{name}=([\d.]+)", misc)
    ]


@pytest.mark.parametrize(
    "version", sorted(path.stem.removeprefix("version-") for path in FOLDER.glob("*.gibbsdep"))
)
def test_a_released_model_parses_as_it_did(version):
    """The model was trained on 40 sentences of the bundled sample, with every global feature on."""
    parser, then = (
        gibbsdep.load(FOLDER / f"version-{version}.gibbsdep"),
        gibbsdep.read(FOLDER / f"version-{version}.conllu"),
    )
    now = list(parser.parse_many(then, confidence=True))
    assert [(each.heads, each.labels) for each in now] == [(each.heads, each.labels) for each in then]
    assert probabilities(now, "LabelProb") == pytest.approx(probabilities(then, "LabelProb"), abs=0.02)
    gaps = np.abs(np.subtract(probabilities(now, "HeadProb"), probabilities(then, "HeadProb")))
    # Format 1 was released with head probabilities that no distribution over trees has. They are corrected.
    assert (gaps.mean() if version == "1" else gaps.max()) <= 0.02


@pytest.mark.parametrize("name", ["2-default", "2-neural", "3-default", "3-neural"])
def test_a_released_model_reads_text_and_tagged_words_as_it_did(name):
    """Each was trained on 20 sentences of the bundled sample. It parsed a text, then 8 tagged sentences."""
    content = lzma.decompress((FOLDER / f"version-{name}.gibbsdep.xz").read_bytes())
    parser, then = gibbsdep.Parser(from_bytes(content)), gibbsdep.read(FOLDER / f"version-{name}.conllu")
    text, tagged = " ".join(each.text for each in then[-8:]), then[-8:]
    now = [*parser.parse_text(text, confidence=True), *parser.parse_many(tagged, confidence=True)]
    for column in ("forms", "lemmas", "upos", "xpos", "feats", "heads", "labels"):
        assert [[*getattr(each, column)] for each in now] == [[*getattr(each, column)] for each in then]
    for name in ("TagProb", "HeadProb", "LabelProb"):
        assert probabilities(now, name) == pytest.approx(probabilities(then, name), abs=0.02)


@pytest.mark.slow
def test_a_released_transformer_model_parses_as_it_did(tmp_path):
    """As above. Its encoder, in the same archive, is a tiny BERT with random weights."""
    pytest.importorskip("transformers")
    with zipfile.ZipFile(FOLDER / "version-3-transformer.zip") as archive:
        archive.extractall(tmp_path)
    parser = gibbsdep.load(tmp_path / "model", encoder=tmp_path / "encoder")
    then = gibbsdep.read(FOLDER / "version-3-transformer.conllu")
    text, tagged = " ".join(each.text for each in then[-8:]), then[-8:]
    now = [*parser.parse_text(text, confidence=True), *parser.parse_many(tagged, confidence=True)]
    # The encoder's rounding differs a little between processors.
    scores = gibbsdep.evaluate(then, now)
    assert scores.las > 95
    for name in ("TagProb", "HeadProb", "LabelProb"):
        assert np.abs(np.subtract(probabilities(now, name), probabilities(then, name))).mean() < 0.005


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
