"""These kernels find where a labelled tree breaks a rule, as a clause that every valid tree satisfies.

Each word has `tag_bits`: one for each of the rules' tests of tags, set if it passes. A *selector* picks out
words: it is a row of `selectors`, with a cell for each label and a last one for the root, and a word matches
if its label's cell shares a bit with its tag bits. `rules` has one row a rule.

A *conflict* is a clause, as in SAT solving, of shape (3, n + 1). Each word has at most one literal in it,
"has this head and matches this selector", either positive or negative. The tree makes them all false.
"""

from typing import NamedTuple

import numpy as np

from gibbsdep.numerics.jit import inlined, inner_kernel, kernel, signed

FORBID, AT_MOST, AT_LEAST, SIBLINGS, NO_CROSSING, PROJECTIVE = range(6)
#: Columns of `rules`. OTHER is a selector for siblings, or NONE; SIDE is -1, 1 or 0 for either.
KIND, CHILD, HEAD, OTHER, SIDE, LIMIT = range(6)
ANYTHING, NONE = 0, -1  # the selector that matches every word and the root; no selector

#: Rows of a conflict. A literal whose head is NONE takes any head.
_SIGN, _HEAD_ID, _SELECTOR = range(3)
_ABSENT, _NEGATIVE, _POSITIVE = range(3)

#: The heads, labels and tag bits of a sentence, and the selectors.
LabelledTree = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


class LabelledArcs(NamedTuple):
    """These are a sentence's candidate arcs, by word and then by head, and the rules for its tree."""

    words: np.ndarray
    heads: np.ndarray
    labels: np.ndarray
    scores: np.ndarray
    tag_bits: np.ndarray  #: by word
    rules: np.ndarray
    selectors: np.ndarray
    single_root: bool


@kernel
def next_conflict(tree: LabelledTree, rules: np.ndarray, start: int, conflict: np.ndarray) -> int:
    """Write the first conflict from position `start` on, and return the position after it; or -1.

    Positions number the pairs of a rule and a word: rule × (n + 1) + word.
    """
    n = len(tree[0])
    for rule in range(start // (n + 1), len(rules)):
        kind = rules[rule, KIND]
        anchor = rules[rule, HEAD if kind == AT_LEAST else CHILD]
        for word in range(max(start - rule * (n + 1), 0 if kind == AT_LEAST else 1), n + 1):
            if _matches(tree, anchor, word) and _violates(tree, rules[rule], word, conflict):
                return rule * (n + 1) + word + 1
    return -1


@kernel
def mark_broken(
    trees: LabelledTree, starts: np.ndarray, rules: np.ndarray, conflict: np.ndarray, is_broken: np.ndarray
) -> None:
    """Set `is_broken` for each sentence of a batch. `conflict` is flat, with room for the longest."""
    heads, labels, tag_bits, selectors = trees
    for number in range(len(is_broken)):
        first, end = starts[number], starts[number + 1]
        tree = heads[first:end], labels[first:end], tag_bits[first:end], selectors
        room = conflict[: 3 * (end - first + 1)].reshape(3, end - first + 1)
        is_broken[number] = next_conflict(tree, rules, signed(0), room) >= 0


@kernel
def mark_satisfying(conflict: np.ndarray, arcs: LabelledArcs, satisfies: np.ndarray) -> None:
    """Set `satisfies` (arcs) for each arc that makes its word's literal true."""
    for arc in range(len(satisfies)):
        word, head, label = arcs.words[arc], arcs.heads[arc], arcs.labels[arc]
        satisfies[arc] = False
        if conflict[_SIGN, word] != _ABSENT:
            has_head = conflict[_HEAD_ID, word] == head or conflict[_HEAD_ID, word] == NONE
            matches = arcs.selectors[conflict[_SELECTOR, word], label] & arcs.tag_bits[word - 1] != 0
            satisfies[arc] = (has_head and matches) == (conflict[_SIGN, word] == _POSITIVE)


@inlined
def _matches(tree: LabelledTree, selector: int, word: int) -> bool:
    _, labels, tag_bits, selectors = tree
    if word == 0:
        return selectors[selector, selectors.shape[1] - 1] != 0
    row = np.uint64(word - 1)  # Unsigned indices skip the test for a negative one.
    return selectors[np.uint64(selector), np.uint64(labels[row])] & tag_bits[row] != 0


@inner_kernel
def _set_literal(conflict: np.ndarray, word: int, sign: int, head: int, selector: int) -> None:
    conflict[_SIGN, word], conflict[_HEAD_ID, word], conflict[_SELECTOR, word] = sign, head, selector


@inner_kernel
def _clear(conflict: np.ndarray) -> None:
    for word in range(conflict.shape[1]):
        conflict[_SIGN, word] = _ABSENT


@inner_kernel
def _violates(tree: LabelledTree, rule: np.ndarray, word: int, conflict: np.ndarray) -> bool:
    """Tell whether `word` as dependent (for AT_LEAST, as head) breaks the rule, and write the conflict."""
    heads, kind = tree[0], rule[KIND]
    if kind >= NO_CROSSING:
        broken = _crossed(heads, word, kind == PROJECTIVE, conflict)
        if broken:
            _set_literal(conflict, word, _NEGATIVE, heads[word - 1], rule[CHILD])
        return broken
    head = word if kind == AT_LEAST else heads[word - 1]
    if rule[SIDE] * (word - head) < 0 or not _matches(tree, rule[HEAD], head):
        return False
    if kind == AT_MOST:
        broken = _too_many(tree, rule, head, word, conflict)
    elif kind == AT_LEAST:
        broken = _too_few(tree, head, rule[CHILD], rule[SIDE], rule[LIMIT], conflict)
    else:
        broken = _wrong_sibling(tree, rule, head, word, conflict)
    if broken:
        _set_literal(conflict, head, _NEGATIVE, NONE, rule[HEAD])
    return broken


@inner_kernel
def _is_child(tree: LabelledTree, word: int, head: int, selector: int, side: int) -> bool:
    return tree[0][word - 1] == head and side * (word - head) >= 0 and _matches(tree, selector, word)


@inner_kernel
def _too_many(tree: LabelledTree, rule: np.ndarray, head: int, word: int, conflict: np.ndarray) -> bool:
    """Tell whether `word` is the first child over the limit."""
    earlier = 0
    for other in range(1, word):
        earlier += _is_child(tree, other, head, rule[CHILD], rule[SIDE])
    if earlier != rule[LIMIT]:
        return False
    _clear(conflict)
    for other in range(1, word + 1):
        if _is_child(tree, other, head, rule[CHILD], rule[SIDE]):
            _set_literal(conflict, other, _NEGATIVE, head, rule[CHILD])
    return True


@inner_kernel
def _too_few(
    tree: LabelledTree, head: int, selector: int, side: int, least: int, conflict: np.ndarray
) -> bool:
    """Tell whether `head` has under `least` such children. Any other word on that side could become one."""
    _clear(conflict)
    for other in range(1, conflict.shape[1]):
        if _is_child(tree, other, head, selector, side):
            least -= 1
        elif side * (other - head) >= 0:
            _set_literal(conflict, other, _POSITIVE, head, selector)
    return least > 0


@inner_kernel
def _wrong_sibling(tree: LabelledTree, rule: np.ndarray, head: int, word: int, conflict: np.ndarray) -> bool:
    """Tell whether `word` lacks the OTHER sibling that would allow it (FORBID), or has one that clashes."""
    n, sibling = conflict.shape[1] - 1, 0
    for other in range(1, n + 1 if rule[OTHER] != NONE else 1):
        if other != word and tree[0][other - 1] == head and _matches(tree, rule[OTHER], other):
            sibling = other
    if (sibling > 0) == (rule[KIND] == FORBID):
        return False
    _clear(conflict)
    if sibling:
        _set_literal(conflict, sibling, _NEGATIVE, head, rule[OTHER])
    elif rule[OTHER] != NONE:
        for other in range(1, n + 1):
            _set_literal(conflict, other, _POSITIVE, head, rule[OTHER])
    _set_literal(conflict, word, _NEGATIVE, head, rule[CHILD])
    return True


@inner_kernel
def _crossed(heads: np.ndarray, word: int, as_in_ud: bool, conflict: np.ndarray) -> bool:
    """Tell whether an arc crosses that of `word`; with `as_in_ud`, as UD's rule for punctuation forbids."""
    head = heads[word - 1]
    left, right = min(word, head), max(word, head)
    for other in range(1, len(heads) + 1):
        other_head = heads[other - 1]
        low, high = min(other, other_head), max(other, other_head)
        if not (left < low < right < high or low < left < high < right):
            continue
        inner = other if left < other < right else other_head
        # An arc is non-projective if it has a word in its gap: one under it that its head does not dominate.
        # UD forbids the word to have a gap under its own arc, or to lie in the gap of another.
        in_gap = 0
        if as_in_ud and not _descends(heads, inner, head):
            in_gap = inner
        elif as_in_ud and low < word < high and not _descends(heads, word, other_head):
            in_gap = word
        if in_gap or not as_in_ud:
            _clear(conflict)
            while in_gap and conflict[_SIGN, in_gap] == _ABSENT:
                _set_literal(conflict, in_gap, _NEGATIVE, heads[in_gap - 1], ANYTHING)
                in_gap = heads[in_gap - 1]
            _set_literal(conflict, other, _NEGATIVE, other_head, ANYTHING)
            return True
    return False


@inner_kernel
def _descends(heads: np.ndarray, word: int, ancestor: int) -> bool:
    """The walk is bounded, since the ILP's early answers may have cycles."""
    for _ in range(len(heads)):
        if word == ancestor or word == 0:
            break
        word = heads[word - 1]
    return word == ancestor
