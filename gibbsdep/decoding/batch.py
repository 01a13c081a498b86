"""One call decodes many sentences: greedily, then by Chu-Liu-Edmonds (CLE), then by Eisner.

Each runs only where the one before it gave no tree of the kind wanted.
"""

import numpy as np

from gibbsdep.decoding.cle import CLE_WORKSPACE_ROWS, chu_liu_edmonds
from gibbsdep.decoding.eisner import eisner
from gibbsdep.errors import NoTreeError
from gibbsdep.numerics.jit import inlined, inner_kernel, kernel
from gibbsdep.numerics.segments import offsets

NO_TREE, NON_PROJECTIVE, PROJECTIVE = range(3)
# Rows of the workspace in `_tree_kind`, by word: children not yet peeled, and its subtree so far.
_CHILDREN_LEFT, _SIZE, _FIRST, _LAST = range(4)
#: A longer sentence's projective tree is made of each word's best few heads, since the exact time is cubic.
_LONGEST_EXACT, _BEST_HEADS = 300, 16


def decode_batch(
    flat_scores: np.ndarray, sentence_starts: np.ndarray, projective: bool, single_root: bool
) -> np.ndarray:
    """Return the int32 heads of all words. A sentence with no projective tree gets its best crossing one.

    `flat_scores` (float32) holds the row-major (n, n + 1) matrices one after another, free of NaN and +inf;
    `sentence_starts` (int64) holds each sentence's first word, then the number of words.
    """
    heads = np.empty(sentence_starts[-1], np.int32)
    lengths = np.diff(sentence_starts)
    if sentence_starts[0] != 0 or (lengths < 0).any() or lengths @ (lengths + 1) != len(flat_scores):
        raise ValueError("sentence_starts does not describe flat_scores")
    is_done, matrix_starts = np.zeros(len(lengths), bool), offsets(lengths * (lengths + 1))
    for number in np.flatnonzero(projective & (lengths > _LONGEST_EXACT)).tolist():
        own_heads = heads[sentence_starts[number] : sentence_starts[number + 1]]
        scores = flat_scores[matrix_starts[number] : matrix_starts[number + 1]].reshape(len(own_heads), -1)
        is_done[number] = eisner(_few_heads(scores), single_root, own_heads)
    failed = _decode_all(flat_scores, sentence_starts, is_done, projective, single_root, heads)
    if failed >= 0:
        raise NoTreeError.from_forbidden_arcs(single_root, sentence=failed)
    return heads


def _few_heads(scores: np.ndarray) -> np.ndarray:
    """Forbid all but each word's best heads, its neighbours and the root, which always form a tree."""
    rows = np.arange(len(scores))
    is_kept = np.zeros(scores.shape, bool)
    is_kept[rows[:, None], np.argpartition(scores, -_BEST_HEADS, axis=1)[:, -_BEST_HEADS:]] = True
    is_kept[:, 0] = is_kept[rows, rows] = is_kept[rows[:-1], rows[:-1] + 2] = True
    return np.where(is_kept, scores, np.float64(-np.inf))


def are_projective(heads: np.ndarray, sentence_starts: np.ndarray) -> np.ndarray:
    """Tell for each sentence whether its heads (int32) form a tree in which no arcs cross."""
    kinds = np.empty(len(sentence_starts) - 1, np.int64)
    _find_kinds(heads, sentence_starts, np.empty((4, len(heads) + 1), np.int64), kinds)
    return kinds == PROJECTIVE


@kernel
def _find_kinds(heads: np.ndarray, starts: np.ndarray, work: np.ndarray, kinds: np.ndarray) -> None:
    for sentence in range(len(kinds)):
        kinds[sentence] = _tree_kind(heads[starts[sentence] : starts[sentence + 1]], False, work)


@kernel
def _decode_all(
    flat_scores: np.ndarray,
    starts: np.ndarray,
    is_done: np.ndarray,
    projective: bool,
    single_root: bool,
    heads: np.ndarray,
) -> int:
    """Fill `heads` (words) for a batch, and return the first sentence that has no tree, or -1.

    Each word's best head usually gives a tree of the kind wanted, and then no decoder need run.
    """
    work = np.empty((CLE_WORKSPACE_ROWS, 2 * len(heads) + 1), np.int64)
    wanted = PROJECTIVE if projective else NON_PROJECTIVE
    offset = 0
    for sentence in range(len(starts) - 1):
        own_heads = heads[starts[sentence] : starts[sentence + 1]]
        n = len(own_heads)
        if not is_done[sentence]:
            _choose_greedily(flat_scores, offset, own_heads)
        if _tree_kind(own_heads, single_root, work) < wanted:
            scores = np.empty((n, n + 1), np.float64)
            for row in range(n):
                for head in range(n + 1):
                    scores[row, head] = flat_scores[offset + row * (n + 1) + head]
            if best_tree(scores, projective, single_root, own_heads) == NO_TREE:
                return sentence
        offset += n * (n + 1)
    return -1


@kernel
def best_tree(scores: np.ndarray, projective: bool, single_root: bool, heads: np.ndarray) -> int:
    """Fill `heads` (int32) from float64 `scores` (n, n + 1), and say which kind of tree they form."""
    n = len(heads)
    work = np.empty((CLE_WORKSPACE_ROWS, 2 * n + 1), np.int64)
    incoming = np.empty((n, n + 1), np.float64)
    for row in range(n):
        for head in range(n + 1):
            incoming[row, head] = scores[row, head]
    if not chu_liu_edmonds(incoming, np.empty((n, n + 1), np.int64), work, single_root, heads):
        return NO_TREE
    kind = _tree_kind(heads, single_root, work)
    if projective and kind == NON_PROJECTIVE and eisner(scores, single_root, heads):
        return PROJECTIVE
    return kind


@inlined
def _choose_greedily(flat_scores: np.ndarray, offset: int, heads: np.ndarray) -> None:
    """Give each word its best head. One with no finite score heads itself, so that the tree check fails."""
    n = len(heads)
    for row in range(n):
        best, best_score = row + 1, np.float32(-np.inf)
        for head in range(n + 1):
            score = flat_scores[np.uint64(offset + row * (n + 1) + head)]
            if score > best_score:
                best, best_score = head, score
        heads[row] = best


@inner_kernel
def _tree_kind(heads: np.ndarray, single_root: bool, work: np.ndarray) -> int:
    """Tell whether `heads` (n) form no tree, a crossing one or a projective one, in O(n).

    Leaves are peeled off and added to their heads. A cycle is never peeled, and a tree is projective if each
    subtree fills the span from its first word to its last.
    """
    n = len(heads)
    for word in range(n + 1):
        work[_CHILDREN_LEFT, word], work[_SIZE, word] = 0, 1
        work[_FIRST, word] = work[_LAST, word] = word
    for row in range(n):
        work[_CHILDREN_LEFT, heads[row]] += 1
    if single_root and work[_CHILDREN_LEFT, 0] > 1:
        return NO_TREE
    kind = PROJECTIVE
    for start in range(1, n + 1):
        word = start
        while word != 0 and work[_CHILDREN_LEFT, word] == 0:
            head = heads[word - 1]
            first, last = work[_FIRST, word], work[_LAST, word]
            if last - first >= work[_SIZE, word]:
                kind = NON_PROJECTIVE
            work[_SIZE, head] += work[_SIZE, word]
            work[_FIRST, head] = first if first < work[_FIRST, head] else work[_FIRST, head]
            work[_LAST, head] = last if last > work[_LAST, head] else work[_LAST, head]
            work[_CHILDREN_LEFT, word] = -1
            work[_CHILDREN_LEFT, head] -= 1
            word = head
    return kind if work[_SIZE, 0] == n + 1 else NO_TREE
