"""The template kernel against the definition of a key, written out in plain Python."""

import re

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gibbsdep import GibbsdepError, Sentence
from gibbsdep.features import token_attributes as layout
from gibbsdep.features.arcs import arc_columns, begin_sentence, make_arc_features, score_arcs, write_arc_keys
from gibbsdep.features.encoder import WordEncoder, text_hash, text_hashes
from gibbsdep.features.table import _multiplier, compile_table
from gibbsdep.features.templates import table
from gibbsdep.features.weights import as_weights
from gibbsdep.numerics.jit import inner_kernel
from gibbsdep.numerics.jit.reference import by_reference
from gibbsdep.sampling.candidates import all_arcs
from gibbsdep.training.lexicon import learn_lexicon

TEMPLATES = table(
    "token",
    """
    head.form|upos dep.form|upos |direction|verbs_between|punctuation_between|head_tags_between
    head-2.upos head+1.form dep-1.upos dep+2.form
    head.upos dep_feat
    """,
)
WORDS = [
    ("a", "DET", "_"),
    ("dog", "NOUN", "Case=Nom|Number=Sing"),
    ("ran", "VERB", "Number=Sing"),
    (",", "PUNCT", "_"),
]


def sentence_of(words):
    forms, tags, feats = zip(*words, strict=True)
    return Sentence.from_words(
        forms, upos=tags, feats=feats, heads=[0 if tag == "VERB" else None for tag in tags]
    )


ENCODER = WordEncoder(learn_lexicon([sentence_of(WORDS)]))


def keys_by_definition(sentence, rows, root, head, dep):
    """The root counts as having the most frequent tag."""
    tags = ["root", *sentence.upos]
    between = tags[min(head, dep) + 1 : max(head, dep)]
    of_arc = {
        "direction": [head < dep],
        "verbs_between": [min(between.count("VERB"), 3)],
        "punctuation_between": [min(between.count("PUNCT"), 3)],
        "head_tags_between": [min(between.count(tags[head] if head else "DET"), 3)],
        "dep_feat": [value for value in rows[root + dep, layout.FEAT_ITEMS :][:16].tolist() if value],
    }
    for template in TEMPLATES:
        keys = [0]
        for slot in ("dep.one", *template.slots):
            values = of_arc.get(slot)
            if values is None:
                node, offset, attribute = re.fullmatch(r"(head|dep)([-+]\d)?\.(\w+)", slot).groups()
                row = root + (head if node == "head" else dep) + int(offset or 0)
                values = [int(rows[row, layout.TOKEN_ATTRIBUTES.index(attribute)])]
            keys = [(key + value * _multiplier(template, slot)) % 2**32 for key in keys for value in values]
        yield from keys


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.sampled_from(WORDS), min_size=1, max_size=7), min_size=1, max_size=3))
def test_keys_and_scores_follow_the_definition(texts):
    sentences, compiled = [*map(sentence_of, texts)], compile_table(TEMPLATES, ["token"])
    words = ENCODER.encode(sentences)
    arcs, values = all_arcs(words.starts), np.random.default_rng(0).integers(-127, 128, 1 << 12, np.int8)
    values[0] = 0
    (starts, columns), scores = (
        arc_columns(compiled, words, arcs),
        score_arcs(compiled, as_weights(values, 0.5), words, arcs),
    )
    cells = [
        (sentence, root, head, dep)
        for sentence, root in zip(sentences, words.roots, strict=True)
        for dep in range(1, len(sentence) + 1)
        for head in range(len(sentence) + 1)
    ]
    for arc, (sentence, root, head, dep) in enumerate(cells):
        if head == dep:
            assert scores[arc] == -np.inf
        else:
            keys = np.array([*keys_by_definition(sentence, words.rows, root, head, dep)])
            assert sorted(columns[starts[arc] : starts[arc + 1]]) == sorted(keys >> 3)
            assert scores[arc] == 0.5 * values[keys >> 20].sum()


def test_a_word_is_the_same_in_any_case_and_normal_form():
    one, other = (
        ENCODER.encode([sentence_of([(form, "NOUN", "_")])]).rows for form in ("CAFÉ", "cafe\u0301")
    )
    assert (one[:, layout.FORM] == other[:, layout.FORM]).all()


def test_missing_lemmas_and_fine_tags_are_filled_in_from_training():
    full = Sentence.from_words(
        ["Mice", "ran"], lemmas=["mouse", "run"], upos=["NOUN", "VERB"], xpos=["NNS", "VBD"]
    )
    encoder, bare = WordEncoder(learn_lexicon([full])), Sentence.from_words(full.forms, upos=full.upos)
    assert (encoder.encode([bare]).rows == encoder.encode([full]).rows).all()


@pytest.mark.parametrize("slot", ["head.colour", "uncle.upos", "head+3.upos", "label"])
def test_an_unknown_slot_is_named(slot):
    with pytest.raises(GibbsdepError, match=re.escape(slot)):
        compile_table(table("token", slot), ["token"])


def test_keys_are_computed_in_vectors_without_allocation():
    @numba.njit
    def one_arc(fields):
        begin_sentence(by_reference(fields), 0)
        write_arc_keys(by_reference(fields), fields.words.roots[0], 1, 2, 0)

    one_arc(make_arc_features(compile_table(TEMPLATES, ["token"]), ENCODER.encode([sentence_of(WORDS)])))
    code = one_arc.inspect_llvm(one_arc.signatures[0])
    assert "mul <16 x i32>" in code
    assert "NRT_MemInfo_alloc" not in code


def test_a_hot_function_that_allocates_does_not_compile():
    allocates = inner_kernel(lambda: np.zeros(3)[0])
    with pytest.raises(Exception, match=r"NRT|array passed into the function"):
        numba.njit(lambda: allocates())()


def test_texts_hash_alike_one_by_one_and_in_a_batch():
    texts = ["", "dog", "NOUN\tcafé", "大学", "\ud800", *map(str, range(1000))]
    assert text_hashes(texts).tolist() == [*map(text_hash, texts)]
