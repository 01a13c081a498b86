"""Where a labelled tree breaks a rule, and what would have to change.

A *selector* is a row of `selectors`, with a cell for each label and a last one for the root. A word
matches if the cell of its label shares a bit with its tag bits. `rules` has one row a rule.

A *conflict* has shape (3, n + 1) and gives some words a head and a selector. To mend it, a CULPRIT must
leave that head or selector, or a RESCUER must take up both. The search branches on this, and the ILP
adds it as a row.
"""

import numpy as np

from gibbsdep.jit import hot, inlined, kernel

FORBID, AT_MOST, AT_LEAST, SIBLINGS, NO_CROSSING, PROJECTIVE = range(6)
#: Columns of `rules`. OTHER is a selector for siblings, or NONE; SIDE is -1, 1 or 0 for either.
KIND, CHILD, HEAD, OTHER, SIDE, LIMIT = range(6)
ANYTHING, NONE = 0, -1

_ROLE, _PLACE, _SELECTOR = range(3)
_BYSTANDER, _CULPRIT, _RESCUER = range(3)

#: The heads, labels and tag bits of a sentence, and the selectors.
Parse = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


@kernel
def mark_violations(
    heads: np.ndarray,
    labels: np.ndarray,
    bits: np.ndarray,
    starts: np.ndarray,
    rules: np.ndarray,
    selectors: np.ndarray,
    violated: np.ndarray,
) -> None:
    """Set `violated` (sentences) for each tree of a batch that breaks a rule. The columns are by word."""
    for sentence in range(len(violated)):
        first, stop = starts[sentence], starts[sentence + 1]
        parse = heads[first:stop], labels[first:stop], bits[first:stop], selectors
        conflict = np.empty((3, stop - first + 1), np.int64)
        violated[sentence] = scan_for_conflict(parse, rules, 0, conflict) >= 0


@kernel
def next_conflict(parse: Parse, rules: np.ndarray, start: int, conflict: np.ndarray) -> int:
    """`scan_for_conflict`, for calls from Python."""
    return scan_for_conflict(parse, rules, start, conflict)


@hot
def scan_for_conflict(parse: Parse, rules: np.ndarray, start: int, conflict: np.ndarray) -> int:
    """Write the first conflict from position `start` on, and return the position after it; or -1.

    Positions number the pairs of a rule and a word: rule × (n + 1) + word.
    """
    n = len(parse[0])
    for rule in range(start // (n + 1), len(rules)):
        kind = rules[rule, KIND]
        anchor = rules[rule, HEAD if kind == AT_LEAST else CHILD]
        for word in range(max(start - rule * (n + 1), 0 if kind == AT_LEAST else 1), n + 1):
            if _matches(parse, anchor, word) and _breaks(parse, rules[rule], word, conflict):
                return rule * (n + 1) + word + 1
    return -1


@kernel
def mark_escapes(
    conflict: np.ndarray, choices: np.ndarray, bits: np.ndarray, selectors: np.ndarray, escapes: np.ndarray
) -> None:
    """Which of the `choices` (word, head and label, in three rows) would mend the conflict."""
    for choice in range(len(escapes)):
        word, head, label = choices[0, choice], choices[1, choice], choices[2, choice]
        escapes[choice] = False
        if conflict[_ROLE, word] != _BYSTANDER:
            in_place = conflict[_PLACE, word] == head or conflict[_PLACE, word] == NONE
            fits = in_place and selectors[conflict[_SELECTOR, word], label] & bits[word - 1] != 0
            escapes[choice] = fits == (conflict[_ROLE, word] == _RESCUER)


@inlined
def _matches(parse: Parse, selector: int, word: int) -> bool:
    _, labels, bits, selectors = parse
    if word == 0:
        return selectors[selector, selectors.shape[1] - 1] != 0
    row = np.uint64(word - 1)  # Unsigned indices skip the test for a negative one.
    return selectors[np.uint64(selector), np.uint64(labels[row])] & bits[row] != 0


@hot
def _set_role(conflict: np.ndarray, word: int, role: int, head: int, selector: int) -> None:
    conflict[_ROLE, word], conflict[_PLACE, word], conflict[_SELECTOR, word] = role, head, selector


@hot
def _clear(conflict: np.ndarray) -> None:
    for word in range(conflict.shape[1]):
        conflict[_ROLE, word] = _BYSTANDER


@hot
def _breaks(parse: Parse, rule: np.ndarray, word: int, conflict: np.ndarray) -> bool:
    """Whether `word`, as dependent (for AT_LEAST, as head), breaks the rule. If so, write the conflict."""
    heads, kind = parse[0], rule[KIND]
    if kind >= NO_CROSSING:
        broken = _crossed(heads, word, kind == PROJECTIVE, conflict)
        if broken:
            _set_role(conflict, word, _CULPRIT, heads[word - 1], rule[CHILD])
        return broken
    head = word if kind == AT_LEAST else heads[word - 1]
    if rule[SIDE] * (word - head) < 0 or not _matches(parse, rule[HEAD], head):
        return False
    if kind == AT_MOST:
        broken = _too_many(parse, rule, head, word, conflict)
    elif kind == AT_LEAST:
        broken = _too_few(parse, head, rule[CHILD], rule[SIDE], rule[LIMIT], conflict)
    else:
        broken = _misplaced(parse, rule, head, word, conflict)
    if broken:
        _set_role(conflict, head, _CULPRIT, NONE, rule[HEAD])
    return broken


@hot
def _is_child(parse: Parse, word: int, head: int, selector: int, side: int) -> bool:
    return parse[0][word - 1] == head and side * (word - head) >= 0 and _matches(parse, selector, word)


@hot
def _too_many(parse: Parse, rule: np.ndarray, head: int, word: int, conflict: np.ndarray) -> bool:
    """Whether `word` is the first child over the limit."""
    earlier = 0
    for other in range(1, word):
        earlier += _is_child(parse, other, head, rule[CHILD], rule[SIDE])
    if earlier != rule[LIMIT]:
        return False
    _clear(conflict)
    for other in range(1, word + 1):
        if _is_child(parse, other, head, rule[CHILD], rule[SIDE]):
            _set_role(conflict, other, _CULPRIT, head, rule[CHILD])
    return True


@hot
def _too_few(parse: Parse, head: int, selector: int, side: int, least: int, conflict: np.ndarray) -> bool:
    """Whether `head` has under `least` such children. Any other word on that side could become one."""
    _clear(conflict)
    for other in range(1, conflict.shape[1]):
        if _is_child(parse, other, head, selector, side):
            least -= 1
        elif side * (other - head) >= 0:
            _set_role(conflict, other, _RESCUER, head, selector)
    return least > 0


@hot
def _misplaced(parse: Parse, rule: np.ndarray, head: int, word: int, conflict: np.ndarray) -> bool:
    """Whether `word` lacks the OTHER sibling that would excuse it (FORBID), or has one that clashes."""
    n, sibling = conflict.shape[1] - 1, 0
    for other in range(1, n + 1 if rule[OTHER] != NONE else 1):
        if other != word and parse[0][other - 1] == head and _matches(parse, rule[OTHER], other):
            sibling = other
    if (sibling > 0) == (rule[KIND] == FORBID):
        return False
    _clear(conflict)
    if sibling:
        _set_role(conflict, sibling, _CULPRIT, head, rule[OTHER])
    elif rule[OTHER] != NONE:
        for other in range(1, n + 1):
            _set_role(conflict, other, _RESCUER, head, rule[OTHER])
    _set_role(conflict, word, _CULPRIT, head, rule[CHILD])
    return True


@hot
def _crossed(heads: np.ndarray, word: int, only_if_to_blame: bool, conflict: np.ndarray) -> bool:
    """Whether an arc crosses that of `word`; for PROJECTIVE, in a way that is the word's fault."""
    head = heads[word - 1]
    left, right = min(word, head), max(word, head)
    for other in range(1, len(heads) + 1):
        above = heads[other - 1]
        low, high = min(other, above), max(other, above)
        if not (left < low < right < high or low < left < high < right):
            continue
        inner = other if left < other < right else above
        # A stranger lies under an arc without descending from its head. The word is to blame if its own arc
        # covers one, or if it is one itself.
        stranger = 0
        if only_if_to_blame and not _descends(heads, inner, head):
            stranger = inner
        elif only_if_to_blame and low < word < high and not _descends(heads, word, above):
            stranger = word
        if stranger or not only_if_to_blame:
            _clear(conflict)
            while stranger and conflict[_ROLE, stranger] == _BYSTANDER:
                _set_role(conflict, stranger, _CULPRIT, heads[stranger - 1], ANYTHING)
                stranger = heads[stranger - 1]
            _set_role(conflict, other, _CULPRIT, above, ANYTHING)
            return True
    return False


@hot
def _descends(heads: np.ndarray, word: int, ancestor: int) -> bool:
    """The walk is bounded, since the ILP's early answers may have cycles."""
    for _ in range(len(heads)):
        if word == ancestor or word == 0:
            break
        word = heads[word - 1]
    return word == ancestor
