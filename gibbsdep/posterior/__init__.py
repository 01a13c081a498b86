"""What a model believes about the tree of one sentence. Everything is computed when first asked for."""

import operator
import zlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gibbsdep.errors import GibbsdepError
from gibbsdep.inference.annotating import annotate
from gibbsdep.inference.distribution import TreeDistribution
from gibbsdep.inference.given import as_known, given_labels
from gibbsdep.inference.options import ParseOptions, check_seed
from gibbsdep.inference.stages import KnownArcs
from gibbsdep.inference.streams import file_of, model_in
from gibbsdep.inference.tagged_batch import TaggedBatch, needs_tagging
from gibbsdep.inference.tree_choice import choose_trees
from gibbsdep.model.model import Model
from gibbsdep.posterior.whole_trees import draw_labelled_trees, likeliest_heads
from gibbsdep.sampling.diagnostics import Diagnostics, diagnose
from gibbsdep.treebank.sentence import Sentence

if TYPE_CHECKING:
    from gibbsdep.posterior.explanation import Explanation

_DRAWS = 1000


class RankedTree(NamedTuple):
    tree: Sentence
    probability: float  #: of its heads, whatever the labels


class Posterior:
    """The distribution over one sentence's trees, made by `Parser.posterior`.

    Arguments name words and heads by their IDs, from 1, and the root by 0. In an array, row `d` is word
    `d + 1`. All probabilities of heads come from one distribution, and so agree with one another.

    Attributes:
        sentence: the input, with any tags that the model filled in.

    Examples:
        >>> sentence = gibbsdep.Sentence.from_words("She saw the man with a telescope".split())
        >>> posterior = gibbsdep.load("my.model").posterior(sentence)
        >>> posterior.marginals.shape
        (7, 8)
        >>> sorted(tree.heads[6] for tree, probability in posterior.top(2))  # saw, or man
        [2, 4]
        >>> posterior.given(heads={7: 4}).best().labels[6]
        'nmod'
    """

    def __init__(
        self, model: Model, sentence: Sentence, options: ParseOptions, labels: list[str | None] | None = None
    ) -> None:
        tags = options.retag or needs_tagging(model, sentence)
        tagged = TaggedBatch(model, [sentence], options.retag, options.confidence, options.keep_tags, tags)
        self.sentence, self._input, self._model, self._options = tagged.sentences[0], sentence, model, options
        self._given_labels: list[str | None] = [None] * len(sentence)
        known = None
        if options.keep_given:
            self._given_labels = labels or given_labels(model.parser, sentence)
            known = as_known(model.parser, [sentence], [self._given_labels])
        self._analysis = tagged.analysis(options, known)

    @cached_property
    def marginals(self) -> np.ndarray:
        """(n, n + 1): the probability that word `d + 1` has head `h`. These are the values of HeadProb."""
        return _read_only(self._distribution.matrix(0))

    @cached_property
    def entropy(self) -> np.ndarray:
        """(n,): the entropy of each word's head, in nats."""
        logs = np.log(self.marginals, out=np.zeros_like(self.marginals), where=self.marginals > 0)
        return _read_only(np.abs((self.marginals * logs).sum(axis=1)))

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """The columns of `label_probabilities`: the model's labels, then any other that is given."""
        given = filter(None, self._given_labels)
        return tuple(dict.fromkeys([*self._model.parser.labels.names, *given]))

    @cached_property
    def label_probabilities(self) -> np.ndarray:
        """(n, labels): the probability of each label, if the heads are those of `best()`. See LabelProb."""
        known = np.exp(self._best[2])
        probabilities = np.pad(known, [(0, 0), (0, len(self.labels) - known.shape[1])])
        for row, label in enumerate(self._given_labels):
            if label is not None:
                probabilities[row] = [name == label for name in self.labels]
        return _read_only(probabilities)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """How far the sampler's estimate of `marginals` can be trusted."""
        analysis = self._analysis
        if analysis.schedule is None:
            return Diagnostics(np.zeros_like(self.marginals), np.ones(len(self.sentence)))

        def marginals_with(seed: int) -> np.ndarray:
            return TreeDistribution(analysis.again(analysis.given, seed)).matrix(0)

        return diagnose(analysis.new_chain(), analysis.schedule, analysis.seed, marginals_with)

    def best(self) -> Sentence:
        """The parse. It is decoded from the sampler's estimates, and so is not always the first of `top`.

        Returns:
            The tree that `Parser.parse` gives. A decoder, constraints and bounds act on it alone.
        """
        return self._as_sentence(*self._best)

    def sample(self, k: int = 1, *, seed: int | None = None) -> list[Sentence]:
        """Draw labelled trees independently, each as often as it is likely.

        Args:
            k: how many.
            seed: the same `k` and seed give the same trees. Default: that of the options.

        Returns:
            The trees.

        Raises:
            GibbsdepError: if `k` or the seed is no whole number from 0.
        """
        seed = self._options.seed if seed is None else seed
        check_seed(seed)
        # The words join the seed, or the draws for the sentences of a corpus would go together.
        random = np.random.default_rng([int(seed), zlib.crc32(ascii(list(self.sentence.forms)).encode())])
        drawn = draw_labelled_trees(self._distribution, _count("k", k, 0), random)
        return [self._as_sentence(heads, labels) for heads, labels in zip(*drawn, strict=True)]

    def top(self, k: int = 5) -> list[RankedTree]:
        """The likeliest trees that differ in their heads, found by a beam search.

        Args:
            k: how many, at most.

        Returns:
            Pairs of a `tree` and the `probability` of its heads, likeliest first.

        Raises:
            GibbsdepError: if `k` is no whole number from 0.
        """
        analysis = self._analysis
        ranked = likeliest_heads(self._distribution.trees, _count("k", k, 0))
        return [
            RankedTree(self._as_sentence(heads, *analysis.label(heads)), probability)
            for heads, probability in ranked
        ]

    def probability(self, event: Callable[[Sentence], Any], *, draws: int = _DRAWS) -> float:
        """How likely it is that the tree has some property.

        Args:
            event: a function of a tree, such as `lambda tree: "nmod" in tree.labels`.
            draws: how many trees to try it on.

        Returns:
            The share of `sample(draws)` for which it is true.

        Raises:
            GibbsdepError: if `event` is no function, or `draws` is under 1.
        """
        if not callable(event):
            raise GibbsdepError(
                "the event must be a function of a tree, like lambda tree: tree.heads[0] == 2"
            )
        trees = self._trees if _count("draws", draws, 1) == _DRAWS else self.sample(draws)
        return sum(bool(event(tree)) for tree in trees) / len(trees)

    def given(
        self, heads: Mapping[int, int] | None = None, labels: Mapping[int, str] | None = None
    ) -> "Posterior":
        """Fix some heads or labels, beside those that were given before.

        Args:
            heads: by word ID, as in `{7: 4}`.
            labels: by word ID, as in `{7: "nmod"}`.

        Returns:
            The conditional distribution. Its `best()` samples anew, so that other words can move.

        Raises:
            GibbsdepError: for an ID out of range, or values that no tree can have.
        """
        sentence, all_labels = self._input, list(self._given_labels)
        all_heads = [head if self._options.keep_given else None for head in sentence.heads]
        for word, head in _items("heads", heads, "{3: 5}"):
            all_heads[self._id("word", word, 1) - 1] = self._id("head", head, 0)
        for word, label in _items("labels", labels, "{3: 'obj'}"):
            if not (isinstance(label, str) and label and label.isprintable()):
                raise GibbsdepError(f"a label must be a name like 'obj', not {label!r:.40}")
            all_labels[self._id("word", word, 1) - 1] = label
        partial = sentence.with_parse(all_heads, [label or "_" for label in all_labels])
        return Posterior(self._model, partial, replace(self._options, keep_given=True), all_labels)

    def explain(
        self, word: int, head: int | None = None, rival: int | None = None, *, most: int | None = None
    ) -> "Explanation":
        """The features that set one head above another.

        It compares two trees: `best()` with each head. The marginals average over all trees, so they can
        favour the head that loses here. Weights are hashed, so a feature that training never saw can show
        the weight of another.

        Args:
            word: its ID.
            head: any head. Default: the one in `best()`.
            rival: any other. Default: the likeliest.
            most: spell out only so many local and so many global reasons, and sum the rest; that is quicker.

        Returns:
            The reasons, which print as a list.

        Raises:
            GibbsdepError: for an ID out of range, or a word as its own head.
        """
        from gibbsdep.posterior.explanation import explain

        word = self._id("word", word, 1)
        head = int(self._best[0][word - 1]) if head is None else self._id("head", head, 0)
        if rival is None:
            ranked = np.argsort(-self.marginals[word - 1], kind="stable").tolist()
            rival = next((other for other in ranked if other not in (word, head)), head)
        rival = self._id("head", rival, 0)
        if word in (head, rival):
            raise GibbsdepError(f"word {word} cannot be its own head")
        most = None if most is None else _count("most", most, 0)
        [as_read] = self._analysis.as_read
        return explain(self._analysis, as_read, KnownArcs(*self._best[:2]), word, (head, rival), most)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the question and the model's file, from which all answers follow."""
        return _unpickled, (file_of(self._model), self._input, self._options, self._given_labels)

    def __repr__(self) -> str:
        return f"<Posterior of {repr(self.sentence).removeprefix('<Sentence ')}"

    def _repr_html_(self) -> str:
        from gibbsdep.display.svg import draw_posterior

        return draw_posterior(self.best(), self.marginals)

    @cached_property
    def _best(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return choose_trees(self._analysis, [self.sentence], self._options)

    @cached_property
    def _distribution(self) -> TreeDistribution:
        return TreeDistribution(self._analysis)

    @cached_property
    def _trees(self) -> list[Sentence]:
        return self.sample(_DRAWS)

    def _as_sentence(
        self, heads: np.ndarray, labels: np.ndarray, label_scores: np.ndarray | None = None
    ) -> Sentence:
        analysis, options = self._analysis, self._options
        if not options.confidence:
            return annotate(analysis, [self.sentence], heads, labels, np.empty(0), options)[0]
        scores = analysis.label(heads, revise=False)[1] if label_scores is None else label_scores
        return annotate(analysis, [self.sentence], heads, labels, scores, options, self._distribution)[0]

    def _id(self, role: str, number: Any, least: int) -> int:
        if not hasattr(number, "__index__") or not least <= number <= len(self.sentence):
            raise GibbsdepError(
                f"a {role} must be an ID from {least} to {len(self.sentence)}, not {number!r:.40}"
            )
        return operator.index(number)


def _unpickled(file: bytes, sentence: Sentence, options: ParseOptions, labels: list[str | None]) -> Posterior:
    return Posterior(model_in(file), sentence, options, labels)


def _count(name: str, number: Any, least: int) -> int:
    if not hasattr(number, "__index__") or number < least:
        raise GibbsdepError(f"{name} must be a whole number, at least {least}, not {number!r:.40}")
    return operator.index(number)


def _items(name: str, values: Any, example: str) -> list[tuple[Any, Any]]:
    if values is not None and not isinstance(values, Mapping):
        raise GibbsdepError(f"{name} must be a dictionary by word ID, like {example}, not {values!r:.40}")
    return list((values or {}).items())


def _read_only(values: np.ndarray) -> np.ndarray:
    copy = values.astype(np.float64)
    copy.flags.writeable = False
    return copy
