"""How a tagger is trained. One setting serves every treebank."""

from dataclasses import dataclass

#: A line is a template: up to three views, each of the word at an offset. `style` is of the sentence.
WORD_TEMPLATES = """
    -1.word
    +1.word
    -2.word
    +2.word
    -1.word 0.word
    0.word +1.word
    -1.suffix2
    +1.suffix2
    -1.suffix3
    +1.suffix3
    +1.tag
    -1.tag
    +1.choice +2.choice
    -2.choice -1.choice
    -1.choice 0.choice +1.choice
    +2.tag
    -2.tag
    0.word +1.choice
    0.word -1.choice
    0.suffix2 +1.upos
    0.suffix2 -1.word
    -1.capitals 0.capitals +1.capitals
    style 0.capitals 0.band
    -1.shape 0.shape 0.band
    0.shape +1.shape
"""
#: What a link reads of the left-hand tag and of the right-hand one, and then of the words around the second.
LINK_TEMPLATES = """
    upos upos
    xpos xpos
    tag tag
    last first
    upos upos 0.word
    upos upos -1.word
    upos upos +1.upos
    upos upos -2.upos
    attribute0 attribute0
    attribute1 attribute1
    attribute2 attribute2
"""


@dataclass(frozen=True)
class Settings:
    #: A block's words are looked up in a lexicon of the other blocks, and tagged by a model of other folds.
    blocks: int = 12
    folds: int = 4
    #: Beyond this many words there is one block a fold, to save memory.
    most_words_in_blocks: int = 500_000

    guess_epochs: int = 3
    guess_rate: float = 0.07
    guess_damping: float = 0.1
    echo_rate: float = 0.2
    #: A feature gets a weight for a part that goes with it in at least this share of its words.
    least_support: float = 0.01
    width: int = 16
    least_guess_ratio: float = 0.001

    word_templates: str = WORD_TEMPLATES
    link_templates: str = LINK_TEMPLATES
    epochs: int = 6
    rate: float = 0.035
    #: AdaGrad's sums of squares start here, so that a small first gradient makes a small step.
    damping: float = 0.1
    dropout: float = 0.35
    guess_weight: float = 0.55
    least_node_ratio: float = 0.002
    most_weight_bits: int = 22

    lemma_epochs: int = 4
    lemma_rate: float = 0.15
    most_lemma_examples: int = 50_000
    #: An edit is tried if it was right for this share of the words that it fits.
    least_edit_share: float = 0.002
