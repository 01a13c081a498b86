"""What a new model takes from a base model, which is decided by how the base does on the new sentences."""

import zlib
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from gibbsdep.features.lexicon import Lexicon, feat_items
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.parsing import parses_of
from gibbsdep.inference.tagged_batch import TaggedBatch
from gibbsdep.model.container import unpack
from gibbsdep.model.model import Model
from gibbsdep.model.parser_model import LabelSet, ParserModel
from gibbsdep.neural.word_features import tags_of
from gibbsdep.tagging.tagset import Tag
from gibbsdep.tagging.training.base import BaseTagger
from gibbsdep.tagging.training.corpus import with_sorted_feats
from gibbsdep.training.job import Borrowed
from gibbsdep.training.lexicon import with_only
from gibbsdep.training.schemes import relation_of
from gibbsdep.training.trainer import calibration_sample
from gibbsdep.treebank.sentence import Sentence

Value = TypeVar("Value", bound=Hashable)

#: A base whose tagger gets this share of the UPOS right is taken to know the language.
_SAME_LANGUAGE = 0.8
#: Starting from a tagger, or from a parser, that gets less right than this was a little worse than from zero.
_LEAST_TAGGED, _LEAST_ATTACHED = 0.4, 0.5
#: Only on its own training sentences does a parser attach this share of the words rightly.
_BY_HEART = 0.965
#: The share of the weights that training starts from, and the pace of learning.
_IN_SAME_LANGUAGE, _IN_ANOTHER = (1.0, 0.5), (0.85, 1.0)
#: The scheme of tags or labels is the base's if the base has those of this share of the words.
_SAME_SCHEME = 0.6
#: The treebank does without a value if it has none, though the base gives it to so many of its words.
_MISSED = 3
#: A treebank so many times as large as the base's would not fit in the base's tables, nor need its help.
_MOST_GROWTH = 4
_FINGERPRINT_BITS = 20


def borrow(base: Model, parser: ParserModel[Any], sentences: Sequence[Sentence]) -> Borrowed:
    """Give the new parser the base's numbering of labels and words, if it is to start from its weights."""
    columns, old = parser.lexicon.columns, base.parser
    # A listed word's tag may be none that the tagger has learned.
    base = (
        replace(base, sections={name: each for name, each in base.sections.items() if name != "user_lexicon"})
        if base.user_lexicon
        else base
    )
    sample = with_only(columns, sentences[calibration_sample(sentences)])
    tags = [with_sorted_feats(tag) for each in sample for tag in tags_of(each)]
    heads, labels = (
        [value for each in sample for value in getattr(each, name)] for name in ("heads", "labels")
    )
    guessed_heads, guessed_labels = _arcs_by(old, sample)
    attached = np.mean(
        [head == guess for head, guess in zip(heads, guessed_heads, strict=True) if head is not None]
    )
    if base.has("fingerprints"):
        seen = unpack(base.sections["fingerprints"]).arrays["sentences"]
    else:
        seen = fingerprints(sentences if attached > _BY_HEART else [])
    borrowed = Borrowed(base, seen)
    if parser.facts["words"] > _MOST_GROWTH * old.words_learned:
        return borrowed

    is_same_language = attached > _SAME_LANGUAGE
    if base.has("tagger") and _has_scheme((upos for upos, _, _ in tags), old.lexicon.tags):
        guesses = [
            tag for each in with_only(columns, base.tagger.tag(sample).sentences) for tag in tags_of(each)
        ]
        tagged = np.mean([own[0] == guess[0] for own, guess in zip(tags, guesses, strict=True)])
        is_same_language = tagged > _SAME_LANGUAGE
        kept = _kept_tags(base.tagger.model.tags, columns, tags, guesses) if is_same_language else []
        if tagged > _LEAST_TAGGED:
            terms = _IN_SAME_LANGUAGE if is_same_language else _IN_ANOTHER
            borrowed = borrowed._replace(tagger=BaseTagger(base.tagger.model, *terms, kept))
    if attached < _LEAST_ATTACHED or not _has_scheme(
        map(relation_of, labels), map(relation_of, old.labels.names)
    ):
        return borrowed
    lacking = _missed(labels, guessed_labels) if is_same_language else {*old.labels.names}
    parser.labels = _joined_labels(parser.labels, old.labels, lacking)
    parser.lexicon = _joined_lexicon(parser.lexicon, old.lexicon, bool(is_same_language))
    parser.facts["words of the base"] = old.words_learned
    # The SVMs cannot be trained further, and new ones would overrule a labeler that knows more.
    parser.settings = parser.settings.changed({"svm_sure": 0})
    share, pace = _IN_SAME_LANGUAGE if is_same_language else _IN_ANOTHER
    return borrowed._replace(share=share, pace=pace, is_same_language=bool(is_same_language))


def _has_scheme(values: Iterable[str], known: Iterable[str]) -> bool:
    counts = Counter(values)
    return sum(counts[value] for value in {*known}) > _SAME_SCHEME * counts.total()


def _arcs_by(parser: ParserModel, sentences: Sequence[Sentence]) -> tuple[list[int | None], list[str]]:
    """Return the heads and labels that a parser alone finds, given the sentences' own tags."""
    options = ParseOptions()
    parses = parses_of(TaggedBatch(Model(parser), sentences).analysis(options), options)
    return [head for each in parses for head in each.heads], [
        label for each in parses for label in each.labels
    ]


def _missed(own: Iterable[Value], guessed: Iterable[Value]) -> set[Value]:
    return {value for value, count in Counter(guessed).items() if count >= _MISSED} - {*own}


def _kept_tags(
    old: Sequence[Tag], columns: Sequence[str], own: Sequence[Tag], guessed: Sequence[Tag]
) -> list[Tag]:
    """Keep those that the sample may merely happen to lack, in the columns that it has."""

    def values(tags: Iterable[Tag]) -> list[str]:
        return [value for upos, xpos, feats in tags for value in (upos, f"\t{xpos}", *feat_items(feats))]

    has_xpos, has_feats, lacking = (
        "xpos" in columns,
        "feats" in columns,
        _missed(values(own), values(guessed)),
    )
    tags = [(upos, xpos if has_xpos else "_", feats if has_feats else "_") for upos, xpos, feats in old]
    # Without this, another scheme's rarer values would pass, which the base seldom guesses.
    is_same_scheme = np.mean([*map({*tags}.__contains__, own)]) > _SAME_LANGUAGE
    return (
        [tag for tag in tags if lacking.isdisjoint(values([tag]))]
        if is_same_scheme
        else [*dict.fromkeys(own)]
    )


def _joined_labels(own: LabelSet, old: LabelSet, lacking: set[str]) -> LabelSet:
    """The base's labels keep their numbers, by which its weights go, but no word may get a `lacking` one."""
    return LabelSet(
        [*dict.fromkeys([*old.names, *own.names])],
        sorted({*own.of_roots} | {*old.of_roots} - lacking - {*own.of_others}),
        sorted({*own.of_others} | {*old.of_others} - lacking - {*own.of_roots}),
        [*old.core, *(label for label in own.core if label not in old.names)],
    )


def _joined_lexicon(own: Lexicon, old: Lexicon, is_same_language: bool) -> Lexicon:
    """All that the base's features depend on stays as it was."""
    ranked = {
        name: [*dict.fromkeys([*getattr(old, name), *getattr(own, name)])]
        for name in ("tags", "function_words", "attributes")
    }
    joined = replace(own, **ranked, telling_attributes=own.telling_attributes | old.telling_attributes)  # type: ignore[arg-type]
    if not is_same_language:
        return joined
    return replace(
        joined,
        verb_tag=old.verb_tag,
        has_morphemes=old.has_morphemes,
        fine_tags=sorted({*old.fine_tags, *own.fine_tags}),
        feat_values=sorted({*old.feat_values, *own.feat_values}),
        usual_lemmas=old.usual_lemmas | own.usual_lemmas,
        usual_fine_tags=old.usual_fine_tags | own.usual_fine_tags,
        form_shares=old.form_shares,
    )


def fingerprints(sentences: Sequence[Sentence]) -> np.ndarray:
    """Hash each sentence to a few bits. Numbers and addresses stay out, so that none can be tested for."""
    texts = (" ".join(filter(str.isalpha, each.forms)).encode("utf-8", "replace") for each in sentences)
    return np.array([zlib.crc32(text) % (1 << _FINGERPRINT_BITS) for text in texts], np.uint32)
