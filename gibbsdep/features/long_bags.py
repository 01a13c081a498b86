"""The bags that list words one by one. They are filled only for a table that names one of them."""

import numpy as np

from gibbsdep.features.templates import BAG_ROWS, LONG_BAG_BLOCKS, LONG_BAGS
from gibbsdep.features.token_attributes import FEAT_ITEMS, FORM, UPOS, XPOS
from gibbsdep.jit import hot, inlined
from gibbsdep.jit.lanes import WIDTH, spread, store

FIRST_FAMILY_ROW, FIRST_LONG_ROW = BAG_ROWS.index("child_form"), BAG_ROWS.index(LONG_BAGS[0])

_SIBLINGS, _FEAT_PAIRS, _END = BAG_ROWS.index("sibling_form"), BAG_ROWS.index("feat_pair"), len(BAG_ROWS)
_ROOM = LONG_BAG_BLOCKS * WIDTH


@hot
def fill_long_bags(rows: np.ndarray, head: int, dep: int, bags: np.ndarray) -> None:
    """`templates.LONG_BAGS`, for two rows. What does not fit is left out."""
    for row in range(FIRST_LONG_ROW, _END):
        store(bags, row, 0, spread(0))
    left = min(head, dep)
    for place in range(min(abs(head - dep) - 1, _ROOM)):
        _put_word(rows, left + 1 + place, bags, FIRST_LONG_ROW, LONG_BAG_BLOCKS, place)
    pairs = 0
    for of_head in range(FEAT_ITEMS, FEAT_ITEMS + WIDTH):
        for of_dep in range(FEAT_ITEMS, FEAT_ITEMS + WIDTH if rows[head, of_head] else 0):
            if rows[dep, of_dep] == 0 or pairs == _ROOM:
                break
            pair = rows[head, of_head] * 0x2545F491 + rows[dep, of_dep]
            bags[_FEAT_PAIRS + pairs // WIDTH, pairs % WIDTH] = pair
            pairs += 1


@hot
def fill_family_bags(rows: np.ndarray, root: int, heads: np.ndarray, dep: int, bags: np.ndarray) -> None:
    """The forms and tags of a word's first WIDTH children and siblings."""
    for row in range(FIRST_FAMILY_ROW, FIRST_LONG_ROW):
        store(bags, row, 0, spread(0))
    children = siblings = 0
    for word in range(1, len(heads) + 1):
        if heads[word - 1] == dep and children < WIDTH:
            _put_word(rows, root + word, bags, FIRST_FAMILY_ROW, 1, children)
            children += 1
        elif heads[word - 1] == heads[dep - 1] and word != dep and siblings < WIDTH:
            _put_word(rows, root + word, bags, _SIBLINGS, 1, siblings)
            siblings += 1


@inlined
def _put_word(rows: np.ndarray, word: int, bags: np.ndarray, first: int, blocks: int, place: int) -> None:
    """Put a word's form, UPOS and XPOS at `place` in three consecutive bags, each of `blocks` rows."""
    row, lane = first + place // WIDTH, place % WIDTH
    bags[row, lane] = rows[word, FORM]
    bags[row + blocks, lane] = rows[word, UPOS]
    bags[row + 2 * blocks, lane] = rows[word, XPOS]
