"""Estimating the token-level model Q of Nakagawa (2007) by AdaGrad (Duchi et al. 2011).

Q is a maximum-entropy distribution over each word's heads. A setting named `*_unit` is a quantisation step.
"""

import numpy as np

from gibbsdep.features.arcs import ArcFeatures, Arcs, begin_sentence, make_arc_features, write_arc_keys
from gibbsdep.features.table import TemplateTable
from gibbsdep.features.weights import Weights, as_weights, quantise, set_weight, sum_weights
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.model.settings import DefaultSettings
from gibbsdep.numerics.adagrad import adagrad_step
from gibbsdep.numerics.jit import float32, inner_kernel, kernel, signed, unsigned
from gibbsdep.numerics.jit.lanes import WIDTH, load, store, where
from gibbsdep.numerics.jit.reference import by_reference
from gibbsdep.reporting.progress import ProgressStep, no_progress
from gibbsdep.sampling.candidates import UNKNOWN, all_arcs
from gibbsdep.training.blocks import EncodedTreebank
from gibbsdep.training.training_set import TrainingSet

_LEAST_ERROR = 0.02  # an arc this near its target is not worth an update


def fit_filter(
    parser: ParserModel, data: TrainingSet, fold: int | None, seed: int, advance: ProgressStep
) -> np.ndarray:
    """The byte weights of the head filter, which scores all arcs, from the sentences outside the fold."""
    settings = parser.settings
    exact = fit_heads(
        parser.tables.filter,
        data.treebank,
        None,
        data.gold.heads,
        data.sentences_outside(fold),
        first=data.first_weights("filter", data.table_size // 8),
        scale=settings.filter_unit,
        epochs=settings.filter_epochs,
        rate=0.1 * data.pace,
        dropout=settings.token_dropout,
        initial_accumulator=0.1,
        seed=seed,
        advance=advance,
    )
    return quantise(exact, settings.filter_unit)


def fit_token_model(
    parser: ParserModel[DefaultSettings], data: TrainingSet, fold: int, seed: int, advance: ProgressStep
) -> np.ndarray:
    """The float weights of Q, over the heads that the filter left, from the sentences outside the fold."""
    settings = parser.settings
    return fit_heads(
        parser.tables.token,
        data.treebank,
        data.arcs,
        data.gold.heads,
        data.sentences_outside(fold),
        first=data.first_weights("token", data.table_size),
        scale=settings.token_unit,
        epochs=settings.token_epochs,
        rate=settings.token_rate * data.pace,
        dropout=settings.token_dropout,
        initial_accumulator=settings.token_damping,
        seed=seed,
        advance=advance,
    )


def fit_heads(
    table: TemplateTable,
    treebank: EncodedTreebank,
    arcs: Arcs | None,
    gold_heads: np.ndarray,
    sentences: np.ndarray,
    *,
    first: np.ndarray,
    scale: float,
    epochs: int,
    rate: float,
    dropout: float,
    initial_accumulator: float,
    seed: int,
    advance: ProgressStep = no_progress,
) -> np.ndarray:
    """Train the weights `first` on the numbered `sentences`, and average them over all epochs but one.

    Without `arcs`, a word may have any head. Scores are summed from weights quantised to `scale`.
    """
    random = np.random.default_rng(seed)
    history = np.empty(len(first), [("exact", np.float32), ("squares", np.float32)])
    history["exact"], history["squares"] = first / np.float32(1 - dropout), initial_accumulator
    weights, mean = as_weights(quantise(history["exact"], scale), scale), np.zeros_like(first)
    for epoch in range(epochs):
        order, salt = random.permutation(sentences), int(random.integers(1 << 32))
        for block in treebank.blocks(order):
            own = all_arcs(block.words.starts) if arcs is None else block.arcs(arcs)
            most_arcs = int(np.diff(own.starts).max())
            features, scores = make_arc_features(table, block.words, most_arcs), np.empty(most_arcs)
            heads, salts = gold_heads[block.numbers], salt + block.numbers
            _learn(features, own, heads, salts, weights, history, rate, float(dropout), scores)
            advance(block.share / epochs)
        mean += (history["exact"] - mean) / max(epoch, 1)
    return mean * np.float32(1 - dropout)


@kernel
def _learn(
    fields: ArcFeatures,
    arcs: Arcs,
    gold_heads: np.ndarray,
    salts: np.ndarray,
    weights: Weights,
    history: np.ndarray,
    rate: float,
    dropout: float,
    scores: np.ndarray,
) -> None:
    """One AdaGrad step on log Q(gold head) for each word of a block. `salts` (words,) seed the dropout.

    Q(h) = exp(μ · g(h)) / Σ exp(μ · g(h')) over the word's arcs (Nakagawa 2007, equations 3 to 5), so an
    arc's features have the gradient [h is gold] - Q(h). `history` (size,) holds the exact μ and the sums of
    squared gradients, and `weights` their rounded copy. `scores` (most arcs of a word,) is scratch.
    """
    features = by_reference(fields)  # the same arrays, but not copied for each call
    words, rows_per_arc = fields.words, len(fields.table.block_lists)
    for sentence in range(len(words.roots)):
        for dep in range(1, begin_sentence(features, sentence) + 1):
            word = words.starts[sentence] + dep - 1
            first, count = arcs.starts[word], arcs.starts[word + 1] - arcs.starts[word]
            if gold_heads[word] == UNKNOWN or count == 1:
                continue
            best, mass = -np.inf, 0.0
            for arc in range(count):
                head, row = signed(arcs.heads[first + arc]), arc * rows_per_arc
                write_arc_keys(features, words.roots[sentence], head, dep, row)
                end = row + rows_per_arc
                _drop_features(fields.keys, row, end, salts[word] * 0x2545F491, dropout)
                scores[arc] = sum_weights(weights, fields.keys, row, end) if head != dep else -np.inf
                best = max(best, scores[arc])
            for arc in range(count):
                scores[arc] = np.exp(scores[arc] - best)
                mass += scores[arc]
            for arc in range(count):
                error = float32((arcs.heads[first + arc] == gold_heads[word]) - scores[arc] / mass)
                if abs(error) > _LEAST_ERROR:
                    row = arc * rows_per_arc
                    _update(fields.keys, row, row + rows_per_arc, error, rate, weights, history)


@inner_kernel
def _drop_features(keys: np.ndarray, first: int, end: int, salt: int, dropout: float) -> None:
    """Zero a share `dropout` of `keys[first:end]`.

    The choice goes by key, so a feature that two heads of a word share is dropped from both or from neither.
    """
    for row in range(first, end):
        lanes = load(keys, row, 0)
        mixed = (lanes + salt) * 0x9E3779B1
        store(keys, row, 0, where(mixed * (mixed >> 13 | 1) > signed(dropout * 2.0**32), lanes))


@inner_kernel
def _update(
    keys: np.ndarray, first: int, end: int, error: float, rate: float, weights: Weights, history: np.ndarray
) -> None:
    """For each key of `keys[first:end]`: μ += rate · error / √(sum of its squared errors)."""
    for row in range(first, end):
        for lane in range(WIDTH):
            index = unsigned(keys[row, lane]) >> unsigned(weights.shift)
            if index:  # 0 is no feature
                past = history[index]
                step, past.squares = adagrad_step(float32(rate * error), error, past.squares)
                past.exact += step
                set_weight(weights, index, past.exact)
