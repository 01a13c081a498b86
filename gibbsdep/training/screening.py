"""Checks on training and dev data. Bad annotation is dropped or masked, with a warning."""

import warnings
from collections.abc import Collection, Iterable, Sequence
from itertools import compress

from gibbsdep.errors import GibbsdepError, GibbsdepWarning
from gibbsdep.features.lexicon import Lexicon
from gibbsdep.inference.parsing import check_sentence
from gibbsdep.model.model import has_no_tags
from gibbsdep.model.parser_model import LabelSet
from gibbsdep.treebank.annotation import check_heads, place_of
from gibbsdep.treebank.checked_part import can_teach, checked_values, describe_drafts
from gibbsdep.treebank.drafts import is_draft
from gibbsdep.treebank.sentence import Sentence

#: Up to this share of sentences, a second root is taken for a slip: in UD, which forbids it, and elsewhere.
_STRAY_ROOTS_IN_UD, _STRAY_ROOTS = 0.25, 0.005
_DUMMY_LABELS = {"_", "-", "dep", "root", "none"}
#: Any text repeats short sentences and a few long ones. Beyond this share of its words, a dev set is a copy.
_NATURAL_OVERLAP, _SHORT = 0.03, 4


def as_sentences(sentences: Iterable[Sentence], purpose: str) -> list[Sentence]:
    if isinstance(sentences, str | Sentence) or not isinstance(sentences, Iterable):
        raise GibbsdepError(
            f"expected a list of sentences {purpose}, not a {type(sentences).__name__}; "
            "gibbsdep.read(path) gives one"
        )
    listed = list(sentences)
    for sentence in listed:
        check_sentence(sentence)
    return listed


def human_annotated(given: Iterable[Sentence], purpose: str) -> list[Sentence]:
    """Return what `annotated` does, but with none of a parser's guesses."""
    sentences = as_sentences(given, purpose)
    if not (drafts := describe_drafts(sentences, purpose)):
        return annotated(sentences, purpose)
    teaching = [*filter(can_teach, sentences)]
    if all(head is None for each in teaching for head in each.heads):
        raise GibbsdepError(
            f"{drafts}, and no sentence is checked yet; approve some in `gibbsdep annotate`, or give the "
            "guesses to --silver (in Python, silver=), beside some checked sentences"
        )
    partly_used = sum(map(is_draft, teaching))
    used = (
        f"only the checked arcs of {partly_used:,} of them are used" if partly_used else "drafts are left out"
    )
    _warn(f"{drafts}; {used}")
    return annotated([*map(checked_values, teaching)], purpose)


def annotated(sentences: Iterable[Sentence], purpose: str) -> list[Sentence]:
    """Return the sentences that have at least one known head, and not an annotation tool's dummy heads."""
    kept: list[Sentence] = []
    bare: list[Sentence] = []
    dummies: list[Sentence] = []
    for sentence in sentences:
        check_heads(sentence)
        is_bare = all(head is None for head in sentence.heads)
        (bare if is_bare else dummies if _has_dummy_heads(sentence) else kept).append(sentence)
    if not kept:
        remedy = "its heads are placeholders" if dummies else "the HEAD column must be filled in"
        raise GibbsdepError(f"{_place(dummies or bare)}there is no annotated sentence {purpose}; {remedy}")
    total = len(kept) + len(bare) + len(dummies)
    for group, cause in ((bare, "no HEAD is filled in"), (dummies, "the heads are a tool's placeholders")):
        if group:
            _warn(f"{_place(group)}{cause}, so {len(group):,} of {total:,} sentences {purpose} are left out")
    return kept


def trees_and_treeless(sentences: list[Sentence]) -> tuple[list[Sentence], list[Sentence]]:
    """Set apart those that have only tags, unless nothing else would be left to complain of."""
    kinds = [*map(_has_only_tags, sentences)]
    others = [each for each, kind in zip(sentences, kinds, strict=True) if not kind]
    return (others, [*compress(sentences, kinds)]) if others else (sentences, [])


def _has_only_tags(sentence: Sentence) -> bool:
    """Say whether a person has tagged the sentence, and given it no tree."""
    has_no_tree = all(head is None for head in sentence.heads) or _has_dummy_heads(sentence)
    return has_no_tree and not has_no_tags(sentence) and not is_draft(sentence)


def tagged_alike(
    treeless: Sequence[Sentence], trees: Sequence[Sentence], dev: Sequence[Sentence]
) -> list[Sentence]:
    """Keep those whose tags are mostly the trees' own. Copies of trees go, as those may be held out."""
    tags = {tag for each in trees for tag in _main_tags(each)} - {"_"}
    texts, kept, foreign = {tuple(each.forms) for each in (*trees, *dev)}, [], []
    for sentence in treeless:
        own = [tag in tags for tag in _main_tags(sentence) if tag != "_"]
        if 2 * sum(own) <= len(own):
            foreign.append(sentence)
        elif tuple(sentence.forms) not in texts:
            kept.append(sentence.with_parse([None] * len(sentence), ["_"] * len(sentence)))
    if foreign:
        _warn(
            f"{_place(foreign)}there is no tree, and the tags are not those of the sentences with trees, so "
            f"{len(foreign):,} sentences to train on are left out; convert their tags"
        )
    return kept


def _main_tags(sentence: Sentence) -> Sequence[str]:
    return sentence.xpos if {*sentence.upos} == {"_"} else sentence.upos


def _has_dummy_heads(sentence: Sentence) -> bool:
    """Dummies have no real label, and put every word under the root, one word, or its neighbour."""
    if not all(label.lower() in _DUMMY_LABELS for label in sentence.labels):
        return False
    heads, length = list(sentence.heads), len(sentence)
    if heads == [0] * length:
        return length > 2 or (length == 2 and "_" in sentence.labels)
    # A short unlabelled sentence may truly have one of these shapes.
    shapes = [*range(length)], [*range(2, length + 1), 0], [0] + [1] * (length - 1)
    return length > 5 and heads in shapes


def without_stray_roots(sentences: list[Sentence], labels: LabelSet) -> list[Sentence]:
    """If few sentences have several roots, the heads of those roots become unknown."""
    several = [each for each in sentences if list(each.heads).count(0) > 1]
    is_ud = labels.of_roots == ["root"]
    if not 0 < len(several) <= (_STRAY_ROOTS_IN_UD if is_ud else _STRAY_ROOTS) * len(sentences):
        return sentences
    second_root = [word for word, head in enumerate(several[0].heads, 1) if head == 0][1]
    _warn(
        f"{place_of(several[0], second_root)}: a second word has HEAD 0. With several roots in only "
        f"{len(several):,} of {len(sentences):,} sentences, those heads are taken as unknown, and the model "
        "gives one root; correct them"
    )
    return [*map(_with_one_root_at_most, sentences)]


def _with_one_root_at_most(sentence: Sentence) -> Sentence:
    if list(sentence.heads).count(0) < 2:
        return sentence
    return sentence.with_parse([head or None for head in sentence.heads], sentence.labels)


def without_copies(dev: list[Sentence], training: Sequence[Sentence]) -> list[Sentence]:
    """Drop dev sentences that are in the training data too, if many are, since they bias calibration."""
    trained_on = {tuple(each.forms) for each in training if set(each.forms) != {"_"}}
    copies = [each for each in dev if tuple(each.forms) in trained_on]
    copied_words = sum(len(each) for each in copies if len(each) > _SHORT)
    if len(copies) < len(dev) and copied_words <= _NATURAL_OVERLAP * sum(map(len, dev)):
        return dev
    rest = [each for each in dev if tuple(each.forms) not in trained_on]
    if copies:
        instead = "" if rest else "; part of the training data serves instead"
        _warn(
            f"{_place(copies)}{len(copies):,} of {len(dev):,} dev sentences are also in the training data, "
            f"so they are not used for calibration{instead}"
        )
    return rest


def warn_of_missing_annotation(sentences: list[Sentence], lexicon: Lexicon, ignored: Collection[str]) -> None:
    """Warn of a treebank without arcs, roots, tags or forms. Training goes on, but to a poor model."""
    heads = {head for sentence in sentences for head in sentence.heads}
    if heads <= {0, None}:
        _warn("every annotated word has HEAD 0, so the model cannot learn to attach one word to another")
    elif 0 not in heads:
        _warn("no word has HEAD 0, so the model cannot learn what a root is or how to label one")
    if not {"upos", "xpos"} & {*lexicon.columns, *ignored}:
        _warn("the treebank has no tags, which costs much accuracy; tag it, and the text to parse, first")
    wordless = [each for each in sentences if set(each.forms) == {"_"} and len(each) > 1]
    if len(wordless) > 0.05 * len(sentences) and "form" not in ignored:
        _warn(
            f"{_place(wordless)}FORM is _ throughout {len(wordless):,} of {len(sentences):,} sentences, as "
            "in a treebank released without its words; merge them in as its README says, or use --ignore form"
        )


def _place(sentences: list[Sentence]) -> str:
    return f"{sentences[0].place}: " if sentences and sentences[0].source else ""


def _warn(message: str) -> None:
    warnings.warn(message, GibbsdepWarning, stacklevel=4)
