"""Facts about a head vector: cycles, crossings, block degree and well-nestedness.

`heads[i]` is the head of word `i + 1`, as in the HEAD column; 0 is the root. A word's *yield* is the word
with all its descendants. Yields are held as integers whose bit `k` stands for word `k`.
The definitions are those of Kuhlmann and Nivre (2006).
"""

from collections.abc import Sequence

from gibbsdep.errors import GibbsdepError

Heads = Sequence[int | None]


def find_cycles(heads: Heads) -> list[list[int]]:
    """Every cycle, as word IDs: the lowest first, then its head, and so on.

    A head that is `None` or outside the sentence ends a path.
    """
    first_reached_from = [0] * (len(heads) + 1)
    cycles = []
    for start in range(1, len(heads) + 1):
        path = []
        word: int | None = start
        while word is not None and 0 < word <= len(heads) and not first_reached_from[word]:
            first_reached_from[word] = start
            path.append(int(word))
            word = heads[word - 1]
        if word is not None and word in path:
            cycle = path[path.index(word) :]
            lowest = cycle.index(min(cycle))
            cycles.append(cycle[lowest:] + cycle[:lowest])
    return sorted(cycles)


def is_tree(heads: Heads, single_root: bool = False) -> bool:
    """Whether every word leads up to the root; with `single_root`, through one and the same word."""
    if any(head is None or not 0 <= head <= len(heads) for head in heads):
        return False
    if single_root and sum(head == 0 for head in heads) > 1:
        return False
    return not find_cycles(heads)


def crossing_arcs(heads: Heads) -> list[bool]:
    """For each word of a tree, whether its arc passes over a word that does not descend from its head."""
    known = _checked(heads)
    yields = _yields(known)
    return [bool(_span(1 << word | 1 << head) & ~yields[head]) for word, head in enumerate(known, 1)]


def is_projective(heads: Heads) -> bool:
    """Whether no two arcs of a tree cross. Arcs from the root count; it stands before the first word."""
    return not any(crossing_arcs(heads))


def block_degree(heads: Heads) -> int:
    """The greatest number of unbroken stretches in any yield of a tree: 1 if it is projective."""
    return max((words & ~(words << 1)).bit_count() for words in _yields(_checked(heads)))


def is_well_nested(heads: Heads) -> bool:
    """Whether no two disjoint yields of a tree interleave, as in A … B … A … B."""
    known = _checked(heads)
    yields = _yields(known)
    # If any two yields interleave, those of two siblings do. Taken from the left, that means that
    # an earlier sibling owns a word inside the span of a later one.
    under_earlier_children = [0] * len(yields)
    for word in sorted(range(1, len(yields)), key=lambda word: _lowest_bit(yields[word])):
        head = known[word - 1]
        if under_earlier_children[head] & _span(yields[word]):
            return False
        under_earlier_children[head] |= yields[word]
    return True


def _checked(heads: Heads) -> list[int]:
    """The heads as Python integers, since NumPy's would overflow when shifted."""
    if not is_tree(heads):
        raise GibbsdepError("the heads do not form a tree: one is unknown, out of range or in a cycle")
    return [int(head) for head in heads if head is not None]


def _yields(heads: list[int]) -> list[int]:
    """The yield of the root and of each word."""
    children: list[list[int]] = [[] for _ in range(len(heads) + 1)]
    for word, head in enumerate(heads, 1):
        children[head].append(word)
    top_down = list(children[0])
    for word in top_down:
        top_down.extend(children[word])
    yields = [1 << word for word in range(len(heads) + 1)]
    for word in reversed(top_down):
        yields[heads[word - 1]] |= yields[word]
    return yields


def _lowest_bit(words: int) -> int:
    return words & -words


def _span(words: int) -> int:
    """Every word from the first of `words` to the last."""
    return (1 << words.bit_length()) - _lowest_bit(words)
