"""The layout of a word's row of integers. A view is one way to see a word, which templates name."""

from typing import NamedTuple

import numpy as np

from gibbsdep.jit.lanes import WIDTH

#: Read from the word alone. `morph` is the tag with the FEATS that predict its relation best;
#: `lexical` is the tag, with the lemma if the word is a frequent function word.
WORD_ATTRIBUTES = (
    *("one", "form", "lemma", "upos", "xpos", "feats"),
    *("suffix", "ending", "prefix", "shape", "morph", "lexical"),
)
#: Read from the sentence around it: see `context.py`.
CONTEXT_ATTRIBUTES = ("linker_before", "linker_after", "tag_before", "tag_after", "rank", "verbs_around")
#: Read from the token model's best heads, so empty for the token model itself: see `guides.py`.
STACKED_ATTRIBUTES = ("marker", "coordinator", "dependents", "governor", "role")
TOKEN_ATTRIBUTES = (*WORD_ATTRIBUTES, *CONTEXT_ATTRIBUTES, *STACKED_ATTRIBUTES)

FORM, LEMMA, UPOS, XPOS, FEATS = map(TOKEN_ATTRIBUTES.index, ("form", "lemma", "upos", "xpos", "feats"))
MORPH, LEXICAL = map(TOKEN_ATTRIBUTES.index, ("morph", "lexical"))
LINKER_BEFORE, LINKER_AFTER, TAG_BEFORE, TAG_AFTER, RANK, VERBS_AROUND = map(
    TOKEN_ATTRIBUTES.index, CONTEXT_ATTRIBUTES
)
MARKER, COORDINATOR, DEPENDENTS, GOVERNOR, ROLE = map(TOKEN_ATTRIBUTES.index, STACKED_ATTRIBUTES)

# What links and bags are computed from.
TAG_LANE, WORD_LANE, KIND, ENCLOSURE, VERBS_SO_FAR, PUNCTUATION_SO_FAR = range(
    len(TOKEN_ATTRIBUTES), len(TOKEN_ATTRIBUTES) + 6
)
FEAT_ITEMS, ATTRIBUTE_VALUES, TAGS_SO_FAR, WORDS_SO_FAR, ROW_WIDTH = range(2 * WIDTH, 7 * WIDTH, WIDTH)

# Bits of KIND.
IS_VERB, IS_PUNCTUATION, IS_LINKER, IS_MARKER, IS_COORDINATOR, OPENS, CLOSES = (1 << bit for bit in range(7))

#: How far from a word a template may look, as in `head-2.upos`.
REACH = 2
#: Rows of a sentence beside its words: padding, the root, and the "no word" that follows the last.
EXTRA_ROWS = REACH + 2


class EncodedWords(NamedTuple):
    """A batch of sentences as integers."""

    rows: np.ndarray  #: (rows, ROW_WIDTH) uint32; word `i` of sentence `s` is `rows[roots[s] + i]`
    roots: np.ndarray  #: (sentences,) the row of each root
    starts: np.ndarray  #: (sentences + 1,) how many words of the batch precede each sentence
