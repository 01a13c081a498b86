"""The labeler's features: an arc seen in its tree.

Keys are computed in blocks of WIDTH, the SIMD width, and the atomic templates' blocks come first. The
attribute LEXICAL is the form of a frequent function word, and otherwise the UPOS.
"""

import numpy as np

from gibbsdep.features import arcs
from gibbsdep.features.arcs import ArcFeatures, begin_sentence, make_arc_features
from gibbsdep.features.table import TemplateTable, append_columns, write_keys
from gibbsdep.features.templates import LIST_ROWS, LONG_LISTS
from gibbsdep.features.token_attributes import LEXICAL, MORPH, UPOS, EncodedWords
from gibbsdep.numerics.jit import inner_kernel, kernel, signed
from gibbsdep.numerics.jit.lanes import WIDTH, broadcast, store
from gibbsdep.numerics.jit.reference import by_reference

RELATION_PARTS = ("relation_atom", "relation")
#: Columns below this are atomic features (no conjunctions), the only ones that the SVMs see.
ATOM_COLUMNS = 1 << 29

# Rows of the matrix that holds the list attributes' values.
CHILD_WORD, CHILD_LABEL, SIBLING_WORD, SIBLING_LABEL, _CHILD_FORMS, _SIBLING_FORMS = map(
    LIST_ROWS.index,
    ("child_word", "child_label", "sibling_word", "sibling_label", "child_form", "sibling_form"),
)
_FIRST_LONG_ROW = LIST_ROWS.index(LONG_LISTS[0])


def relation_columns(
    table: TemplateTable, words: EncodedWords, heads: np.ndarray, guesses: np.ndarray, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A sparse matrix of ones with a row for each `wanted` word: where each row starts, and the columns.

    `heads` (-1 where unknown) and `guesses` (of the labels) are given for all words of the batch.
    """
    count = int(np.count_nonzero(wanted))
    starts = np.zeros(count + 1, np.int64)
    columns = np.empty(count * len(table.block_lists) * WIDTH + 1, np.int32)
    _list_columns(make_arc_features(table, words), heads, guesses, wanted, starts, columns)
    return starts, columns[: starts[-1]]


@kernel
def _list_columns(
    fields: ArcFeatures,
    heads: np.ndarray,
    guesses: np.ndarray,
    wanted: np.ndarray,
    starts: np.ndarray,
    columns: np.ndarray,
) -> None:
    """Fill `starts` (wanted + 1,) and `columns`. `heads`, `guesses` and `wanted` are (words,)."""
    features, words, keys, row = by_reference(fields), fields.words, fields.keys, 0
    atomic_end, all_end = fields.table.part_blocks[1], fields.table.part_blocks[2]
    for sentence in range(len(words.roots)):
        start, end = words.starts[sentence], words.starts[sentence + 1]
        is_begun = False
        for dep in range(1, end - start + 1):
            if wanted[start + dep - 1]:
                is_begun = is_begun or begin_sentence(features, sentence) > 0
                _write_keys(features, words.roots[sentence], heads[start:end], guesses[start:end], dep)
                middle = append_columns(keys, 0, atomic_end, 0, columns, starts[row])
                starts[row + 1] = append_columns(keys, atomic_end, all_end, ATOM_COLUMNS, columns, middle)
                row += 1


@inner_kernel
def _write_keys(features: ArcFeatures, root: int, heads: np.ndarray, guesses: np.ndarray, dep: int) -> None:
    """Find word `dep`'s relatives in one sentence's tree, and write its arc's keys to `features.keys`."""
    rows, list_values = features.words.rows, features.list_values
    head, no_word = signed(heads[dep - 1]), len(heads) + 1
    arcs.fill_short_lists(rows, root + head, root + dep, list_values)
    for row in range(CHILD_WORD, SIBLING_LABEL + 1):
        store(list_values, row, 0, broadcast(0))
    if features.table.lists_used >> _CHILD_FORMS:
        _fill_family_lists(rows, root, heads, dep, list_values)
        arcs.fill_long_lists(rows, root + head, root + dep, list_values)
    left = right = first_child = last_child = no_word
    children = siblings = child_labels = like_before = like_after = 0
    for word in range(1, no_word):
        if heads[word - 1] == dep:
            first_child, last_child = min(first_child, word), word
            list_values[CHILD_WORD, children % WIDTH] = rows[root + word, LEXICAL] + (word < dep)
            list_values[CHILD_LABEL, children % WIDTH] = 2 + guesses[word - 1]
            child_labels |= 1 << guesses[word - 1] % 31
            children += 1
        elif heads[word - 1] == head and word != dep:
            same_upos = rows[root + word, UPOS] == rows[root + dep, UPOS]
            if word < dep:
                left, like_before = word, like_before + same_upos
            else:
                right, like_after = min(right, word), like_after + same_upos
            is_function_word = rows[root + word, LEXICAL] != rows[root + word, UPOS]
            attribute = LEXICAL if is_function_word else MORPH
            list_values[SIBLING_WORD, siblings % WIDTH] = rows[root + word, attribute] + (word < dep)
            list_values[SIBLING_LABEL, siblings % WIDTH] = 4 + 2 * guesses[word - 1] + (word < dep)
            siblings += 1
    grandparent = signed(heads[head - 1]) if head > 0 and heads[head - 1] >= 0 else no_word
    nodes = (head, dep, grandparent, left, right, first_child, last_child)
    of_arc = arcs.relational_attributes(rows, root + head, root + dep, features.table.has_coarse_distance)
    labels = (_guess(guesses, head), _guess(guesses, left), _guess(guesses, right), child_labels)
    rank = (3 * min(like_before, 2) + min(like_after, 2),)
    write_keys(
        features.table, features.partial_keys, nodes, of_arc + labels + rank, list_values, features.keys, 0
    )


@inner_kernel
def _guess(guesses: np.ndarray, node: int) -> int:
    """A node's guessed label; -2 for the root and for a relative that is absent."""
    return signed(guesses[node - 1]) if 0 < node <= len(guesses) else -2


@inner_kernel
def _fill_family_lists(
    rows: np.ndarray, root: int, heads: np.ndarray, dep: int, list_values: np.ndarray
) -> None:
    """The forms and tags of a word's first WIDTH children and siblings."""
    for row in range(_CHILD_FORMS, _FIRST_LONG_ROW):
        store(list_values, row, 0, broadcast(0))
    children = siblings = 0
    for word in range(1, len(heads) + 1):
        if heads[word - 1] == dep and children < WIDTH:
            arcs.put_word(rows, root + word, list_values, _CHILD_FORMS, 1, children)
            children += 1
        elif heads[word - 1] == heads[dep - 1] and word != dep and siblings < WIDTH:
            arcs.put_word(rows, root + word, list_values, _SIBLING_FORMS, 1, siblings)
            siblings += 1
