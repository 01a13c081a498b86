"""From a batch's marginals to its labelled trees, by the decoder that the options name."""

from collections.abc import Sequence

import numpy as np

from gibbsdep.analysis import Analysis
from gibbsdep.decoding import decode
from gibbsdep.decoding.batch import decode_batch
from gibbsdep.options import ParseOptions
from gibbsdep.treebank.sentence import Sentence


def choose_trees(
    analysis: Analysis, sentences: Sequence[Sentence], options: ParseOptions
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each word of the batch: its head, its label's number, and the log probabilities of all labels."""
    model = analysis.model
    decoder = options.decoder or model.decoder
    if decoder in ("cle", "eisner"):
        heads = decode_batch(
            analysis.log_marginals, analysis.words.starts, decoder == "eisner", model.single_root
        )
    else:
        trees = [
            decode(analysis.matrix(number), decoder, model.single_root) for number in range(len(sentences))
        ]
        heads = np.concatenate(trees).astype(np.int32)
    return heads, *analysis.label(heads)
