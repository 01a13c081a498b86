"""Suspect UPOS tags, by taggers that never saw the sentence and by the word's annotated label."""

from collections import Counter
from collections.abc import Iterable, Iterator

from gibbsdep.auditing.findings import Finding, suspect
from gibbsdep.tagging.training.fit import train_tagger
from gibbsdep.treebank.sentence import Sentence

#: Added to the tagger's probability of the annotated tag, which it may not even have considered.
_TAGGER_NOISE = 0.01
#: A tag's label counts are smoothed with a prior of this many words, labelled like those of all tags.
_SMOOTHING = 10
#: Multiplies the odds of the annotated tag. Without it, the tagger's own errors crowd out suspect arcs.
_PRIOR_ODDS = 100


def tag_findings(sentences: dict[int, Sentence], seed: int, jobs: int) -> Iterator[Finding]:
    """Find the words whose likeliest UPOS is not the annotated one. `sentences` is by position."""
    tagged = {position: each for position, each in sentences.items() if set(each.upos) != {"_"}}
    # Each text once, or a tagger would have seen a copy of the sentence that it checks.
    texts = {tuple(sentence.forms): sentence for sentence in tagged.values()}
    if len(texts) < 2:
        return
    # A tagger of UPOS alone trains in under half the time, and finds as many planted errors.
    bare = [Sentence.from_words(sentence.forms, upos=sentence.upos) for sentence in texts.values()]
    held_out = train_tagger(bare, seed=seed, jobs=jobs).held_out
    index_of = {text: index for index, text in enumerate(texts)}
    labels = _LabelCounts(tagged.values())
    for position, sentence in tagged.items():
        rivals = held_out.rivals(index_of[tuple(sentence.forms)])  # each word's (UPOS, probability) pairs
        for word, (tag, label, own) in enumerate(zip(sentence.upos, sentence.labels, rivals, strict=True), 1):
            if tag != "_":
                probabilities = _posterior(dict(own), tag, label, labels)
                best = max(probabilities, key=probabilities.__getitem__)
                yield from suspect(
                    position, sentence, word, "tag", tag, best, probabilities[tag], probabilities[best]
                )


class _LabelCounts:
    """This counts how often each tag has each label."""

    def __init__(self, sentences: Iterable[Sentence]) -> None:
        self._pairs = Counter(pair for each in sentences for pair in zip(each.upos, each.labels, strict=True))
        self._tags: Counter[str] = Counter()
        self._labels: Counter[str] = Counter()
        for (tag, label), count in self._pairs.items():
            self._tags[tag] += count
            self._labels[label] += count
        self._words = self._tags.total()

    def likelihood(self, label: str, tag: str, annotated_tag: str) -> float:
        """Return P(label | tag), leaving out the word that is being checked."""
        itself, usual = tag == annotated_tag, self._labels[label] / self._words
        return (self._pairs[tag, label] - itself + _SMOOTHING * usual) / (
            self._tags[tag] - itself + _SMOOTHING
        )


def _posterior(
    guesses: dict[str, float], annotated: str, label: str, labels: _LabelCounts
) -> dict[str, float]:
    """By Bayes' rule, a tag is less likely if the annotated label would not suit it."""
    odds = {**guesses, annotated: _PRIOR_ODDS * (guesses.get(annotated, 0) + _TAGGER_NOISE)}
    odds.pop("_", None)
    if label != "_":
        odds = {tag: each * labels.likelihood(label, tag, annotated) for tag, each in odds.items()}
    total = sum(odds.values())
    return {tag: each / total for tag, each in odds.items()}
