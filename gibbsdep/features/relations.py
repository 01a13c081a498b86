"""The labeler's features: an arc seen in its tree."""

import numpy as np

from gibbsdep.features.arcs import ArcFeatures, arc_links, begin_sentence, fill_arc_bags, make_arc_features
from gibbsdep.features.long_bags import FIRST_FAMILY_ROW, fill_family_bags, fill_long_bags
from gibbsdep.features.table import TemplateTable, append_columns, write_keys
from gibbsdep.features.templates import RELATION
from gibbsdep.features.token_attributes import LEXICAL, MORPH, UPOS, EncodedWords
from gibbsdep.jit import hot, kernel, signed
from gibbsdep.jit.lanes import WIDTH, spread, store
from gibbsdep.jit.reference import by_reference

RELATION_PARTS = ("relation_atom", "relation")
#: Columns below this are atoms, the ones that the SVMs see.
ATOM_COLUMNS = 1 << 29

CHILD_WORD, CHILD_LABEL, SIBLING_WORD, SIBLING_LABEL = (
    RELATION.bags.index(bag) for bag in ("child_word", "child_label", "sibling_word", "sibling_label")
)


def relation_columns(
    table: TemplateTable, words: EncodedWords, heads: np.ndarray, drafts: np.ndarray, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A sparse matrix of ones with a row for each `wanted` word: where each row starts, and the columns.

    `heads` (-1 where unknown) and `drafts` (a first guess at the label) are given for all words of the batch.
    """
    count = int(np.count_nonzero(wanted))
    starts = np.zeros(count + 1, np.int64)
    columns = np.empty(count * len(table.block_bags) * WIDTH + 1, np.int32)
    _list_columns(make_arc_features(table, words), heads, drafts, wanted, starts, columns)
    return starts, columns[: starts[-1]]


@kernel
def _list_columns(
    fields: ArcFeatures,
    heads: np.ndarray,
    drafts: np.ndarray,
    wanted: np.ndarray,
    starts: np.ndarray,
    columns: np.ndarray,
) -> None:
    """Fill `starts` (wanted + 1,) and `columns`. `heads`, `drafts` and `wanted` are (words,)."""
    reader, words, row = by_reference(fields), fields.words, 0
    atoms, blocks = fields.table.part_blocks[1], fields.table.part_blocks[2]
    for sentence in range(len(words.roots)):
        start, end = words.starts[sentence], words.starts[sentence + 1]
        is_begun = False
        for dep in range(1, end - start + 1):
            if wanted[start + dep - 1]:
                is_begun = is_begun or begin_sentence(reader, sentence) > 0
                _write_keys(reader, words.roots[sentence], heads[start:end], drafts[start:end], dep)
                middle = append_columns(fields.keys, 0, atoms, 0, columns, starts[row])
                starts[row + 1] = append_columns(fields.keys, atoms, blocks, ATOM_COLUMNS, columns, middle)
                row += 1


@hot
def _write_keys(reader: ArcFeatures, root: int, heads: np.ndarray, drafts: np.ndarray, dep: int) -> None:
    """Find word `dep`'s relatives in one sentence's tree, and write the keys of its arc to `reader.keys`."""
    rows, bags, head, nobody = reader.words.rows, reader.bags, signed(heads[dep - 1]), len(heads) + 1
    fill_arc_bags(rows, root + head, root + dep, bags)
    for bag in range(CHILD_WORD, SIBLING_LABEL + 1):
        store(bags, bag, 0, spread(0))
    if reader.table.bags_used >> FIRST_FAMILY_ROW:
        fill_family_bags(rows, root, heads, dep, bags)
        fill_long_bags(rows, root + head, root + dep, bags)
    left = right = first_child = last_child = nobody
    children = siblings = child_labels = like_before = like_after = 0
    for word in range(1, nobody):
        if heads[word - 1] == dep:
            first_child, last_child = min(first_child, word), word
            bags[CHILD_WORD, children % WIDTH] = rows[root + word, LEXICAL] + (word < dep)
            bags[CHILD_LABEL, children % WIDTH] = 2 + drafts[word - 1]
            child_labels |= 1 << drafts[word - 1] % 31
            children += 1
        elif heads[word - 1] == head and word != dep:
            is_like = rows[root + word, UPOS] == rows[root + dep, UPOS]
            if word < dep:
                left, like_before = word, like_before + is_like
            else:
                right, like_after = min(right, word), like_after + is_like
            is_function_word = rows[root + word, LEXICAL] != rows[root + word, UPOS]
            view = LEXICAL if is_function_word else MORPH
            bags[SIBLING_WORD, siblings % WIDTH] = rows[root + word, view] + (word < dep)
            bags[SIBLING_LABEL, siblings % WIDTH] = 4 + 2 * drafts[word - 1] + (word < dep)
            siblings += 1
    grandparent = signed(heads[head - 1]) if head > 0 and heads[head - 1] >= 0 else nobody
    nodes = (head, dep, grandparent, left, right, first_child, last_child)
    labels = (_draft(drafts, head), _draft(drafts, left), _draft(drafts, right), child_labels)
    rank = (3 * min(like_before, 2) + min(like_after, 2),)
    links = arc_links(rows, root + head, root + dep, reader.table.has_coarse_distance) + labels + rank
    write_keys(reader.table, reader.shares, nodes, links, bags, reader.keys, 0)


@hot
def _draft(drafts: np.ndarray, node: int) -> int:
    """A node's drafted label; -2 for the root and for a relative that is absent."""
    return signed(drafts[node - 1]) if 0 < node <= len(drafts) else -2
