"""Held-out sentences as a user's text would reach the parser: split by the tokeniser, and tagged."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gibbsdep.errors import GibbsdepError
from gibbsdep.evaluation.alignment import Alignment, align
from gibbsdep.evaluation.scored_words import ROOT, head_numbers
from gibbsdep.inference.tagged_batch import TaggedBatch
from gibbsdep.numerics.segments import offsets, segment_ids
from gibbsdep.sampling.candidates import UNKNOWN
from gibbsdep.tokenising.tokeniser import Tokeniser
from gibbsdep.tokenising.training.spacing import spaced_sentences
from gibbsdep.training.trainer import CalibrationSet
from gibbsdep.training.tree_calibration import HEAD_LOST, NO_GOLD_WORD
from gibbsdep.treebank.sentence import Sentence


class HeldOutText(NamedTuple):
    gold: Sequence[Sentence]
    batch: TaggedBatch  #: their text, split anew
    heads: np.ndarray  #: the gold head of each of the batch's words


def tokenised_batches(sets: Sequence[CalibrationSet]) -> Iterator[HeldOutText]:
    """Give the text of each set that has a tokeniser."""
    for held_out in sets:
        if held_out.parts.get("tokeniser"):
            model = held_out.model()
            sentences = [*model.tokeniser.tokenise(_running_text(held_out.sentences), probabilities=True)]
            try:
                alignment = align(held_out.sentences, sentences)
            except GibbsdepError:
                continue  # the treebank has words that no text has, such as `_` for a dropped subject
            yield HeldOutText(held_out.sentences, TaggedBatch(model, sentences), aligned_heads(alignment))


def reachable_heads(tokeniser: Tokeniser, gold: Sequence[Sentence]) -> int:
    """Count the words that this tokeniser finds, with their head in the same sentence."""
    try:
        return int((aligned_heads(align(gold, [*tokeniser.tokenise(_running_text(gold))])) >= 0).sum())
    except GibbsdepError:
        return 0


def aligned_heads(alignment: Alignment) -> np.ndarray:
    """For each word of the parse: its gold HEAD within its own sentence, or HEAD_LOST or NO_GOLD_WORD."""
    starts = offsets([len(sentence) for sentence in alignment.parsed.sentences])
    sentences, gold_heads = segment_ids(starts), head_numbers(alignment.gold)
    heads = np.full(starts[-1], NO_GOLD_WORD, np.int32)
    for gold_word, word in alignment.pairs.items():
        gold_head = gold_heads[gold_word]
        if gold_head is None or gold_head == ROOT:
            heads[word] = UNKNOWN if gold_head is None else 0
        elif (head := alignment.pairs.get(gold_head)) is None or sentences[head] != sentences[word]:
            heads[word] = HEAD_LOST
        else:
            heads[word] = head - starts[sentences[word]] + 1
    return heads


def _running_text(sentences: Sequence[Sentence]) -> str:
    return "".join(
        "\n\n" * opens_paragraph + "".join(token.form + " " * token.is_spaced for token in tokens)
        for tokens, opens_paragraph in spaced_sentences(sentences)
    )
