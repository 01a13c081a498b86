"""The arcs that given heads and labels make impossible. They go before pruning, to leave room for others."""

import numpy as np

from gibbsdep.features.arcs import Arcs
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.numerics.segments import segment_ids
from gibbsdep.sampling.candidates import UNKNOWN


def ruled_out(
    model: ParserModel, sentence_starts: np.ndarray, arcs: Arcs, heads: np.ndarray, labels: np.ndarray
) -> np.ndarray:
    """For each arc of a batch, whether no tree has it beside the given `heads` and `labels`."""
    sentences, words = segment_ids(sentence_starts), segment_ids(arcs.starts)
    before_first = sentence_starts[sentences] - 1
    tops = np.where(heads > 0, before_first + heads, np.arange(len(heads)))
    for _ in range(int(np.diff(sentence_starts).max()).bit_length()):
        tops = tops[tops]  # each word's highest given ancestor, by doubling
    cannot_be_root = np.zeros(len(heads), bool)
    if model.single_root:
        cannot_be_root |= np.isin(sentences, sentences[heads == 0])
    if root_label(model) != UNKNOWN:
        cannot_be_root |= labels != UNKNOWN  # a word with the label `root` has been given its head
    closes_cycle = tops[before_first[words] + arcs.heads] == words
    is_barred = np.where(arcs.heads == 0, cannot_be_root[words], closes_cycle)
    return np.where(heads[words] == UNKNOWN, is_barred, arcs.heads != heads[words])


def root_label(model: ParserModel) -> int:
    """The number of `root` if roots alone have that label and have no other, as in UD; else UNKNOWN."""
    is_reserved = list(model.labels.of_roots) == ["root"] and "root" not in model.labels.of_others
    return model.label_numbers["root"] if is_reserved else UNKNOWN
