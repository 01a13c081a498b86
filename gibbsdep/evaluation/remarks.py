"""Warnings about scores that do not mean what they seem to."""

import warnings

from gibbsdep.errors import GibbsdepWarning
from gibbsdep.evaluation.conventions import UD_RELATIONS
from gibbsdep.evaluation.marking import Marking


def warn_of_misleading_scores(marking: Marking) -> None:
    for remark in (_unparsed_words(marking), _labels_in_another_case(marking), _labels_cut_short(marking)):
        if remark:
            warnings.warn(remark, GibbsdepWarning, stacklevel=3)


def _unparsed_words(marking: Marking) -> str | None:
    parsed = marking.alignment.parsed
    heads = parsed.column("heads")
    unparsed = [word.partner for word in marking.words if word.partner is not None]
    unparsed = [partner for partner in unparsed if heads[partner] is None]
    if not unparsed:
        return None
    return (
        f"the parse has no HEAD for {len(unparsed):,} of the scored words, "
        f"first at {parsed.place(unparsed[0])}; they count as wrong"
    )


def _labels_in_another_case(marking: Marking) -> str | None:
    """A treebank may use case to tell labels apart, so a label that the gold has is no sign of this."""
    gold_labels = {word.gold_label for word in marking.words}
    found = [
        (word.partner, word.parsed_label, word.gold_label)
        for word in marking.words
        if word.partner is not None and word.head_is_right and word.parsed_label not in gold_labels
        if str(word.parsed_label).casefold() == word.gold_label.casefold()
    ]
    if not found:
        return None
    partner, guess, truth = found[0]
    return (
        f"{marking.alignment.parsed.place(partner)}: the label {guess!r:.40} differs from the gold "
        f"{truth!r:.40} only in case. Such labels count as wrong, which costs {_share(found, marking)}; "
        "spell the labels as the gold treebank does"
    )


def _labels_cut_short(marking: Marking) -> str | None:
    gold, parsed = marking.alignment.gold, marking.alignment.parsed
    gold_labels, parsed_labels = gold.column("labels"), parsed.column("labels")
    found = [
        (word.partner, parsed_labels[word.partner], gold_labels[word.number])
        for word in marking.words
        if word.partner is not None and word.gold_label not in UD_RELATIONS and word.is_right
        if parsed_labels[word.partner] != gold_labels[word.number]
    ]
    if not found:
        return None
    partner, guess, truth = found[0]
    return (
        f"{parsed.place(partner)}: {guess!r:.40} counts as right for {truth!r:.40}, since the ud convention "
        f"cuts labels at the colon, but these are not UD labels. That adds {_share(found, marking)}; "
        "to compare labels whole, use --convention conll2007"
    )


def _share(found: list, marking: Marking) -> str:
    return f"{100 * len(found) / len(marking.words):.2f} points of LAS"
