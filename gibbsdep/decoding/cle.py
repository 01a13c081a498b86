"""The algorithm of Chu and Liu (1965) and Edmonds (1967) finds the best tree, whose arcs may cross.

This is Tarjan's (1977) O(n²) form for dense graphs. Nodes 1 to n are the words, and later nodes are
contracted cycles. A node keeps one row of incoming scores, indexed by the word that an arc comes from.
"""

import numpy as np

from gibbsdep.numerics.jit import inlined, inner_kernel

# Rows of the workspace: each word's outermost node; each node's row of scores, the two ends of its chosen
# arc, the cycle that contains it and its state; and the nodes on the path being followed.
_NODE_OF, _ROW, _HEAD, _DEPENDENT, _CONTAINER, _STATE, _PATH = range(7)
CLE_WORKSPACE_ROWS = 7

_UNSEEN, _ON_PATH, _ROOTED, _EXPANDED = range(4)


@inner_kernel
def chu_liu_edmonds(
    incoming: np.ndarray, entry: np.ndarray, work: np.ndarray, single_root: bool, heads: np.ndarray
) -> bool:
    """Fill `heads` (n) from `incoming` (n, n + 1), which is overwritten. Return False if no tree exists.

    From each word it follows best heads until it meets the root's tree, contracting any cycle on the way.
    Integer scratch space: `work` (CLE_WORKSPACE_ROWS, 2n + 1), and `entry` (n, n + 1) for the word at which
    each arc enters a node.
    """
    n = len(heads)
    _reset(entry, work, n)
    last_node, roots = n, 0
    for word in range(1, n + 1):
        node, depth = work[_NODE_OF, word], 0
        while work[_STATE, node] != _ROOTED:
            if work[_STATE, node] == _ON_PATH:
                last_node += 1
                depth = _contract(incoming, entry, work, node, last_node, depth)
                node = last_node
            head = _choose_arc(incoming, entry, work, node, single_root)
            if head < 0:
                return False
            roots += head == 0
            work[_STATE, node] = _ON_PATH
            work[_PATH, depth] = node
            depth += 1
            node = work[_NODE_OF, head]
        for step in range(depth):
            work[_STATE, work[_PATH, step]] = _ROOTED
    _expand(work, last_node, heads)
    return roots <= 1 or not single_root


@inlined
def _reset(entry: np.ndarray, work: np.ndarray, n: int) -> None:
    for node in range(2 * n + 1):
        work[_NODE_OF, node] = node
        work[_ROW, node] = node - 1
        work[_STATE, node] = _UNSEEN
        work[_CONTAINER, node] = 0
    work[_STATE, 0] = _ROOTED
    for row in range(n):
        for head in range(n + 1):
            entry[row, head] = row + 1


@inlined
def _choose_arc(
    incoming: np.ndarray, entry: np.ndarray, work: np.ndarray, node: int, single_root: bool
) -> int:
    """Record the best arc into a node and return its head, or -1.

    For a single root, the root is the last resort: the exact form of an infinite cost on its arcs
    (Gabow and Tarjan 1984).
    """
    row = work[_ROW, node]
    best, best_score = -1, -np.inf
    for head in range(1, incoming.shape[1]):
        if incoming[row, head] > best_score and work[_NODE_OF, head] != node:
            best, best_score = head, incoming[row, head]
    if incoming[row, 0] > best_score and (best < 0 or not single_root):
        best = 0
    work[_HEAD, node] = best
    work[_DEPENDENT, node] = entry[row, best]
    return best


@inlined
def _contract(
    incoming: np.ndarray, entry: np.ndarray, work: np.ndarray, first: int, cycle: int, depth: int
) -> int:
    """Merge the end of the path, from `first` on, into the node `cycle`; return the path's new length.

    score(h → cycle) = max over members m of score(h → m) - score(m's arc in the cycle).
    """
    width = incoming.shape[1]
    merged = work[_ROW, first]
    given_up = incoming[merged, work[_HEAD, first]]
    for head in range(width):
        incoming[merged, head] -= given_up
    depth -= 1
    while work[_PATH, depth] != first:
        member = work[_PATH, depth]
        row = work[_ROW, member]
        given_up = incoming[row, work[_HEAD, member]]
        for head in range(width):
            if incoming[row, head] - given_up > incoming[merged, head]:
                incoming[merged, head] = incoming[row, head] - given_up
                entry[merged, head] = entry[row, head]
        work[_CONTAINER, member] = cycle
        depth -= 1
    work[_CONTAINER, first] = cycle
    work[_ROW, cycle] = merged
    for word in range(1, width):
        if work[_CONTAINER, work[_NODE_OF, word]] == cycle:
            work[_NODE_OF, word] = cycle
    return depth


@inlined
def _expand(work: np.ndarray, last_node: int, heads: np.ndarray) -> None:
    """Undo the contractions, last first, into `heads`. An arc into a cycle replaces one arc inside it."""
    for node in range(last_node, 0, -1):
        if work[_STATE, node] != _EXPANDED:
            inner = work[_DEPENDENT, node]
            heads[inner - 1] = work[_HEAD, node]
            while inner != node:
                work[_STATE, inner] = _EXPANDED
                inner = work[_CONTAINER, inner]
