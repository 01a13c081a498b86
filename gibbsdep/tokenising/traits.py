"""What the lexicon knows of a word: a few small numbers, packed in one. An unknown word has 0 for all."""

from gibbsdep.jit import inlined

# Each trait's first bit; all are four bits wide but the tag, which has eight.
#: How often it was a word, on a logarithmic scale.
COUNT = 0
#: How often its letters were a word where they could have been.
WORDHOOD = 4
#: How often it has a capital inside a sentence.
CAPITALS = 8
#: How often it starts a sentence, and ends one.
OPENS = 12
CLOSES = 16
#: 1 if its commonest tag is a finite verb's.
FINITE = 20
#: The number of its commonest tag.
TAG = 24


@inlined
def trait(traits: int, first_bit: int) -> int:
    return traits >> first_bit & (255 if first_bit == TAG else 15)
