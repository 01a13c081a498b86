"""Tags that are foreign, or only partly there, must not spoil a parse, and must come back as they were."""

import warnings
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gibbsdep
from gibbsdep import GibbsdepWarning, Sentence
from gibbsdep.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::gibbsdep.GibbsdepWarning")

TAG_COLUMNS = ("lemmas", "upos", "xpos", "feats")
OLD_TAGS = {"PUNCT": ".", "CCONJ": "CONJ", "PART": "PRT", "AUX": "VERB", "PROPN": "NOUN", "SCONJ": "ADP"}


def bare(sentence):
    return Sentence.from_words(sentence.forms)


def some(values):
    return [value if at % 3 == 1 else "_" for at, value in enumerate(values)]


SPOILED = {
    "penn": lambda each: replace(bare(each), upos=each.xpos),
    "lower case": lambda each: replace(each, upos=[tag.lower() for tag in each.upos]),
    "old universal": lambda each: replace(each, upos=[OLD_TAGS.get(tag, tag) for tag in each.upos]),
    "a few": lambda each: replace(bare(each), upos=some(each.upos), lemmas=some(each.lemmas)),
    "xpos alone": lambda each: replace(bare(each), xpos=each.xpos),
    "placeholder": lambda each: replace(bare(each), upos=["X"] * len(each)),
    "foreign feats": lambda each: replace(each, feats=[feats.replace("=", ":") for feats in each.feats]),
}


@pytest.fixture(scope="module")
def gold(sample_test):
    return [each for each in sample_test if len(each) > 7 and "PUNCT" in each.upos][:20]


def trees(sentences):
    return [(each.heads, each.labels) for each in sentences]


@pytest.mark.parametrize("kind", SPOILED)
def test_the_tree_is_that_of_untagged_words_and_the_values_stay(text_model_path, gold, kind):
    parser, spoiled = gibbsdep.load(text_model_path), [*map(SPOILED[kind], gold)]
    with pytest.warns(GibbsdepWarning, match="tags such sentences for the parse") as caught:
        parsed = list(parser.parse_many(spoiled))
    assert len(caught) == 1 and "\n" not in str(caught[0].message)
    assert trees(parsed) == trees(parser.parse_many(map(bare, gold)))
    assert parser.posterior(spoiled[0]).best() == parsed[0]
    for before, after in zip(spoiled, parsed, strict=True):
        assert "_" not in [*after.lemmas, *after.upos, *after.xpos]
        for column in TAG_COLUMNS:
            pairs = zip(getattr(before, column), getattr(after, column), strict=True)
            assert all(old in (new, "_") for old, new in pairs)


def test_sound_tags_are_read_and_left_alone(text_model_path, gold):
    without_lemmas = [replace(each, lemmas=["_"] * len(each)) for each in gold]
    with warnings.catch_warnings(action="error"):
        parsed = list(gibbsdep.load(text_model_path).parse_many(without_lemmas))
    assert [
        replace(new, heads=old.heads, labels=old.labels) for old, new in zip(gold, parsed, strict=True)
    ] == without_lemmas


def test_a_whole_upos_column_is_held_while_the_rest_is_filled(text_parser):
    words = ["They", "saw", "the", "light", "."]
    usual, odd = (
        text_parser.parse(Sentence.from_words(words, upos=["PRON", "VERB", "DET", tag, "PUNCT"]))
        for tag in ("NOUN", "ADJ")
    )
    assert (usual.xpos[3], odd.xpos[3]) == ("NN", "JJ") and "Number=Sing" in usual.feats[3]


def test_keep_tags_lets_the_parser_read_the_few_that_there_are(text_model_path, tmp_path, capfd):
    sentence = Sentence.from_words(
        ["They", "saw", "the", "light", "."], upos=[None, None, "PUNCT", None, None]
    )
    gibbsdep.write([sentence], tmp_path / "in.conllu")

    def third_word(*flags):
        assert main(["parse", str(text_model_path), str(tmp_path / "in.conllu"), *flags]) == 0
        cells = capfd.readouterr().out.splitlines()[2].split("\t")
        return cells[3], cells[7]

    assert third_word() == ("PUNCT", "det")
    assert third_word("--keep-tags") == third_word("--keep-tags", "--retag") == ("PUNCT", "punct")
    assert third_word("--retag") == ("DET", "det")


def test_no_tag_probability_stands_beside_a_foreign_tag(text_parser, gold):
    assert "TagProb" not in str(text_parser.parse(SPOILED["lower case"](gold[0]), confidence=True))


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    kinds=st.lists(st.sampled_from([replace, bare, *SPOILED.values()]), min_size=2, max_size=8),
    keep_tags=st.booleans(),
)
def test_no_parse_depends_on_its_neighbours(text_parser, gold, kinds, keep_tags):
    mixed = [kind(each) for kind, each in zip(kinds, gold, strict=False)]
    options = {"keep_tags": keep_tags, "confidence": True}
    assert list(text_parser.parse_many(mixed, **options)) == [
        text_parser.parse(each, **options) for each in mixed
    ]
