"""Why one head scores above another: the difference between two trees' scores, template by template."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from gibbsdep.decoding.batch import decode_batch
from gibbsdep.features.arcs import Arcs
from gibbsdep.inference import stages
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.stages import KnownArcs
from gibbsdep.numerics.segments import offsets
from gibbsdep.posterior.features import ScoreTerm, arc_features, contrast, part_features
from gibbsdep.sampling.candidates import Candidates
from gibbsdep.treebank.metadata import without_probabilities
from gibbsdep.treebank.sentence import Sentence

#: The parts of the model that look at one arc at a time.
_LOCAL_PARTS = ("token", "label_guess", "network", "arc", "labelled_arc")
_ROUNDING = 1e-4
#: More than any difference of scores that matters, so that as few words as possible change their heads.
_BONUS_FOR_STAYING = 100.0
_REASONS_SHOWN, _PLACES_SHOWN = 5, 2


class Reason(NamedTuple):
    """One feature template's part in an explanation.

    Attributes:
        scope: `local` if the template sees one arc, `global` if it sees several.
        template: its name. Those of the per-word model start with `token:`.
        score: positive in favour of the head, negative in favour of the rival.
        with_head: the words on which it fires only with the head, weightiest first.
        with_rival: and only with the rival.
    """

    scope: str  #: `local` if the template sees one arc, `global` if it sees several
    template: str
    score: float
    with_head: tuple[str, ...]
    with_rival: tuple[str, ...]


@dataclass(frozen=True, repr=False)
class Explanation:
    """Scores are the model's own, before calibration; a difference of 1 is a factor of e in the odds.

    Attributes:
        word: the word's ID.
        head: the head that positive scores favour.
        rival: the other.
        trees: the best tree with each of the two, and any other change needed to keep it a tree.
        reasons: local before global, and in each the weightiest first.
    """

    word: int
    head: int
    rival: int
    trees: tuple[Sentence, Sentence]
    reasons: tuple[Reason, ...]

    @property
    def difference(self) -> float:
        """The first tree's score less the second's: the sum of the reasons."""
        return self.local_difference + self.global_difference

    @property
    def local_difference(self) -> float:
        """The share of the features that see one arc."""
        return sum(reason.score for reason in self.reasons if reason.scope == "local")

    @property
    def global_difference(self) -> float:
        """The share of the features that see several."""
        return sum(reason.score for reason in self.reasons if reason.scope == "global")

    def __repr__(self) -> str:
        names = ["the root", *(f"{number} {form!r}" for number, form in enumerate(self.trees[0].forms, 1))]
        lines = [f"{names[self.word]}: {names[self.head]} against {names[self.rival]} {self.difference:+.2f}"]
        for scope, total in (("local", self.local_difference), ("global", self.global_difference)):
            reasons = [reason for reason in self.reasons if reason.scope == scope]
            lines.append(f"{scope} {total:+.2f}")
            for reason in reasons[:_REASONS_SHOWN]:
                lines.append(f"  {reason.score:+.2f}  {reason.template}")
                lines += [f"           head:  {place}" for place in reason.with_head[:_PLACES_SHOWN]]
                lines += [f"           rival: {place}" for place in reason.with_rival[:_PLACES_SHOWN]]
            if rest := reasons[_REASONS_SHOWN:]:
                lines.append(f"  {sum(reason.score for reason in rest):+.2f}  the rest")
        return "\n".join(lines)


def explain(
    analysis: Analysis,
    sentence: Sentence,
    best: KnownArcs,
    word: int,
    heads: tuple[int, int],
    most: int | None,
) -> Explanation:
    """Beyond the `most` weightiest reasons of a scope, the others make one row."""
    pair = [_tree_with(analysis, best, word, head) for head in heads]
    terms = sorted(_terms(analysis, sentence, pair), key=lambda term: -abs(term.score))
    reasons = []
    for scope in ("local", "global"):
        own = [term for term in terms if (term.part in _LOCAL_PARTS) == (scope == "local")]
        reasons += [Reason(scope, term.name, term.score, *term.places()) for term in own[:most]]
        if rest := own[len(own[:most]) :]:
            reasons.append(Reason(scope, f"{len(rest)} more", sum(term.score for term in rest), (), ()))
    names = analysis.model.labels.names
    first, second = (
        without_probabilities(sentence).with_parse(each.heads.tolist(), [names[n] for n in each.labels])
        for each in pair
    )
    return Explanation(word, *heads, (first, second), tuple(reasons))


def _tree_with(analysis: Analysis, best: KnownArcs, word: int, head: int) -> KnownArcs:
    if best.heads[word - 1] == head:
        return best
    model, rows = analysis.model, np.arange(len(best.heads))
    scores = np.maximum(analysis.matrix(0), -50)  # even a given arc may have to yield
    scores[rows, rows + 1] = scores[word - 1] = -np.inf
    scores[word - 1, head] = 0
    scores[rows, best.heads] += _BONUS_FOR_STAYING
    heads = decode_batch(scores.ravel(), analysis.words.starts, False, model.single_root)
    labels, bans = analysis.label(heads)[0], model.label_bans[(heads == 0).view(np.int8)]
    labels = np.where(bans[rows, labels] == 0, labels, bans.argmax(axis=1))
    return KnownArcs(heads, np.where(heads == best.heads, best.labels, labels))


def _terms(analysis: Analysis, sentence: Sentence, pair: list[KnownArcs]) -> Iterator[ScoreTerm]:
    """Each stage is scored by the parser's own code. What its templates leave unexplained gets a term."""
    model, settings, words = analysis.model, analysis.model.settings, analysis.words
    moved = np.flatnonzero(pair[0].heads != pair[1].heads)
    arcs, sides = _both_arcs(*pair)
    places = partial(_places, sentence, pair, moved, model.labels.names)

    def margin(scores: np.ndarray) -> float:
        return float((scores[sides[0]] - scores[sides[1]]).sum(dtype=np.float64))

    def with_remainder(part: str, total: float, terms: list[ScoreTerm]) -> Iterator[ScoreTerm]:
        yield from terms
        if abs(remainder := total - sum(term.score for term in terms)) > _ROUNDING:
            yield ScoreTerm(part, f"{part}: the score outside the templates", remainder, places)

    def with_network(score: float) -> list[ScoreTerm]:
        name = "network: its reading of the whole sentence"
        return [ScoreTerm("network", name, score, places)] if analysis.network else []

    unstacked = model.encoder.encode([sentence])  # without the stacked features, as the token model saw them
    arcs = stages.score_heads(model, unstacked, arcs)
    weight = 1.0 if analysis.schedule is None else settings.token_weight
    powers = analysis.network.powers if analysis.network else None
    head_power, label_power = (powers.linear_heads, powers.linear_labels) if powers else (1, 1)
    token = weight * head_power * margin(arcs.scores)
    found = [arc_features(model, "token", unstacked, sentence, tree.heads, moved) for tree in pair]
    yield from with_remainder("token", token, contrast(found, model.hashed("token"), weight * head_power))
    network = 0.0
    if analysis.network:
        network = weight * margin(analysis.network.head_scores(arcs))
        arcs = analysis.network.join_heads(arcs)
    if analysis.schedule is None:
        yield from with_network(network)
        return

    numbers, labels = np.arange(len(arcs.heads), dtype=np.int32), np.empty(len(arcs.heads), np.int32)
    labels[sides[0]], labels[sides[1]] = pair[0].labels, pair[1].labels
    guesses = stages.guess_labels(model, words, arcs)[numbers, labels]
    if guess := settings.label_weight * label_power * margin(guesses):
        yield ScoreTerm("label_guess", "label_guess: the label's log probability", guess, places)
    if analysis.network:
        guesses = analysis.guess_labels(arcs)[numbers, labels]
        network += settings.label_weight * margin(guesses) - guess
    yield from with_network(network)

    candidates = Candidates(arcs.starts, numbers, arcs.heads, labels, arcs.scores, guesses)
    chain = stages.prepare_chain(model, words, arcs, candidates)
    found = [arc_features(model, "arc", words, sentence, tree.heads, moved) for tree in pair]
    rest = margin(chain.scores) - token - guess - network
    yield from with_remainder("arc", rest, contrast(found, chain.weights))
    yield from contrast([part_features(model, chain, sentence, side) for side in sides], chain.weights)


def _both_arcs(first: KnownArcs, second: KnownArcs) -> tuple[Arcs, tuple[np.ndarray, np.ndarray]]:
    """The arcs of either tree, and the positions among them of each tree's own."""
    starts = offsets(1 + (first.heads != second.heads))
    sides = starts[:-1] + (first.heads > second.heads), starts[:-1] + (second.heads > first.heads)
    heads = np.empty(starts[-1], np.int32)
    heads[sides[0]], heads[sides[1]] = first.heads, second.heads
    return Arcs(starts, heads, np.zeros(len(heads), np.float32)), sides


def _places(
    sentence: Sentence, pair: list[KnownArcs], rows: np.ndarray, names: list[str]
) -> list[tuple[str, ...]]:
    forms = ["ROOT", *sentence.forms]
    return [
        tuple(f"head={forms[heads[row]]} dep={forms[row + 1]} label={names[labels[row]]}" for row in rows)
        for heads, labels in pair
    ]
