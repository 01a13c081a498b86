"""Learning the lexicon and the label set from a treebank.

A model's file holds these lists, so each is ordered by frequency or by the alphabet, never as the text is.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from gibbsdep.features.lexicon import (
    COLUMNS,
    Lexicon,
    attribute_of,
    feat_items,
    fold,
    is_plain_word,
    morphemes,
    with_morphemes,
)
from gibbsdep.model.parser_model import LabelSet
from gibbsdep.numerics.jit.lanes import WIDTH
from gibbsdep.numerics.saved import by_frequency
from gibbsdep.tagging.lemma_checks import without_corrections
from gibbsdep.tokenising.private_words import is_private
from gibbsdep.treebank.sentence import Sentence

_FUNCTION_WORDS, _LEAST_COUNT = 150, 10
_COMMON_FORMS = 500
#: A core label is given by over 20 heads, and under 2% of them give it twice.
_LEAST_HEADS, _MOST_REPEATS = 20, 0.02
_CLOSED_CLASS_NOVELTY = 0.04  # a tag is a closed class if fewer of its words than this are seen only once
_MOST_ATTRIBUTES, _ATTRIBUTES_TRIED = 4, 20


def learn_lexicon(sentences: Sequence[Sentence], ignore: Collection[str] = ()) -> Lexicon:
    columns = [column for column in COLUMNS if column not in ignore and is_filled(sentences, column)]
    has_morphemes = "xpos" in columns and _lists_morphemes(sentences)
    words: Counter[tuple[str, ...]] = Counter()
    roles: Counter[tuple[str, str, Hashable]] = Counter()
    root_tags: Counter[str] = Counter()
    for sentence in sentences:
        read = _read_columns(sentence, columns)
        words.update(zip(*read, strict=True))
        all_feats = map(with_morphemes, read[4], map(fold, read[1]), read[3]) if has_morphemes else read[4]
        for word, (tag, feats, head) in enumerate(zip(read[2], all_feats, sentence.heads, strict=True)):
            if head is not None:
                roles[tag, feats, (sentence.labels[word], head > word)] += 1
            if head == 0:
                root_tags[tag] += 1
    lemmas: Counter[tuple[str, str]] = Counter()
    tags: Counter[str] = Counter()
    attributes: Counter[str] = Counter()
    for (form, lemma, tag, _, _), count in words.items():
        lemmas[tag, fold(form if lemma == "_" else lemma)] += count
        tags[tag] += count
    for (_, feats, _), count in roles.items():
        for item in feat_items(feats):
            if "=" in item:
                attributes[attribute_of(item)] += count
    return Lexicon(
        columns=columns,
        tags=by_frequency(tags),
        fine_tags=sorted({word[3] for word in words} - {"_"}),
        verb_tag=max(root_tags, key=root_tags.__getitem__, default=""),
        function_words=_function_words(lemmas, tags),
        attributes=by_frequency(attributes)[:WIDTH],
        telling_attributes=_telling_attributes(roles),
        usual_lemmas=_usual_lemmas(sentences, columns),
        usual_fine_tags=_usual_fine_tags(words),
        has_morphemes=has_morphemes,
        empty_shares=_empty_shares(words, tags),
        feat_values=sorted({item for feats in {word[4] for word in words} for item in feat_items(feats)}),
        form_shares=form_shares(words),
    )


def learn_labels(sentences: Sequence[Sentence]) -> LabelSet:
    """In a treebank that labels its roots `root`, as UD does, that label goes to roots alone."""
    counts = Counter(
        (label, head == 0) for each in sentences for head, label in zip(each.heads, each.labels, strict=True)
        if head is not None
    )  # fmt: skip
    of_roots = {label: count for (label, is_root), count in counts.items() if is_root}
    of_others = {label for label, is_root in counts if not is_root}
    labelled_roots = sum(of_roots.values()) - of_roots.get("_", 0)
    if of_roots.get("root", 0) > labelled_roots / 2 and of_others != {"root"}:
        of_roots = {"root": 1}
        # UD has no label `_`, so there it means unknown. Its label for any relation is `dep`.
        of_others = of_others - {"root", "_"} or {"dep"}
    names = sorted({*of_roots, *of_others})
    return LabelSet(names, sorted(of_roots) or names, sorted(of_others) or names)


def with_core_labels(labels: LabelSet, sentences: Sequence[Sentence]) -> LabelSet:
    """Note the labels of a valency frame: in UD, `nsubj`, `obj` or `case`, but not `amod` or `obl`."""
    heads_with, with_repeats = Counter[str](), Counter[str]()
    for sentence in sentences:
        for (head, label), count in Counter(zip(sentence.heads, sentence.labels, strict=True)).items():
            heads_with[label] += head is not None
            with_repeats[label] += head is not None and count > 1
    core = [
        name
        for name in labels.names
        if heads_with[name] > _LEAST_HEADS and with_repeats[name] < _MOST_REPEATS * heads_with[name]
    ]
    return labels._replace(core=core)


def _read_columns(sentence: Sentence, columns: Collection[str]) -> list[Sequence[str]]:
    """Return FORM to FEATS, with `_` throughout those that are not among `columns`."""
    return [getattr(sentence, COLUMNS[name]) if name in columns else "_" * len(sentence) for name in COLUMNS]


def is_filled(sentences: Sequence[Sentence], column: str) -> bool:
    return any(value != "_" for sentence in sentences for value in getattr(sentence, COLUMNS[column]))


def _lists_morphemes(sentences: Sequence[Sentence]) -> bool:
    tags = Counter(tag for sentence in sentences for tag in sentence.xpos)
    return sum(count for tag, count in tags.items() if len(morphemes(tag)) > 1) > 0.1 * tags.total()


def _empty_shares(words: Counter[tuple[str, ...]], tags: Counter[str]) -> dict[str, float]:
    empty = Counter({(column, tag): 0 for column in ("xpos", "feats") for tag in sorted(tags)})
    for (_, _, tag, fine_tag, feats), count in words.items():
        empty["xpos", tag] += count * (fine_tag == "_")
        empty["feats", tag] += count * (feats == "_")
    return {f"{column}\t{tag}": (count + 0.5) / (tags[tag] + 1) for (column, tag), count in empty.items()}


def form_shares(words: Counter[tuple[str, ...]]) -> dict[str, float]:
    """Each count loses two (absolute discounting), since a few uses of a form say little of new text."""
    forms: Counter[str] = Counter()
    for word, count in words.items():
        if is_plain_word(word[0]):
            forms[fold(word[0])] += count
    total = forms.total()
    commonest = by_frequency(forms)[:_COMMON_FORMS]
    return {form: (forms[form] - 2) / total for form in commonest if forms[form] > 2}


def _function_words(lemmas: Counter[tuple[str, str]], tags: Counter[str]) -> list[str]:
    seen_once = Counter(tag for (tag, _), count in lemmas.items() if count == 1)
    # Without tags, the most frequent words have to stand in for them.
    closed = {
        tag for tag, count in tags.items() if seen_once[tag] < _CLOSED_CLASS_NOVELTY * count or tag == "_"
    }
    closed -= {"NOUN", "PROPN", "VERB", "ADJ", "NUM"}
    frequent = (key for key in by_frequency(lemmas) if lemmas[key] >= _LEAST_COUNT and key[0] in closed)
    return ["\t".join(key) for key in frequent][:_FUNCTION_WORDS]


def _telling_attributes(roles: Counter[tuple[str, str, Hashable]]) -> dict[str, list[str]]:
    """For each tag, add the attribute that most helps to predict label and direction, while any does."""
    by_tag = defaultdict(list)
    for (tag, feats, role), count in roles.items():
        by_tag[tag].append(({attribute_of(item): item for item in feat_items(feats)}, role, count))
    telling: dict[str, list[str]] = {}
    for tag, cases in sorted(by_tag.items()):
        frequency = Counter(attribute for values, _, _ in cases for attribute in values)
        untried = [attribute for attribute, _ in frequency.most_common(_ATTRIBUTES_TRIED)]
        chosen: list[str] = []
        best = _log_marginal_likelihood(cases, [])
        while untried and len(chosen) < _MOST_ATTRIBUTES:
            likelihood, attribute = max(
                (_log_marginal_likelihood(cases, [*chosen, each]), each) for each in untried
            )
            if likelihood < best + 0.01 * abs(best) + 5:
                break
            best, chosen = likelihood, [*chosen, attribute]
            untried.remove(attribute)
        if chosen:
            telling[tag] = chosen
    return telling


def _log_marginal_likelihood(
    cases: list[tuple[dict[str, str], Hashable, int]], attributes: list[str]
) -> float:
    """Of the roles (label and direction), if each combination of values has its own Dirichlet-multinomial."""
    overall: Counter[Hashable] = Counter()
    classes: dict[tuple, Counter[Hashable]] = defaultdict(Counter)
    for values, role, count in cases:
        overall[role] += count
        classes[tuple(map(values.get, attributes))][role] += count
    concentration, likelihood = 3.0, 0.0
    scale = concentration / overall.total()
    for counts in classes.values():
        likelihood += math.lgamma(concentration) - math.lgamma(concentration + counts.total())
        for role, count in counts.items():
            likelihood += math.lgamma(scale * overall[role] + count) - math.lgamma(scale * overall[role])
    return likelihood


def _most_usual(cases: Iterable[tuple[str, str, int]]) -> dict[str, str]:
    counts: Counter[tuple[str, str]] = Counter()
    for key, value, count in cases:
        counts[key, value] += count
    usual = dict(pair for pair, _ in reversed(counts.most_common()))
    return dict(sorted(usual.items()))


def _usual_lemmas(sentences: Sequence[Sentence], columns: Collection[str]) -> dict[str, str]:
    words: Counter[tuple[str, ...]] = Counter()
    for sentence in without_corrections(sentences):
        words.update(zip(*_read_columns(sentence, columns)[:3], strict=True))
    usual = _most_usual(
        (f"{fold(form)}\t{tag}", fold(lemma), count)
        for (form, lemma, tag), count in words.items()
        if lemma != "_"
    )
    return {key: lemma for key, lemma in usual.items() if lemma != key.partition("\t")[0]}


def _usual_fine_tags(words: Counter[tuple[str, ...]]) -> dict[str, str]:
    cases = [(fold(word[0]), f"{word[2]}\t{word[4]}", word[3], count) for word, count in words.items()]
    cases = [case for case in cases if case[2] != "_"]
    by_tags = _most_usual(case[1:] for case in cases)
    by_form = _most_usual(
        (f"{form}\t{tags}", fine_tag, count) for form, tags, fine_tag, count in cases if not is_private(form)
    )
    return by_tags | {key: fine for key, fine in by_form.items() if fine != by_tags[key.partition("\t")[2]]}


def with_only(columns: Collection[str], sentences: Sequence[Sentence]) -> Sequence[Sentence]:
    """The other columns are emptied, so that nothing is learned from them."""
    emptied = [field for column, field in COLUMNS.items() if column not in columns]

    def stripped(sentence: Sentence) -> Sentence:
        blanks: dict[str, Any] = dict.fromkeys(emptied, ["_"] * len(sentence))
        return replace(sentence, **blanks)

    return [*map(stripped, sentences)] if emptied else sentences
