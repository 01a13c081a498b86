import numpy as np
import pytest

import gibbsdep
from gibbsdep.features.encoder import WordEncoder
from gibbsdep.model.storage import to_bytes
from gibbsdep.parser import model_of
from gibbsdep.training import blocks
from gibbsdep.training.lexicon import learn_lexicon
from gibbsdep.treebank.reader import with_shared_strings
from labeler import maxent, rows


def set_block_size(monkeypatch, size):
    monkeypatch.setattr(blocks, "BLOCK_WORDS", size)
    monkeypatch.setattr(rows, "BLOCK_ROWS", size)
    monkeypatch.setattr(maxent, "BLOCK_ROWS", size)


@pytest.mark.parametrize("size", [1, 37])
def test_the_model_does_not_depend_on_the_size_of_a_block(sample_train, monkeypatch, size):
    sentences = sample_train[:60]
    for number in range(0, len(sentences), 7):  # some are partly annotated
        heads, labels = [None, *sentences[number].heads[1:]], [*sentences[number].labels[:-1], "_"]
        sentences[number] = sentences[number].with_parse(heads, labels)

    def trained_in_blocks_of(words):
        set_block_size(monkeypatch, words)
        return to_bytes(model_of(gibbsdep.train(sentences, parser_only=True)))

    assert trained_in_blocks_of(size) == trained_in_blocks_of(10**9)


def test_blocks_hold_the_sentences_as_the_encoder_gives_them(sample_train, monkeypatch):
    set_block_size(monkeypatch, 100)
    lexicon, order = learn_lexicon(sample_train), np.random.default_rng(0).permutation(len(sample_train))[:50]
    found = list(blocks.EncodedTreebank(lexicon, sample_train).blocks(order))
    assert len(found) > 3 and sum(block.share for block in found) == pytest.approx(1)
    waiting = [sample_train[number] for number in order]
    for block in found:
        own, waiting = waiting[: len(block.words.roots)], waiting[len(block.words.roots) :]
        assert all(map(np.array_equal, block.words, WordEncoder(lexicon).encode(own)))
    assert waiting == []


def test_long_sentences_make_shorter_blocks():
    sentences = [gibbsdep.Sentence.from_words(["a"] * 1000)] * 8
    found = blocks.EncodedTreebank(learn_lexicon(sentences), sentences).blocks()
    assert [len(block.numbers) for block in found] == [1000] * 8


def test_equal_values_become_one_string(sample_train):
    shared = list(with_shared_strings(gibbsdep.read(sample_train[0].source)))
    values = [value for each in shared for value in (*each.forms, *each.feats, *each.labels)]
    assert shared == sample_train
    assert len(set(map(id, values))) == len(set(values))
