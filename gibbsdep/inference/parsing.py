"""From sentences to their parses, a batch at a time."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

from gibbsdep.errors import GibbsdepError
from gibbsdep.inference.analysis import Analysis
from gibbsdep.inference.annotating import annotate
from gibbsdep.inference.given import read_given
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.tagged_batch import TaggedBatch, needs_tagging
from gibbsdep.inference.tree_choice import choose_trees
from gibbsdep.model.model import Model
from gibbsdep.model.recipes import imported
from gibbsdep.treebank.sentence import MAX_WORDS, Sentence

Result = TypeVar("Result")

#: A batch ends at this many words or this many possible arcs, whichever comes first.
_BATCH_WORDS, _BATCH_ARCS = 12_000, 600_000


def batches(sentences: Iterable[Sentence]) -> Iterator[list[Sentence]]:
    batch: list[Sentence] = []
    words = arcs = 0
    for sentence in sentences:
        check_sentence(sentence)
        batch.append(sentence)
        words, arcs = words + len(sentence.forms), arcs + len(sentence.forms) ** 2
        if words >= _BATCH_WORDS or arcs >= _BATCH_ARCS:
            yield batch
            batch, words, arcs = [], 0, 0
    if batch:
        yield batch


def check_sentence(sentence: Sentence) -> None:
    if not isinstance(sentence, Sentence):
        raise GibbsdepError(
            f"expected a Sentence, not {type(sentence).__name__}; "
            "make one with gibbsdep.read(path) or Sentence.from_words(forms), or use Parser.parse_text"
        )
    length = len(sentence.forms)
    if not 0 < length <= MAX_WORDS:
        raise GibbsdepError(f"{sentence.place}: a sentence must have 1 to {MAX_WORDS} words, not {length}")
    if not length == len(sentence.upos) == len(sentence.heads) == len(sentence.labels):
        raise GibbsdepError(f"{sentence.place}: the sentence's columns differ in length")


def analyse(model: Model, sentences: Sequence[Sentence], options: ParseOptions) -> Analysis:
    """All the sentences must need tagging, or none. The analysis's own `sentences` have their gaps filled."""
    tags = options.retag or needs_tagging(model, sentences[0])
    tagged = TaggedBatch(model, sentences, options.retag, options.confidence, options.keep_tags, tags)
    return tagged.analysis(options, read_given(model.parser, sentences) if options.keep_given else None)


def parse_batch(
    model: Model,
    sentences: Sequence[Sentence],
    options: ParseOptions,
    counts: Counter[str] | None = None,
) -> list[Sentence]:
    """Parse any mix of sentences."""
    if options.confidence:
        model.parser.require_probabilities()
    if model.parser.recipe.parse is not None:
        parse = imported(model.parser.recipe.parse)
        tagged = TaggedBatch(model, sentences, options.retag).sentences
        return [parse(model.parser, sentence, options, counts) for sentence in tagged]
    return map_analyses(model, sentences, options, lambda analysis: parses_of(analysis, options, counts))


def parses_of(
    analysis: Analysis, options: ParseOptions, counts: Counter[str] | None = None
) -> list[Sentence]:
    trees = choose_trees(analysis, options, counts, needs_scores=options.confidence)
    return annotate(analysis, analysis.sentences, *trees, options)


def parse_and_sample(
    model: Model, sentences: Sequence[Sentence], options: ParseOptions, count: int
) -> list[tuple[Sentence, list[Sentence]]]:
    """Give each sentence's parse and `count` samples. Equal samples are one object; others share columns."""
    from gibbsdep.inference.distribution import TreeDistribution  # late, since a plain parse needs none
    from gibbsdep.inference.distribution.samples import sampled_sentences

    def parses_and_samples(analysis: Analysis) -> Iterable[tuple[Sentence, list[Sentence]]]:
        distribution = TreeDistribution(analysis)
        trees = choose_trees(analysis, options, needs_scores=options.confidence)
        parses = annotate(analysis, analysis.sentences, *trees, options, distribution)
        return zip(
            parses, sampled_sentences(analysis, distribution, options, count, options.seed), strict=True
        )

    model.parser.require_probabilities()
    return map_analyses(model, sentences, options, parses_and_samples)


def map_analyses(
    model: Model,
    sentences: Sequence[Sentence],
    options: ParseOptions,
    work: Callable[[Analysis], Iterable[Result]],
) -> list[Result]:
    """Give each sentence's result of `work`. Those that the model tags need other weights, and go apart."""
    kinds, results = [options.retag or needs_tagging(model, sentence) for sentence in sentences], {}
    for kind in dict.fromkeys(kinds):
        group = [sentence for sentence, own in zip(sentences, kinds, strict=True) if own == kind]
        results[kind] = iter(work(analyse(model, group, options)))
    return [next(results[kind]) for kind in kinds]
