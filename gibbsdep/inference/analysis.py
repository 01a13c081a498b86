"""A batch of sentences taken through the model: head marginals, then labels for any tree."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gibbsdep.decoding.batch import decode_batch
from gibbsdep.features.arcs import Arcs
from gibbsdep.features.relations import relation_columns
from gibbsdep.inference import stages
from gibbsdep.inference.stages import KnownArcs
from gibbsdep.model.calibration import HeadCalibration
from gibbsdep.model.parser_model import ParserModel
from gibbsdep.model.settings import Schedule
from gibbsdep.numerics.segments import segment_ids
from gibbsdep.sampling.candidates import UNKNOWN
from gibbsdep.sampling.chain import GibbsChain
from gibbsdep.sampling.gibbs import run_chains
from gibbsdep.treebank.sentence import Sentence
from labeler import revision
from labeler.rows import SparseRows, rows_of_ones

if TYPE_CHECKING:
    from gibbsdep.inference.network_scores import NetworkScores
    from gibbsdep.inference.predicted_tags import PredictedTags, TagChoice

#: The weight of the label guess beside the sampler's marginal, which has only a few labels for each arc.
_GUESS_SHARE = 0.02
#: The estimates under the best tags count as much as those under so many drawn taggings.
_BEST_TAGS_WEIGHT = 4


class LabelScores(NamedTuple):
    """For each word with a given head. Both matrices are (words, labels), in logs."""

    asked: np.ndarray  #: the words that the labeler saw; the others had a sure guess
    rows: SparseRows  #: of those words
    labeler: np.ndarray
    sampled: np.ndarray


class Analysis:
    """Words are numbered through the batch. With no `schedule`, the marginals are the token model's."""

    def __init__(
        self,
        model: ParserModel,
        sentences: Sequence[Sentence],  # as the parser is to read them
        schedule: Schedule | None,
        seed: int = 0,
        given: KnownArcs | None = None,
        required: KnownArcs | None = None,  # arcs to spare from pruning
        tags: "PredictedTags | None" = None,  # if the model tagged the sentences
        tag_draws: Sequence[Sequence[Sentence]] = (),  # the batch under other taggings
        network: "NetworkScores | None" = None,  # for these sentences, if the model has a network
    ) -> None:
        model.require_probabilities()
        self.model, self.schedule, self.seed, self.network = model, schedule, seed, network
        self.as_read, self.tags, self._tag_draws = sentences, tags, tag_draws
        # The stages write into the rows, so the tags' own must be copied.
        words = tags.words._replace(rows=tags.words.rows.copy()) if tags else model.encoder.encode(sentences)
        self.words = words
        nothing = KnownArcs.nothing(words)
        self.given = given = given or nothing
        required = required or nothing
        self.filtered = self._with_network(stages.filter_heads(model, words, given))
        self.breadth = breadth = schedule.breadth if schedule else 1.0
        shortlist = stages.score_heads(
            model, words, stages.shortlist(model, self.filtered, required, breadth)
        )
        self.arcs = stages.keep_likely_heads(model, words, self._with_network(shortlist), required, breadth)
        self.guesses = self.guess_labels(self.arcs)
        self.candidates = stages.choose_candidates(
            model, words, self.arcs, self.guesses, given, required, breadth
        )

    def again(self, given: KnownArcs | None = None, seed: int | None = None) -> "Analysis":
        """The same sentences, with only this given, and perhaps another seed."""
        seed, of_tags = self.seed if seed is None else seed, (self.tags, self._tag_draws)
        return Analysis(self.model, self.as_read, self.schedule, seed, given, None, *of_tags, self.network)

    def _with_network(self, arcs: Arcs) -> Arcs:
        return arcs if self.network is None else self.network.join_heads(arcs)

    def guess_labels(self, arcs: Arcs) -> np.ndarray:
        """(arcs, labels) log G."""
        guesses = stages.guess_labels(self.model, self.words, arcs)
        if self.network is None:
            return guesses
        return self.network.join_labels(guesses, segment_ids(arcs.starts), arcs.heads)

    @cached_property
    def kept_arcs(self) -> np.ndarray:
        """For each cell of the flat (n, n + 1) matrices, its position in `arcs`; UNKNOWN if it was pruned."""
        positions = np.full(len(self.filtered.heads), UNKNOWN, np.int32)
        positions[stages.cells_of(self.filtered, self.arcs)] = np.arange(len(self.arcs.heads))
        return positions

    def label_guesses(self, cells: np.ndarray) -> np.ndarray:
        """Do as `guess_labels` does for sorted `cells`, but work only on those that were pruned."""
        arcs = self.kept_arcs[cells]
        guesses, pruned = self.guesses[arcs], cells[arcs == UNKNOWN]
        if len(pruned):
            starts, heads = np.searchsorted(pruned, self.filtered.starts), self.filtered.heads[pruned]
            guesses[arcs == UNKNOWN] = self.guess_labels(
                Arcs(starts, heads, np.zeros(len(heads), np.float32))
            )
        return guesses

    def new_chain(self) -> GibbsChain:
        """With scratch arrays of its own, so that threads never share them."""
        return stages.prepare_chain(self.model, self.words, self.arcs, self.candidates)

    @cached_property
    def candidate_marginals(self) -> np.ndarray:
        """Uncalibrated."""
        if self.schedule is None:
            return np.exp(self.candidates.head_scores + self.candidates.label_scores, dtype=np.float64)
        return run_chains(self.new_chain(), self.schedule, self.seed).marginals

    @cached_property
    def arc_marginals(self) -> np.ndarray:
        """Uncalibrated."""
        return np.bincount(self.candidates.arcs, self.candidate_marginals, len(self.arcs.heads))

    @cached_property
    def label_shares(self) -> np.ndarray:
        """For each candidate, the sampler's probability of its label given its head."""
        return self.candidate_marginals / (self.arc_marginals[self.candidates.arcs] + 1e-12)

    @cached_property
    def log_marginals(self) -> np.ndarray:
        """Estimates, calibrated word by word, for the decoders. Users see those of `TreeDistribution`.

        The (n, n + 1) matrices, flat: word `w`'s row starts at `filtered.starts[w]`.
        """
        logs = stages.head_log_marginals(
            self.head_calibration, self.filtered, self.arcs, self.guesses, self.arc_marginals
        )
        if not self._tag_draws:
            return logs
        total, schedule = logs + np.log(np.float32(_BEST_TAGS_WEIGHT)), self.model.settings.default
        for sentences in self._tag_draws:
            drawn = Analysis(self.model, sentences, schedule, self.seed, self.given, network=self.network)
            np.logaddexp(total, drawn.log_marginals, out=total)
        return total - np.log(np.float32(_BEST_TAGS_WEIGHT + len(self._tag_draws)))

    @property
    def head_calibration(self) -> HeadCalibration:
        calibration, settings = self.model.calibration, self.model.settings
        by_schedule = {
            None: calibration.local_heads,
            settings.fast: calibration.fast_heads,
            settings.thorough: calibration.thorough_heads,
            settings.default: calibration.heads,
        }
        return by_schedule.get(self.schedule, calibration.heads)

    def matrix(self, sentence: int) -> np.ndarray:
        """One sentence's part of `log_marginals`."""
        first, end = self.words.starts[sentence : sentence + 2]
        return self.log_marginals[self.filtered.starts[first] : self.filtered.starts[end]].reshape(
            end - first, -1
        )

    @cached_property
    def decoded(self) -> np.ndarray:
        """These are the heads by the model's own decoder, whichever the caller chose."""
        model = self.model
        return decode_batch(
            self.log_marginals, self.words.starts, model.decoder == "eisner", model.single_root
        )

    @cached_property
    def decoded_labels(self) -> tuple[np.ndarray, np.ndarray]:
        return self.label(self.decoded, revise="svm" in self.model.weights)  # a fold's parser has no SVMs

    @cached_property
    def tag_choice(self) -> "TagChoice | None":
        """The decoded tree chooses among the rival tags, if the model can. `fast` stays a pipeline."""
        if self.tags is None or not self.tags.sees_tree or self.schedule is self.model.settings.fast:
            return None
        return self.tags.choose(self.decoded, self.decoded_labels[0])

    @cached_property
    def retagged(self) -> Sequence[Sentence]:
        """These are `as_read`, with the tags that the decoded tree chose."""
        return self.tags.retagged(self.tag_choice) if self.tags else self.as_read

    @cached_property
    def sentences(self) -> Sequence[Sentence]:
        """These are as they are written out, with the user's own tags and with the gaps filled."""
        return self.tags.for_output(self.retagged, self.tag_choice) if self.tags else self.as_read

    def label(self, heads: np.ndarray, revise: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """Each word's label number in the trees `heads` (int32), and (words, labels) log probabilities."""
        found, model = self.label_scores(heads), self.model
        weights = model.calibration.local_labels if self.schedule is None else model.calibration.labels
        scores = np.float32(weights.labeler) * found.labeler + np.float32(weights.sampled) * found.sampled
        scores += model.label_bans[(heads == 0).view(np.int8)]
        scores = stages.with_given_labels(scores, self.given.labels)
        scores -= scores.max(axis=1, keepdims=True)
        scores -= np.log(np.exp(scores).sum(axis=1, keepdims=True))
        labels, asked, settings = scores.argmax(axis=1), found.asked, model.settings
        if revise:
            limits = settings.svm_sure, settings.svm_unlikely
            labels[asked] = revision.revise(model.machines, found.rows, scores[asked], *limits)
        return labels, scores

    def labels_for(self, heads: np.ndarray, revise: bool) -> tuple[np.ndarray, np.ndarray]:
        """Do as `label` does, but only once for the decoded tree."""
        return self.decoded_labels if revise and heads is self.decoded else self.label(heads, revise)

    def label_scores(self, heads: np.ndarray) -> LabelScores:
        model, labeler = self.model, self.label_guesses(self.filtered.starts[:-1] + heads)
        odds, doubt = np.exp(labeler), model.settings.label_doubt**self.breadth
        is_sure = odds[np.arange(len(heads)), odds.argmax(axis=1)] > 1 - doubt
        sampled = self._sampled_labels(heads, odds)
        guessed = np.where(self.given.labels == UNKNOWN, sampled.argmax(axis=1), self.given.labels)
        rows = rows_of_ones(*relation_columns(model.tables.relation, self.words, heads, guessed, ~is_sure))
        asked = np.flatnonzero(~is_sure)
        labeler[asked] = model.rank_labels("relation", rows)
        if self.network is not None:
            labeler[asked] = self.network.join_labels(labeler[asked], asked, heads[asked])
        return LabelScores(asked, rows, np.maximum(labeler, stages.BANNED, out=labeler), sampled)

    def _sampled_labels(self, heads: np.ndarray, guessed: np.ndarray) -> np.ndarray:
        """Log probabilities of the labels given `heads`, by the sampler and the label guess."""
        mixture = guessed * np.float32(_GUESS_SHARE) + np.float32(1e-9)
        words = segment_ids(self.candidates.starts)
        taken = np.flatnonzero(self.candidates.heads == heads[words])
        mixture[words[taken], self.candidates.labels[taken]] += self.label_shares[taken]
        return np.log(mixture)
