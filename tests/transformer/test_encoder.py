import shutil
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gibbsdep import Sentence

torch, transformers = pytest.importorskip("torch"), pytest.importorskip("transformers")

from gibbsdep.transformer import forward  # noqa: E402
from gibbsdep.transformer.encoder import PretrainedEncoder  # noqa: E402
from gibbsdep.transformer.forward import TextSpans, Transformer  # noqa: E402
from gibbsdep.transformer.quantisation import Int8Linear, RoughGelu  # noqa: E402


def spans_of(words):
    ends = np.cumsum([len(word) + 1 for word in words]) - 1
    return TextSpans(" ".join(words), np.column_stack([ends - [*map(len, words)], ends]))


def by_the_library(folder, words):
    """The second of three layers, as the mean over each word's pieces."""
    pieces = transformers.AutoTokenizer.from_pretrained(folder)(
        words, is_split_into_words=True, return_tensors="pt"
    )
    with torch.no_grad():
        states = transformers.AutoModel.from_pretrained(folder)(
            **pieces, output_hidden_states=True
        ).hidden_states[2][0]
    owners = np.array(pieces.word_ids())
    return np.array([states[owners == word].mean(0).numpy() for word in range(len(words))])


def test_a_words_vector_is_the_mean_of_its_pieces(encoder_folder):
    words = ["The", "zebras", "left", "."]
    (ours,) = Transformer(encoder_folder, "", 0).encode([spans_of(words)])
    np.testing.assert_allclose(ours, by_the_library(encoder_folder, words), atol=1e-4)


@pytest.mark.parametrize("family", ["Bert", "Camembert", "Roberta", "XLMRoberta", "Electra"])
def test_texts_of_several_lengths_get_the_librarys_states_for_any_of_their_words(
    encoder_folder, tmp_path, family
):
    """The library runs Electra's layers, and gibbsdep the others'."""
    folder = shutil.copytree(encoder_folder, tmp_path / family)
    names = ["vocab_size", "hidden_size", "num_hidden_layers", "num_attention_heads", "initializer_range"]
    sizes = {name: getattr(transformers.AutoConfig.from_pretrained(folder), name) for name in names}
    torch.manual_seed(0)
    config = getattr(transformers, f"{family}Config")(**sizes, intermediate_size=64, pad_token_id=0)
    transformers.AutoModel.from_config(config).save_pretrained(folder)
    texts = [[*"abcde"], [*"ba"], [*"edcba"], [*"abc"], [*"ab"]]
    parts = [slice(1, 3), slice(None), slice(4, 5), slice(0, 0), slice(0, 1)]
    spans = [
        TextSpans(text, own[part]) for (text, own), part in zip(map(spans_of, texts), parts, strict=True)
    ]
    for ours, words, part in zip(Transformer(folder, "", 0).encode(spans), texts, parts, strict=True):
        np.testing.assert_allclose(ours, by_the_library(folder, words)[part], atol=1e-4)


@pytest.mark.parametrize("words", [["a"], ["The", "zebras", "left", "."]])
def test_held_special_states_are_exact_for_the_text_that_they_come_from(encoder_folder, words):
    transformer, other = Transformer(encoder_folder, "", 0), [*"bcd"]
    transformer.hold_special_states(transformer.special_states([spans_of(words)] * 2))
    of_other, ours = transformer.encode([spans_of(other), spans_of(words)])
    np.testing.assert_allclose(ours, by_the_library(encoder_folder, words), atol=1e-4)
    assert 1e-3 < np.abs(of_other - by_the_library(encoder_folder, other)).max() < 1


def test_special_states_are_saved_and_checked(encoder, encoder_folder, sample_test):
    description, arrays = encoder.saved()
    opened = PretrainedEncoder.from_saved(encoder_folder, description, arrays)
    np.testing.assert_array_equal(
        *(np.concatenate(each.word_vectors(sample_test)) for each in (encoder, opened))
    )
    for damaged in (arrays["special_states"][1:], arrays["special_states"] * np.nan):
        with pytest.raises(ValueError, match="special states"):
            PretrainedEncoder.from_saved(encoder_folder, description, arrays | {"special_states": damaged})


@pytest.mark.parametrize("kind", [torch.float32, torch.float16])
def test_the_vocabulary_is_found_in_a_file_that_has_a_head_too(encoder_folder, tmp_path, kind):
    """Most encoders are published so, which gives the names of their weights a prefix."""
    folder, words = shutil.copytree(encoder_folder, tmp_path / "masked"), ["The", "zebras", "left", "."]
    transformers.AutoModelForMaskedLM.from_pretrained(encoder_folder, dtype=kind).save_pretrained(folder)
    transformer = Transformer(folder, "", 0)
    if kind == torch.float32:  # then the rows come from the file, and not from this table
        transformer._module.get_input_embeddings().weight.zero_()
    (ours,) = transformer.encode([spans_of(words)])
    np.testing.assert_allclose(ours, by_the_library(encoder_folder, words), atol=0.01)


def test_each_word_of_a_long_sentence_comes_from_a_window_around_it(encoder_folder):
    words = [*np.random.default_rng(0).choice([*"abcdefgh"], 100)]
    (ours,) = Transformer(encoder_folder, "", 0).encode([spans_of(words)])
    margin, step = 6, 24  # of a window of 36
    for first in range(0, 100, step):
        start = max(first - margin, 0)
        expected = by_the_library(encoder_folder, words[start : first + step + margin])[first - start :][
            :step
        ]
        np.testing.assert_allclose(ours[first : first + step], expected, atol=1e-4)


def test_words_with_no_pieces_or_with_hundreds(encoder):
    forms = ["the", "\ufffd", "-".join("dog" * 200), "[SEP]", "\ud800", "dog"]
    (vectors,) = encoder.word_vectors([replace(Sentence.from_words(["a"] * 6), forms=forms)])
    assert vectors.shape == (6, encoder.width)
    assert vectors.any(axis=1).tolist() == [True, False, True, True, False, True]
    assert not encoder.word_vectors([Sentence.from_words(["\ufffd"])])[0].any()


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(
        st.lists(st.text("ab.é 中", min_size=1, max_size=5).filter(str.strip), min_size=1, max_size=30),
        min_size=1,
        max_size=6,
    )
)
def test_vectors_do_not_depend_on_the_batch(encoder, texts):
    sentences = [*map(Sentence.from_words, texts)]
    for sentence, together in zip(sentences, encoder.word_vectors(sentences), strict=True):
        difference = encoder.word_vectors([sentence])[0].astype(int) - together
        assert np.abs(difference).max() <= (0 if forward.is_fast_in_8_bits() else 1)


def test_the_cache_gives_what_was_encoded_and_encodes_nothing_again(encoder_folder, sample_test, monkeypatch):
    encoder, shares = PretrainedEncoder.fit(encoder_folder, 0, sample_test), []
    expected = np.concatenate(encoder.word_vectors(sample_test))
    encoder.cache(sample_test, 2, shares.append)
    monkeypatch.setattr(Transformer, "encode", None)
    assert np.abs(np.concatenate(encoder.word_vectors(sample_test)).astype(int) - expected).max() <= 1
    assert sum(shares) == pytest.approx(1) and len(shares) > 3


def test_a_processor_without_8_bit_instructions_gives_nearly_the_same(
    encoder, encoder_folder, sample_test, monkeypatch
):
    monkeypatch.setattr(forward, "is_fast_in_8_bits", lambda: False)
    plain = PretrainedEncoder.from_saved(encoder_folder, *encoder.saved())
    both = [np.concatenate(each.word_vectors(sample_test)).ravel() for each in (encoder, plain)]
    assert np.corrcoef(*both)[0, 1] > 0.995


needs_8_bits = pytest.mark.skipif(not forward.is_fast_in_8_bits(), reason="the processor lacks AVX2")


@needs_8_bits
@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(1, 20), st.integers(1, 200), st.integers(1, 140), st.sampled_from([0.02, 0.1, 0.3, 1]))
def test_the_8_bit_product_is_exact_even_where_rows_match_their_weights(rows, depth, columns, density):
    """Such rows give the largest sums that there can be, which must still fit 16 bits."""
    random = np.random.default_rng(rows)
    weights = random.choice([-1, 1], (columns, depth)) * (random.random((columns, depth)) < density)
    weights[0] = abs(weights[0])
    inputs = weights[np.arange(rows) % columns] * random.choice([-1, 1], (rows, 1))
    linear = torch.nn.Linear(depth, columns).requires_grad_(False)
    linear.weight[:], linear.bias[:] = torch.tensor(weights), torch.arange(columns)
    # These deviations make each channel's smoothing 1, so a row's numbers are all rounded alike.
    spread = np.sqrt((weights**2).mean(0)) + 1e-6
    deviations = (spread - 1e-6 - (spread.mean() - 1e-6) / 11).astype(np.float32)
    layer = Int8Linear(linear, np.zeros(depth, np.float32), deviations)
    found = layer(torch.tensor(inputs, dtype=torch.float32)) - torch.arange(columns)
    np.testing.assert_allclose(found, inputs @ weights.T, rtol=0.04, atol=0.01)


@needs_8_bits
def test_8_bits_survive_huge_channels():
    random, linear = np.random.default_rng(0), torch.nn.Linear(64, 20)
    rows = random.normal(size=(3, 50, 64)).astype(np.float32)
    rows[..., 5], rows[..., 9] = 500 + rows[..., 5], 100 * rows[..., 9]
    with torch.no_grad():
        linear.weight[:, 9] /= 100
        exact = linear(torch.tensor(rows))
        rounded = Int8Linear(linear, rows.mean((0, 1)), rows.std((0, 1)))(torch.tensor(rows))
    assert (rounded - exact).std() < 0.02 * exact.std((0, 1)).mean()


@pytest.mark.parametrize("width", [64, 50])
def test_the_rough_gelu_is_near_the_exact_one(width):
    inputs = torch.linspace(-40, 40, 2 * 500 * width).reshape(2, 500, width).transpose(0, 1)
    exact = inputs.double() * torch.special.ndtr(inputs.double())
    np.testing.assert_allclose(RoughGelu()(inputs), exact, rtol=0, atol=3e-4)
