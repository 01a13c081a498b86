"""What a new model takes from a base model, which is decided by how the base does on the new sentences."""

import math
import zlib
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any, TypeVar

import numpy as np

from gibbsdep.features.lexicon import COLUMNS, Lexicon, feat_items, fold, is_plain_word
from gibbsdep.inference.options import ParseOptions
from gibbsdep.inference.parsing import parses_of
from gibbsdep.inference.tagged_batch import TaggedBatch
from gibbsdep.model.model import Model
from gibbsdep.model.parser_model import LabelSet, ParserModel
from gibbsdep.tagging.tagset import Tag
from gibbsdep.tagging.training.base import BaseTagger
from gibbsdep.tagging.training.corpus import with_sorted_feats
from gibbsdep.training.job import Borrowed
from gibbsdep.training.lexicon import is_filled, with_only
from gibbsdep.training.trainer import calibration_sample
from gibbsdep.treebank.sentence import Sentence, relation_of

Value = TypeVar("Value", bound=Hashable)

#: A base whose tagger gets this share of the UPOS right is taken to know the language.
_SAME_LANGUAGE = 0.8
#: So is one whose common words are this share as frequent as in its own text. Between Afrikaans and Dutch, or
#: Catalan and Spanish, that is up to 0.32, when each of the first hundred different words counts once.
_SAME_WORDS = 0.45
#: A tagger or a parser that gets less right than this is a little worse to start from than zero.
_LEAST_ACCURACY = 0.4
#: Only on its own training sentences does a parser get this share of the heads and labels right.
_BY_HEART = 0.95
#: By a part's accuracy: the share of its weights that training starts from, and the pace of learning.
_ACCURACIES, _SHARES, _PACES = (0.5, 0.85), (0.85, 1.0), (1.0, 0.25)
#: The treebank does without a value if it has none, though the base gives it to so many of its words.
_MISSED = 3
#: A treebank so many times as large as the base's would not fit in the base's tables, nor need its help.
_MOST_GROWTH = 4
_FINGERPRINT_BITS = 20


def columns_to_guess(base: Model | None, sentences: Sequence[Sentence], ignored: Sequence[str]) -> list[str]:
    """Name the columns that a base of the same language has, and the treebank leaves empty.

    Its weights rely on them, so a model without them would be far worse than the base.
    """
    if not base or not base.has("tagger") or "upos" in ignored or not is_filled(sentences, "upos"):
        return []
    known = {"lemma", "xpos", "feats"}.intersection(base.parser.lexicon.columns).difference(ignored)
    empty = sorted(column for column in known if not is_filled(sentences, column))
    tagger = _base_tagger(base, sentences[calibration_sample(sentences)], ["upos"], 0) if empty else None
    return empty if tagger and tagger.kept_tags else []


def with_guesses(base: Model, columns: Sequence[str], sentences: Sequence[Sentence]) -> list[Sentence]:
    fields, guesses = (
        [COLUMNS[each] for each in columns],
        base.tagger.tag(sentences, keep_upos=True).sentences,
    )
    return [
        replace(own, **{field: getattr(guessed, field) for field in fields})
        for own, guessed in zip(sentences, guesses, strict=True)
    ]


def borrow(base: Model, parser: ParserModel[Any], sentences: Sequence[Sentence]) -> Borrowed:
    """Give the new parser the base's numbering of labels and words, if it is to start from its weights."""
    old, size = base.parser, parser.facts["words"] / max(base.parser.words_learned, 1)
    if base.user_lexicon:  # a listed word's tag may be none that the tagger has learned
        base = replace(
            base, sections={name: base.sections[name] for name in base.sections.keys() - {"user_lexicon"}}
        )
    sample = with_only(parser.lexicon.columns, sentences[calibration_sample(sentences)])
    arcs, guesses = _arcs_of(sample), _arcs_of(_parsed_by(old, sample))
    las = fmean(
        head == guess and relation_of(label) == relation_of(guessed)
        for (head, label), (guess, guessed) in zip(arcs, guesses, strict=True)
        if head is not None
    )
    seen = (
        base.fingerprints if base.has("fingerprints") else fingerprints(sentences if las > _BY_HEART else [])
    )
    if size > _MOST_GROWTH:
        return Borrowed(base, seen)

    tagger = _base_tagger(base, sample, parser.lexicon.columns, size) if base.has("tagger") else None
    is_same_language = bool(tagger.kept_tags) if tagger else _knows_words(old.lexicon, sample)
    borrowed = Borrowed(base, seen, tagger, is_same_language=is_same_language)
    if las < _LEAST_ACCURACY:
        return borrowed
    labels, guessed = ([label for _, label in each] for each in (arcs, guesses))
    lacking = _missed(labels, guessed) if is_same_language else {*old.labels.names}
    parser.labels = _joined_labels(parser.labels, old.labels, lacking)
    parser.lexicon = _joined_lexicon(parser.lexicon, old.lexicon, is_same_language)
    parser.facts["words of the base"] = old.words_learned
    # The SVMs cannot be trained further, and new ones would overrule a labeler that knows more.
    parser.settings = parser.settings.changed({"svm_sure": 0})
    share, pace = _share_and_pace(1 if is_same_language else las, size)
    return borrowed._replace(share=share, pace=pace)


def _base_tagger(
    base: Model, sample: Sequence[Sentence], columns: Sequence[str], size: float
) -> BaseTagger | None:
    tags = [*map(with_sorted_feats, _tags_of(sample))]
    guesses = _tags_of(with_only(columns, base.tagger.tag(sample).sentences))
    column = 0 if "upos" in columns else 1
    accuracy = fmean(own[column] == guess[column] != "_" for own, guess in zip(tags, guesses, strict=True))
    if accuracy < _LEAST_ACCURACY:
        return None
    if accuracy > _SAME_LANGUAGE or _knows_words(base.parser.lexicon, sample):
        kept = _kept_tags(base.tagger.model.tags, columns, tags, guesses)
        return BaseTagger(base.tagger.model, *_share_and_pace(1, size), kept)
    return BaseTagger(base.tagger.model, *_share_and_pace(accuracy, size), [])


def _knows_words(lexicon: Lexicon, sentences: Sequence[Sentence]) -> bool:
    words = [*dict.fromkeys(fold(form) for each in sentences for form in each.forms if is_plain_word(form))][
        :100
    ]
    return len(lexicon.form_shares.keys() & words) > _SAME_WORDS * sum(lexicon.form_shares.values()) * len(
        words
    )


def _share_and_pace(accuracy: float, size: float) -> tuple[float, float]:
    """The more a base gets right, the more gently it is changed. `size` is the treebank's over its own."""
    share, pace = (float(np.interp(accuracy, _ACCURACIES, each)) for each in (_SHARES, _PACES))
    return share, max(pace, math.sqrt(size / (1 + size)))


def _parsed_by(parser: ParserModel, sentences: Sequence[Sentence]) -> list[Sentence]:
    """Parse by a parser alone, with the sentences' own tags."""
    options = ParseOptions()
    return parses_of(TaggedBatch(Model(parser), sentences).analysis(options), options)


def _tags_of(sentences: Sequence[Sentence]) -> list[Tag]:
    return [tag for each in sentences for tag in zip(each.upos, each.xpos, each.feats, strict=True)]


def _arcs_of(sentences: Sequence[Sentence]) -> list[tuple[int | None, str]]:
    return [arc for each in sentences for arc in zip(each.heads, each.labels, strict=True)]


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
