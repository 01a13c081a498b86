"""What can be read from a model's file, once it is decompressed."""

import json
import re

import numpy as np
import pytest

import gibbsdep
from gibbsdep import Sentence
from gibbsdep.model import container
from gibbsdep.numerics.saved import Saved

SECRETS = "zyxwor.q@clinic.example http://zyxwor.example/notes 555-0142-4567 ( 713 ) 853 - 7408"
#: Of the same shapes.
OTHER_SECRETS = "abcdef.g@hijklm.nopqrst http://abcdef.ghijklm/nopqr 123-4567-8901 ( 234 ) 567 - 8901"
RARE = ["quoxes", "brimmles", "zantors", "folwicks", "dravnes", "hulpies"]
SMALL_NETWORK = {"network_epochs": 1, "network_width": 32}


def flat(forms, lemmas, xpos):
    count = len(forms)
    heads, labels = [2, 0] + [2] * (count - 2), ["nsubj", "root"] + ["obj"] * (count - 2)
    return Sentence.from_words(
        forms, lemmas=lemmas, upos=["NOUN"] * count, xpos=xpos, heads=heads, labels=labels
    )


def sections_of(sample, secrets, path, **options):
    """The secrets are frequent, and in the silver data too. Their odd tags call for listing them."""
    words = f"mailed {secrets}".split()
    private = flat(words, words, ["VBD"] + ["ADD"] * (len(words) - 1))
    rare = flat(RARE, [word[:-1] for word in RARE], ["FW"] * len(RARE))
    silver = flat(words[1:], words[1:], ["CD"] * (len(words) - 1))
    gibbsdep.train([*sample[:20], *[private] * 12, rare, rare], silver=[silver], **options).save(path)
    _, body = container.checked_body(path.read_bytes(), "")
    return container.split_sections(container.decompressed(body))


def readable(saved: Saved):
    letters = (array.tolist() for name, array in saved.arrays.items() if name.endswith("letters"))
    return json.dumps(saved.description) + "".join(chr(code) for each in letters for code in each)


@pytest.mark.parametrize(
    "options",
    [
        pytest.param({}, id="default"),
        pytest.param({"recipe": "neural", "settings": SMALL_NETWORK}, id="neural", marks=pytest.mark.slow),
    ],
)
def test_a_model_does_not_depend_on_private_words_and_lists_no_words_in_order(
    sample_train, tmp_path, options
):
    if options:
        pytest.importorskip("torch")
    one, other = (
        sections_of(sample_train, each, tmp_path / "m", **options) for each in (SECRETS, OTHER_SECRETS)
    )
    assert one.keys() == other.keys() and all(np.array_equal(one[name], other[name]) for name in one)
    texts = {name: readable(container.unpack(section)) for name, section in one.items()}
    assert not re.search(r"\w{3}@\w|://\w\w|\d{3}-\d{4}", "".join(texts.values()))
    for name in {"parser", "tagger", "network"} & texts.keys():
        stems = [word[:-1] for word in RARE]
        assert all(stem in texts[name] for stem in stems)
        assert sorted(stems, key=texts[name].index) == sorted(stems)


def test_word_vectors_are_sorted_and_lose_their_private_words(tmp_path):
    from gibbsdep.neural.vectors import read_vectors

    words = ["we", "mailed", "roe@clinic.example", "555-0142", "again"]
    (tmp_path / "vec").write_text("".join(f"{word} {at} 1\n" for at, word in enumerate(words)))
    assert read_vectors(tmp_path / "vec", words).words == ["", "again", "mailed", "we"]
