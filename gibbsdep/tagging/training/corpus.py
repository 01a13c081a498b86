"""The training words as numbers, dealt into blocks for jackknifing."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from gibbsdep.numerics.folds import assign_folds
from gibbsdep.numerics.saved import by_frequency
from gibbsdep.numerics.segments import offsets
from gibbsdep.tagging.lemma_checks import without_corrections
from gibbsdep.tagging.tagset import Tag, numbered
from gibbsdep.treebank.sentence import Sentence
from gibbsdep.treebank.spelling import INVISIBLE, normalise

NO_TAG: Tag = ("_", "_", "_")
#: In place of the number of a tag or lemma that is not given.
MISSING = -1
_RUNS_PER_BLOCK = 3


@dataclass(frozen=True)
class TaggedCorpus:
    forms: list[str]
    lemmas: list[str]
    tags: list[Tag]
    #: One number a word.
    form_of: np.ndarray
    lemma_form_of: np.ndarray  #: the form from which its lemma is learned: for a typo, the one that was meant
    lemma_of: np.ndarray
    tag_of: np.ndarray
    block_of: np.ndarray
    #: One number a real sentence, and in `starts` one more.
    starts: np.ndarray
    sentence_blocks: np.ndarray


def read_corpus(
    sentences: Sequence[Sentence], block_count: int, listed: Sequence[Sentence] = ()
) -> TaggedCorpus:
    """`listed` has for each block a row of further words, which is no real sentence."""
    runs = min(block_count * _RUNS_PER_BLOCK, len(sentences))
    blocks = assign_folds(len(sentences), block_count, Fraction(len(sentences), runs))
    sentences, all_blocks = [*sentences, *listed], np.append(blocks, np.arange(len(listed)))
    starts = offsets([len(sentence) for sentence in sentences])
    corrected = without_corrections(sentences, respell=True)
    forms, both = numbered(
        normalise(form) for sentence in (*sentences, *corrected) for form in sentence.forms
    )
    form_of, lemma_form_of = both.reshape(2, -1)
    lemmas, lemma_of = numbered(lemma for sentence in corrected for lemma in sentence.lemmas)
    # A lemma keeps the treebank's quotation marks, since it is written out as it is.
    lemmas = [lemma if set(lemma).isdisjoint(INVISIBLE) else normalise(lemma) for lemma in lemmas]
    if "_" in lemmas:
        lemma_of[lemma_of == lemmas.index("_")] = MISSING
    tags, tag_of = _complete_tags(*numbered(_written_tags(sentences)))
    block_of, starts = np.repeat(all_blocks.astype(np.int8), np.diff(starts)), starts[: len(blocks) + 1]
    return TaggedCorpus(
        forms, lemmas, tags, form_of, lemma_form_of, lemma_of, tag_of, block_of, starts, blocks
    )


def with_sorted_feats(tag: Tag) -> Tag:
    """With FEATS in the order that UD requires."""
    upos, xpos, feats = tag
    items = feats.split("|")
    if all("=" in item for item in items):
        feats = "|".join(sorted(items, key=str.lower))
    return upos or "_", xpos or "_", feats or "_"


def _written_tags(sentences: Sequence[Sentence]) -> Iterator[Tag]:
    """An XPOS is empty where the whole sentence has none: a single `_` may be meant."""
    for sentence in sentences:
        has_xpos = any(xpos != "_" for xpos in sentence.xpos)
        yield from zip(
            sentence.upos, sentence.xpos if has_xpos else [""] * len(sentence), sentence.feats, strict=True
        )


def _complete_tags(written: list[Tag], written_of: np.ndarray) -> tuple[list[Tag], np.ndarray]:
    """Number the tags from the commonest. A UPOS or XPOS that is left out becomes the usual one."""
    counts = np.bincount(written_of).tolist()
    usual_xpos: dict[tuple[str, str], str] = {}
    usual_upos: dict[str, str] = {}
    for _, tag in sorted(zip(counts, written, strict=True), reverse=True):
        upos, xpos, feats = with_sorted_feats(tag)
        if "_" not in (upos, xpos):
            usual_upos.setdefault(xpos, upos)
            usual_xpos.setdefault((upos, feats), xpos)
    has_upos = any(upos != "_" for upos, _, _ in written)

    def completed(tag: Tag) -> Tag:
        upos, xpos, feats = with_sorted_feats(tag)
        if upos == "_" and has_upos:
            return (usual_upos[xpos], xpos, feats) if xpos in usual_upos else NO_TAG
        return upos, xpos if tag[1] else usual_xpos.get((upos, feats), "_"), feats

    complete = [*map(completed, written)]
    totals: Counter[Tag] = Counter()
    for tag, count in zip(complete, counts, strict=True):
        totals[tag] += count
    tags = [tag for tag in by_frequency(totals) if tag != NO_TAG] or [NO_TAG]
    by_upos = {upos: (xpos, feats) for upos, xpos, feats in reversed(tags)}
    if "PUNCT" in by_upos and "SYM" not in by_upos:  # a UD treebank without symbols, which new text will have
        tags.append(("SYM", by_upos.get("X", by_upos["PUNCT"])[0], "_"))
    numbers = {tag: number for number, tag in enumerate(tags)}
    return tags, np.array([numbers.get(tag, MISSING) for tag in complete], np.int32)[written_of]
