import gzip
import hashlib
import json
import re
import struct
import zlib

import numpy as np
import pytest
import zstandard
from hypothesis import given, settings
from hypothesis import strategies as st

import gibbsdep
from gibbsdep import GibbsdepError, Sentence
from gibbsdep.features.templates import PARTS
from gibbsdep.model.container import FORMAT_VERSION
from gibbsdep.model.description import describe
from gibbsdep.model.parser_model import BYTE_STAGES
from gibbsdep.model.storage import from_bytes, to_bytes
from gibbsdep.parser import model_of
from gibbsdep.treebank.trees import is_tree

FRONT = struct.Struct("<8sIQ32s")
seeded = settings(derandomize=True, deadline=None, max_examples=60)


@pytest.fixture(scope="module")
def content(sample_train):
    return to_bytes(model_of(gibbsdep.train(sample_train[:8], parser_only=True)))


@pytest.fixture(scope="module")
def sentences(sample_test):
    return [*sample_test[:3], Sentence.from_words(["Yes"], upos=["INTJ"])]


def opened(content):
    """Of a parser-only model: the description, with the arrays' layout under `arrays`, and the weights."""
    content = zstandard.decompress(content[FRONT.size :])
    name, _, length = struct.unpack_from("<16sQQ", content)
    assert name.rstrip(b"\0") == b"parser"
    contents = json.loads(zlib.decompress(content[32:][:length]))
    offset, weights = 32 + length, {}
    for stage, (code, count) in contents["arrays"].items():
        weights[stage] = np.frombuffer(content, code, count, offset)
        offset += weights[stage].nbytes
    return contents["description"] | {"arrays": contents["arrays"]}, weights


def sealed(description, weights, more=b""):
    rest = {key: value for key, value in description.items() if key != "arrays"}
    text = zlib.compress(json.dumps({"description": rest, "arrays": description.get("arrays")}).encode())
    section = struct.pack("<Q", len(text)) + text + b"".join(each.tobytes() for each in weights.values())
    return with_header(zstandard.compress(struct.pack("<16sQ", b"parser", len(section)) + section + more, 1))


def with_header(body):
    return FRONT.pack(b"GIBBSDEP", FORMAT_VERSION, len(body), hashlib.sha256(body).digest()) + body


def loads_and_parses(content, sentences):
    """False if the model is refused. Any other outcome but valid trees fails the test."""
    try:
        model = from_bytes(content, "altered.model")
    except GibbsdepError as error:
        assert re.match(r"altered\.model: the model (file is corrupt|may come from a newer)", str(error))
        return False
    json.dumps(describe(model), allow_nan=False)
    for local in (False, True):
        for parsed in gibbsdep.Parser(model).parse_many(sentences, local=local, confidence=True):
            assert is_tree(parsed.heads, model.parser.single_root)
            assert set(parsed.labels) <= set(model.parser.labels.names)
            assert str(parsed).encode().count(b"\t") == 9 * (len(parsed) + n_token_lines(parsed))
            assert all(0 <= float(each.rpartition("=")[2]) <= 1 for each in probabilities(parsed))
    return True


def n_token_lines(sentence):
    return sum(not line.startswith("#") for _, line in sentence.other_lines)


def probabilities(sentence):
    return [item for misc in sentence.misc for item in misc.split("|")[-2:]]


def test_a_loaded_parser_is_the_one_that_was_saved(sample_train, sample_test, tmp_path):
    """It trains its own, because the shared parsers have been through a file already."""
    trained, path = gibbsdep.train(sample_train[:40]), tmp_path / "own.model"
    trained.save(path)
    loaded, text = gibbsdep.load(path), " ".join(each.text for each in sample_test)
    before, after = (
        [*each.parse_many(sample_test, confidence=True), *each.parse_text(text, confidence=True)]
        for each in (trained, loaded)
    )
    assert before == after
    assert to_bytes(model_of(loaded)) == path.read_bytes()


def test_the_layout_is_as_documented(content):
    body = zstandard.decompress(content[FRONT.size :])
    rest = body[24 + struct.unpack_from("<16sQ", body)[1] :]
    assert rest.startswith(b"fingerprints\0")
    assert sealed(*opened(content), rest) == content


def with_byte(content, position, value):
    return content[:position] + bytes([value]) + content[position + 1 :]


@pytest.mark.parametrize(
    "damage, message",
    [
        (lambda content: content[:3], "cut short"),
        (lambda content: content[:30], "cut short"),
        (lambda content: content[:-1], "cut short"),
        (lambda content: content + b"\n", "corrupt"),
        (lambda content: with_byte(content, 999, content[999] ^ 1), "corrupt .its checksum"),
        (lambda content: with_byte(content, 18, 1), "corrupt .its header"),
        (lambda content: with_byte(content, 8, 0), "corrupt .its header"),
        (lambda content: with_byte(content, 8, FORMAT_VERSION + 1), "newer .* upgrade"),
        (lambda content: with_header(content[FRONT.size : -50]), "corrupt"),
        (lambda content: with_header(b"not compressed"), "corrupt"),
        (
            lambda content: with_header(b"\x28\xb5\x2f\xfd\xe0" + struct.pack("<Q", 1 << 60)),
            "corrupt .the size",
        ),
        (lambda content: b"", "not a gibbsdep model, but an empty file"),
        (lambda content: b"\x80\x04\x95 a pickle", "not a gibbsdep model; make one"),
        (lambda content: b"# sent_id = 1\n", "not a gibbsdep model, but looks like a treebank"),
        (gzip.compress, "not a gibbsdep model, but a compressed file"),
    ],
)
def test_each_kind_of_bad_file_has_its_message(content, tmp_path, damage, message):
    (tmp_path / "bad.model").write_bytes(damage(content))
    with pytest.raises(GibbsdepError, match=rf"bad\.model: .*{message}"):
        gibbsdep.load(tmp_path / "bad.model")


@pytest.mark.parametrize("name", ["missing", "."])
def test_an_unreadable_path(tmp_path, name):
    with pytest.raises(GibbsdepError, match="cannot read the model"):
        gibbsdep.load(tmp_path / name)


@pytest.mark.parametrize(
    "alter",
    [
        lambda description: description["labels"]["names"].__setitem__(0, "root"),
        lambda description: description["facts"].update(words=float("nan")),
        lambda description: description["settings"].update(heads=0),
        lambda description: description["settings"].update(recipe={}),
        lambda description: description["templates"].append([]),
        lambda description: description["arrays"]["token"].__setitem__(1, 2),
        lambda description: description["arrays"]["token"].__setitem__(0, "|u1"),
    ],
)
def test_a_sealed_file_is_still_checked(content, alter):
    description, weights = opened(content)
    alter(description)
    with pytest.raises(GibbsdepError, match=r"^my\.model: the model file is corrupt"):
        from_bytes(sealed(description, weights), "my.model")


@pytest.mark.parametrize(
    "alter",
    [
        lambda description: description.update(novel=1),
        lambda description: description["settings"].update(recipe="novel"),
        lambda description: description["arrays"]["token"].__setitem__(0, "novel"),
        lambda description: description["settings"].update(novel=1),
        lambda description: description["settings"]["fast"].update(novel=1),
        lambda description: description["lexicon"]["columns"].append("novel"),
        lambda description: description["templates"].append(["novel", "head.upos"]),
        lambda description: description["templates"].append(["token", "head.novel"]),
        lambda description: description["templates"].append(["token", "head-9.upos", "dep.novel"]),
        lambda description: description["templates"].append(["sibling", "novel"]),
    ],
)
def test_an_unknown_name_points_to_a_newer_release(content, alter):
    description, weights = opened(content)
    alter(description)
    with pytest.raises(GibbsdepError, match=r"^my\.model: .* may come from a newer release .*novel.*upgrade"):
        from_bytes(sealed(description, weights), "my.model")


def test_an_unknown_section_points_to_a_newer_release(content):
    with pytest.raises(GibbsdepError, match=r"newer release .*section 'novel'"):
        from_bytes(sealed(*opened(content), more=struct.pack("<16sQ", b"novel", 0)))


WORDS = st.sampled_from(
    [*PARTS, "", "\t", "\ud800", "root", "eisner", "head+2.role", "dep_feat", "child-2.form"]
)
LIKE = {
    bool: st.booleans(),
    int: st.integers(-1, 40) | st.sampled_from([1 << 31, 1 << 63, 10**400]),
    float: st.sampled_from([0.0, 1e-8, 0.002, 1.0, 100.0, -100.0, 1e30]) | st.floats(),
    str: WORDS,
}
WEIGHTS = st.sampled_from([0, 1e-7, 1, -1, 30, -30, 800, -800, 65504, -65504, np.nan])
ANYTHING = st.one_of(st.none(), *LIKE.values(), st.lists(WORDS, max_size=3), st.dictionaries(WORDS, WORDS))


@st.composite
def with_altered_description(draw, content):
    description, weights = opened(content)
    holder, key = description, draw(st.sampled_from([*description]))
    while isinstance(holder[key], dict | list) and holder[key] and draw(st.integers(0, 5)) < 5:
        holder = holder[key]
        key = draw(st.sampled_from([*holder] if isinstance(holder, dict) else range(len(holder))))
    change = draw(st.sampled_from(["like", "like", "like", "anything", "drop"]))
    if change == "drop":
        del holder[key]
    else:
        holder[key] = draw(LIKE.get(type(holder[key]), ANYTHING) if change == "like" else ANYTHING)
    return sealed(description, weights)


@st.composite
def with_altered_weights(draw, content):
    description, weights = opened(content)
    random = np.random.default_rng(draw(st.integers(0, 99)))
    for stage in draw(st.lists(st.sampled_from([*weights]), min_size=1, unique=True)):
        size = draw(st.just(len(weights[stage])) | st.sampled_from([1, 2, 64, 100]))
        values = draw(st.lists(WEIGHTS, min_size=1, max_size=4))
        halves = random.choice(np.array(values, "<f2"), size)
        weights[stage] = random.integers(-128, 128, size, np.int8) if stage in BYTE_STAGES else halves
        description["arrays"][stage][1] = size
    return sealed(description, weights)


@pytest.mark.parametrize("altered", [with_altered_description, with_altered_weights])
def test_some_altered_models_are_refused_and_the_others_parse(content, sentences, altered):
    accepted = []

    @seeded
    @given(data=st.data())
    def check(data):
        model = data.draw(altered(content).filter(lambda changed: changed != content))
        accepted.append(loads_and_parses(model, sentences))

    check()
    assert accepted.count(True) >= 5 and accepted.count(False) >= 5


@pytest.mark.parametrize("part", PARTS)
def test_a_part_may_have_no_templates_or_be_the_only_one(content, sentences, part):
    description, weights = opened(content)
    for is_kept in (part.__eq__, part.__ne__):
        templates = [row for row in description["templates"] if is_kept(row[0])]
        assert loads_and_parses(sealed(description | {"templates": templates}, weights), sentences)
