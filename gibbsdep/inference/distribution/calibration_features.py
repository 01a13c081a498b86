"""The features of each arc and sentence of a batch, and the calibrated probabilities that they give.

Each feature is named by the field of `TreeCalibration` that holds its weight. An arc's *estimate* is its
probability as the decoder sees it: from the sampler, and calibrated word by word.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gibbsdep.decoding.batch import are_projective
from gibbsdep.inference import stages
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.distribution.sums import ALL_TREES, sum_trees
from gibbsdep.model.calibration import TreeCalibration
from gibbsdep.numerics.jit import kernel
from gibbsdep.numerics.segments import offsets, segment_ids
from gibbsdep.sampling.candidates import normalise
from gibbsdep.treebank.sentence import Sentence

_LEAST_LOG_ESTIMATE = -25.0
_LEAST_DOUBT = 1e-4  # probabilities are kept this far from 0 and 1, so that their log odds are finite
_USUAL_LENGTH = 20
#: A sentence's share of rare words is smoothed with so many words of held-out text.
_RARE_SHARE_PRIOR = 10
#: Bounds within which `tokeniser_doubt` is computed: neither the parser nor the tokeniser is ever surer.
_MOST_ESTIMATE, _LEAST_TOKENISER_PROBABILITY = 0.995, 0.01


class CalibrationTargets(NamedTuple):
    """The calibrated probabilities that the distribution is to have, as nearly as a distribution can."""

    log_arcs: np.ndarray  #: (cells,)
    decoded_log_odds: np.ndarray  #: (sentences,) that the decoded heads are all right
    projective_log_odds: np.ndarray  #: (sentences,) that the tree is projective if they are not


class CalibrationFeatures:
    """Of an analysis to which nothing was given. A cell is a place in the flat (n, n + 1) matrices."""

    def __init__(self, analysis: Analysis) -> None:
        model, self.analysis = analysis.model, analysis
        self.starts, self.cell_starts = analysis.words.starts, analysis.filtered.starts
        self._is_from_text, self._word_probabilities, self._end_probabilities = _tokeniser_probabilities(
            analysis.as_read
        )
        self.single_root, self.decoded = model.single_root, analysis.decoded
        self.decoded_cells = self.cell_starts[:-1] + self.decoded
        self.is_projective = are_projective(self.decoded, self.starts)
        self.log_estimates = np.maximum(analysis.log_marginals, np.float32(_LEAST_LOG_ESTIMATE))
        self._estimates = np.exp(self.log_estimates)
        # The arc-factored distribution whose weights are the estimates.
        weights = self.normalised(self._estimates.astype(float))
        self._sums = sum_trees(weights, np.diff(self.starts), model.single_root)
        log_decoded = np.add.reduceat(np.log(weights[self.decoded_cells]), self.starts[:-1])
        self._log_decoded_share = log_decoded - self._sums.log_totals[ALL_TREES]

    def normalised(self, weights: np.ndarray) -> np.ndarray:
        """(cells,) divided by the sum for their word."""
        return weights / np.repeat(np.add.reduceat(weights, self.cell_starts[:-1]), np.diff(self.cell_starts))

    def of_arcs(self) -> dict[str, np.ndarray]:
        """Each is (cells,)."""
        analysis, logs = self.analysis, self.log_estimates
        is_pruned, is_blocked, crosses = np.zeros((3, len(logs)), np.float32)
        is_pruned[:] = 1
        is_pruned[stages.cells_of(analysis.filtered, analysis.arcs)] = 0
        _find_conflicts(self.starts, self.cell_starts, self.decoded, is_blocked, crosses)
        if analysis.model.single_root:
            is_blocked[self.cell_starts[:-1][self.decoded != 0]] = 1
        return {
            "estimate_linear": self._estimates,
            "as_tree": (self._sums.marginals[ALL_TREES] - self._estimates).astype(np.float32),
            "pruned": is_pruned,
            "pruned_estimate": is_pruned * logs,
            "blocked": is_blocked,
            "blocked_estimate": is_blocked * logs,
            "crosses": crosses,
            "crosses_estimate": crosses * logs,
        } | self._tag_doubt_of_arcs

    def temperatures(self) -> dict[str, np.ndarray]:
        """Each is (words,), and multiplies the log estimates of all the word's arcs."""
        features = {"estimate": np.ones(len(self.decoded))}
        if self.analysis.tags is None:
            return features
        doubts, of_heads = (
            1 - self.analysis.tags.tagging.tag_probabilities,
            self._tag_doubt_of_arcs["head_tag_doubt"],
        )
        before, after = np.append(0, doubts[:-1]), np.append(doubts[1:], 0)
        before[self.starts[:-1]] = after[self.starts[1:] - 1] = 0
        nearby = np.add.reduceat(of_heads, self.cell_starts[:-1]) + (before + after) / 2
        return features | {
            "tag_doubt": doubts,
            "nearby_tag_doubt": np.minimum(nearby, 1),
            "from_text": np.repeat(self._is_from_text, np.diff(self.starts)),
            "word_doubt": 1 - self._word_probabilities,
        }

    def of_decoded_arcs(self) -> dict[str, np.ndarray]:
        """Each is (words,), and is zero for the word's other arcs."""
        features = {"decoded_arc": np.ones(len(self.decoded))}
        if self.analysis.tags is None:
            return features
        logs = np.minimum(self.log_estimates[self.decoded_cells], np.log(_MOST_ESTIMATE)).astype(float)
        return features | {
            "decoded_arc_from_text": np.repeat(self._is_from_text, np.diff(self.starts)),
            "tokeniser_doubt": _log_odds(logs + self._log_head_exists()) - _log_odds(logs),
        }

    def of_decoded_trees(self, log_arcs: np.ndarray) -> dict[str, np.ndarray]:
        """Each is (sentences,). `log_arcs` are the calibrated ones."""
        logs = log_arcs[self.decoded_cells].astype(float)
        return {
            "decoded": np.ones(len(self.is_projective)),
            "decoded_product": _log_odds(np.add.reduceat(logs, self.starts[:-1])),
            "decoded_weakest": _log_odds(np.minimum.reduceat(logs, self.starts[:-1])),
            "decoded_share": _log_odds(self._log_decoded_share),
            "decoded_from_text": self._is_from_text,
        }

    def of_projective(self) -> dict[str, np.ndarray]:
        """Each is (sentences,)."""
        decoded_share = np.exp(self._log_decoded_share)
        others = self._sums.projective_share - decoded_share * self.is_projective
        share = np.maximum(others / np.maximum(1 - decoded_share, 1e-9), _LEAST_DOUBT)
        return {
            "projective": np.ones(len(share)),
            "projective_share": _log_odds(np.log(share)),
            "projective_length": np.log(np.diff(self.starts) / _USUAL_LENGTH),
            "decoded_crosses": 1.0 - self.is_projective,
        }

    def rare_words(self) -> np.ndarray:
        """How many words of each sentence are not among the commonest of training."""
        common = self.analysis.model.lexicon.form_shares
        return np.array(
            [sum(form.lower() not in common for form in each.forms) for each in self.analysis.as_read]
        )

    def log_arcs(self, calibration: TreeCalibration) -> np.ndarray:
        lengths = np.diff(self.starts)
        excess = (self.rare_words() - calibration.rare_share * lengths) / (lengths + _RARE_SHARE_PRIOR)
        slopes = _weighted(self.temperatures(), calibration) + calibration.unfamiliarity * np.repeat(
            excess, lengths
        )
        scores = _weighted(self.of_arcs(), calibration)
        scores += np.repeat(slopes.astype(np.float32), np.diff(self.cell_starts)) * self.log_estimates
        scores[self.decoded_cells] += _weighted(self.of_decoded_arcs(), calibration)
        scores[self.analysis.filtered.scores == -np.inf] = -np.inf
        normalise(self.cell_starts, scores)
        return scores

    def targets(self) -> CalibrationTargets:
        """Predicted tags have a calibration of their own, and so has a parse without the sampler."""
        analysis, fitted = self.analysis, self.analysis.model.calibration
        if analysis.tags is None:
            calibration = fitted.trees if analysis.schedule else fitted.local_trees
        else:
            calibration = fitted.tagged_trees if analysis.schedule else fitted.local_tagged_trees
        log_arcs = self.log_arcs(calibration)
        of_sentences = self.of_decoded_trees(log_arcs), self.of_projective()
        return CalibrationTargets(log_arcs, *(_weighted(features, calibration) for features in of_sentences))

    @cached_property
    def _tag_doubt_of_arcs(self) -> dict[str, np.ndarray]:
        if self.analysis.tags is None:
            return {}
        doubts, widths = (
            (1 - self.analysis.tags.tagging.tag_probabilities).astype(np.float32),
            np.diff(self.cell_starts),
        )
        of_nodes = np.insert(doubts, self.starts[:-1], 0)  # each sentence's root, and then its words
        sentences = segment_ids(self.starts)
        head_nodes = np.repeat(self.starts[sentences] + sentences, widths) + self.analysis.filtered.heads
        return {
            "tag_doubt_linear": self._estimates * np.repeat(doubts, widths),
            "head_tag_doubt": self._estimates * of_nodes[head_nodes],
        }

    def _log_head_exists(self) -> np.ndarray:
        """For each word, by the tokeniser: that its decoded head is a word, and in the same sentence.

        For a root, that the sentence ends where it does.
        """
        ends = self._end_probabilities
        words, sentences = np.arange(len(ends)), segment_ids(self.starts)
        is_root = self.decoded == 0
        heads = np.where(is_root, words, self.starts[sentences] + self.decoded - 1)
        # Running sums of log P(no end here), in whole numbers so that other sentences cannot round them.
        goes_on = offsets(
            (np.log(np.maximum(1 - ends, _LEAST_TOKENISER_PROBABILITY)) * 2**30).astype(np.int64)
        )
        is_same_sentence = np.exp(-np.abs(goes_on[heads] - goes_on[words]) / 2**30)
        exists = np.where(is_root, ends[self.starts[sentences + 1] - 1], self._word_probabilities[heads])
        return np.log(np.maximum(exists * is_same_sentence, _LEAST_TOKENISER_PROBABILITY))


def _tokeniser_probabilities(sentences: Sequence[Sentence]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """1 for each sentence that the tokeniser split; and for each word, that it is one and that it is last."""
    is_from_text, of_words, of_ends = np.zeros(len(sentences)), list[float](), list[float]()
    for number, sentence in enumerate(sentences):
        words, ends, length = sentence.word_probabilities, sentence.boundary_probabilities, len(sentence)
        if words is not None and ends is not None and len(words) == len(ends) == length:
            is_from_text[number] = 1
        else:
            words, ends = [1.0] * length, [0.0] * (length - 1) + [1.0]
        of_words.extend(words)
        of_ends.extend(ends)
    return is_from_text, np.array(of_words), np.array(of_ends)


def _weighted(features: Mapping[str, np.ndarray], calibration: TreeCalibration) -> np.ndarray:
    return sum(
        (getattr(calibration, name) * each for name, each in features.items()), np.zeros(1, np.float32)
    )


def _log_odds(log_probabilities: np.ndarray) -> np.ndarray:
    logs = np.minimum(log_probabilities, -_LEAST_DOUBT)
    return logs - np.log(-np.expm1(logs))


@kernel
def _find_conflicts(
    starts: np.ndarray,
    cell_starts: np.ndarray,
    heads: np.ndarray,
    closes_cycle: np.ndarray,
    crosses: np.ndarray,
) -> None:
    """Mark the arcs that would close a cycle, or cross another, if put into the tree `heads`."""
    for sentence in range(len(starts) - 1):
        before, length = starts[sentence] - 1, starts[sentence + 1] - starts[sentence]
        changes = np.empty(length + 2, np.int64)  # in the number of crossings, from one head to the next
        for word in range(1, length + 1):
            ancestor = heads[before + word]
            while ancestor:
                closes_cycle[cell_starts[before + ancestor] + word] = 1
                ancestor = heads[before + ancestor]
            for head in range(length + 2):
                changes[head] = 0
            for other in range(1, length + 1):
                left, right = min(other, heads[before + other]), max(other, heads[before + other])
                if left < word < right:
                    changes[0] += 1
                    changes[left] -= 1
                    changes[right + 1] += 1
                elif left != word != right:
                    changes[left + 1] += 1
                    changes[right] -= 1
            crossings = 0
            for head in range(length + 1):
                crossings += changes[head]
                crosses[cell_starts[before + word] + head] = crossings > 0
