"""What an earlier parse leaves in a sentence, and is wrong beside a new tree."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from gibbsdep.treebank.sentence import Sentence

_TREE_ITEMS = ("HeadProb=", "LabelProb=")
_TREE_COMMENT = re.compile(r"#\s*tree_prob\s*=")
_EMPTY_NODE = re.compile(r"[0-9]+\.")


def may_hold_probabilities(text: str) -> bool:
    """False only if `without_probabilities` would change no sentence of this CoNLL text."""
    return "Prob=" in text or "tree_prob" in text


def without_probabilities(sentence: Sentence) -> Sentence:
    """Without HeadProb, LabelProb and `# tree_prob`. TagProb stays, since the tags do."""
    lines = sentence.other_lines
    if not may_hold_probabilities("".join([*sentence.misc, *[line for _, line in lines]])):
        return sentence
    other_lines = [(before, line) for before, line in lines if not _TREE_COMMENT.match(line)]
    return replace(sentence, misc=without_items(sentence.misc, _TREE_ITEMS), other_lines=other_lines)


def without_items(misc: Sequence[str], starts: tuple[str, ...]) -> list[str]:
    """The MISC column without the items that start in one of these ways."""
    return [
        "|".join([item for item in cell.split("|") if not item.startswith(starts)]) or "_" for cell in misc
    ]


def without_deps(sentence: Sentence) -> Sentence:
    """Without the enhanced graph: DEPS, and the empty nodes, which only DEPS attaches."""
    other_lines = [(before, line) for before, line in sentence.other_lines if not _EMPTY_NODE.match(line)]
    return replace(sentence, deps=["_"] * len(sentence), other_lines=other_lines)


def has_stale_deps(sentences: Iterable[Sentence], keep_given: bool) -> bool:
    """Whether a new tree would stand beside an old enhanced graph. CoNLL-X's PHEAD is no such graph."""
    return any(
        ":" in "".join(sentence.deps) and (not keep_given or None in sentence.heads) for sentence in sentences
    )


def stale_deps_warning(source: str) -> str:
    return (
        f"{source or 'the input'}: DEPS is copied, but it belongs to an older tree and may contradict the "
        "new one; --clear-deps (in Python, clear_deps=True) empties it"
    )
