"""What a model believes about the tree of one sentence. Everything is computed when first asked for."""

import operator
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gibbsdep.errors import GibbsdepError
from gibbsdep.inference.annotating import annotate
from gibbsdep.inference.distribution import TreeDistribution
from gibbsdep.inference.distribution.samples import sampled_sentences
from gibbsdep.inference.given import as_known, given_labels
from gibbsdep.inference.options import ParseOptions, check_seed
from gibbsdep.inference.stages import KnownArcs
from gibbsdep.inference.streams import file_of, model_in
from gibbsdep.inference.tagged_batch import TaggedBatch, needs_tagging
from gibbsdep.inference.tree_choice import choose_trees
from gibbsdep.model.model import Model
from gibbsdep.posterior.whole_trees import likeliest_heads
from gibbsdep.sampling.diagnostics import Diagnostics, diagnose
from gibbsdep.treebank.sentence import Sentence

if TYPE_CHECKING:
    from gibbsdep.posterior.explanation import Explanation

_DRAWS = 1000


class RankedTree(NamedTuple):
    tree: Sentence
    probability: float  #: of its heads, whatever the labels and tags

    def _repr_html_(self) -> str:
        return f"<p>Probability {self.probability:.3g}</p>{self.tree._repr_html_()}"


class _RankedTrees(list[RankedTree]):
    """A notebook draws them all."""

    def _repr_html_(self) -> str:
        return "".join(each._repr_html_() for each in self)


class Posterior:
    """The distribution over one sentence's trees, tags and lemmas, made by `Parser.posterior`.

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
        self._input, self._usable, self._model, self._options = sentence, tagged.usable[0], model, options
        self._given_labels: list[str | None] = [None] * len(sentence)
        known = None
        if options.keep_given:
            self._given_labels = labels or given_labels(model.parser, sentence)
            known = as_known(model.parser, [sentence], [self._given_labels])
        self._analysis = tagged.analysis(options, known)
        self.sentence = self._analysis.sentences[0]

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
            The tree that `Parser.parse` gives. A decoder and bounds act on it alone.
        """
        return self._as_sentence(self.sentence, *self._best)

    def sample(self, k: int = 1, *, seed: int | None = None) -> list[Sentence]:
        """Draw whole analyses independently, each as often as it is likely.

        They vary in heads and labels, and in the tags and lemmas that the model filled in. They keep the
        rules that `best()` keeps.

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
        [drawn] = sampled_sentences(
            self._analysis, self._distribution, self._options, _count("k", k, 0), seed
        )
        return [each.with_parse(each.heads, each.labels) for each in drawn]  # copies, for users to change

    def top(self, k: int = 5) -> list[RankedTree]:
        """The likeliest trees that differ in their heads, found by a beam search.

        Args:
            k: how many, at most.

        Returns:
            Pairs of a `tree` and the `probability` of its heads, likeliest first.

        Raises:
            GibbsdepError: if `k` is no whole number from 0.
        """
        analysis, tags, ranked = self._analysis, self._analysis.tags, _RankedTrees()
        for heads, probability in likeliest_heads(self._distribution.trees, _count("k", k, 0)):
            (labels, scores), sentence = analysis.label(heads), self.sentence
            if tags and analysis.tag_choice:
                choice = tags.choose(heads, labels)
                [sentence] = tags.for_output(tags.retagged(choice), choice)
            ranked.append(RankedTree(self._as_sentence(sentence, heads, labels, scores), probability))
        return ranked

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
        self,
        heads: Mapping[int, int] | None = None,
        labels: Mapping[int, str] | None = None,
        tags: Mapping[int, str] | None = None,
    ) -> "Posterior":
        """Fix some heads, labels or tags, beside those that were given before.

        Args:
            heads: by word ID, as in `{7: 4}`.
            labels: by word ID, as in `{7: "nmod"}`.
            tags: UPOS by word ID, as in `{2: "VERB"}`. The word's other tags and its lemma follow.

        Returns:
            The conditional distribution. Its `best()` samples anew, so that other words can move.

        Raises:
            GibbsdepError: for an ID out of range, an unknown tag, or values that no tree can have.
        """
        sentence, options = self._with_tags(_items("tags", tags, "{3: 'VERB'}"))
        all_labels = list(self._given_labels)
        all_heads = [head if self._options.keep_given else None for head in sentence.heads]
        for word, head in _items("heads", heads, "{3: 5}"):
            all_heads[self._id("word", word, 1) - 1] = self._id("head", head, 0)
        for word, label in _items("labels", labels, "{3: 'obj'}"):
            if not (isinstance(label, str) and label and label.isprintable()):
                raise GibbsdepError(f"a label must be a name like 'obj', not {label!r:.40}")
            all_labels[self._id("word", word, 1) - 1] = label
        partial = sentence.with_parse(all_heads, [label or "_" for label in all_labels])
        return Posterior(self._model, partial, replace(options, keep_given=True), all_labels)

    def _with_tags(self, tags: list[tuple[Any, Any]]) -> tuple[Sentence, ParseOptions]:
        """Give the input with these UPOS, and the options under which they are held."""
        if not tags:
            return self._input, self._options
        old, known = self._usable, self._model.parser.lexicon.tags
        new = old.with_parse(old.heads, old.labels)
        columns: Any = new.upos, new.lemmas, new.xpos, new.feats
        for word, tag in tags:
            if tag == "_" or tag not in known:
                raise GibbsdepError(f"there is no tag {tag!r:.40}; choose from {', '.join(known):.300}")
            if old.upos[row := self._id("word", word, 1) - 1] != tag:
                for column, value in zip(columns, (tag, "_", "_", "_"), strict=True):
                    column[row] = value
        return new, replace(
            self._options, retag=True, keep_tags=True
        ) if self._analysis.tags else self._options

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
        return choose_trees(self._analysis, self._options)

    @cached_property
    def _distribution(self) -> TreeDistribution:
        return TreeDistribution(self._analysis)

    @cached_property
    def _trees(self) -> list[Sentence]:
        return self.sample(_DRAWS)

    def _as_sentence(
        self, sentence: Sentence, heads: np.ndarray, labels: np.ndarray, scores: np.ndarray
    ) -> Sentence:
        distribution = self._distribution if self._options.confidence else None
        return annotate(self._analysis, [sentence], heads, labels, scores, self._options, distribution)[0]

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
