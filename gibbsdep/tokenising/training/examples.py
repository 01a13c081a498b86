"""A passage as an example for each of the scorers: a lattice, and the nodes of its true path."""

import numpy as np

from gibbsdep.tokenising.contractions import Contractions, contraction_choices, contraction_numbers
from gibbsdep.tokenising.hashing import Table
from gibbsdep.tokenising.joints import HARD, INNER, Rules, find_joints, reach_of
from gibbsdep.tokenising.lattice import Choices, Lattice, Scorer
from gibbsdep.tokenising.sentence_ends import end_choices
from gibbsdep.tokenising.sentence_lattice import sentence_lattice
from gibbsdep.tokenising.training.crf import chain_of
from gibbsdep.tokenising.training.passages import Passage
from gibbsdep.tokenising.word_lattice import word_lattice
from gibbsdep.tokenising.words import words_between


def of_words(
    gate: np.ndarray, word_reach: int, passage: Passage, rules: Rules, lexicon: Table
) -> tuple[Lattice, np.ndarray]:
    joints = find_joints(passage.symbols, rules, gate, passage.gold_types)
    reach = reach_of(passage.symbols, joints, gate, word_reach)
    gold = passage.is_gold(joints)
    return word_lattice(passage.symbols, joints, reach, rules, lexicon, gold), gold


def of_ends(passage: Passage, rules: Rules, lexicon: Table) -> tuple[Lattice, np.ndarray]:
    rows, priors = end_choices(
        passage.symbols, words_between(passage.symbols, passage.joints, rules, lexicon)
    )
    is_free = (passage.joints.types != HARD) & (passage.joints.types < INNER)
    return chain_of(Choices(rows[is_free], priors[is_free]), passage.ends_sentence[is_free])


def of_sentences(
    end_scorer: Scorer, passage: Passage, rules: Rules, lexicon: Table
) -> tuple[Lattice, np.ndarray]:
    words = words_between(passage.symbols, passage.joints, rules, lexicon)
    lattice, nodes = sentence_lattice(passage.symbols, words, end_scorer, passage.ends_sentence)
    return lattice, passage.ends_sentence[nodes]


def of_contractions(
    contractions: Contractions, passage: Passage, rules: Rules, lexicon: Table
) -> tuple[Lattice, np.ndarray]:
    words = words_between(passage.symbols, passage.joints, rules, lexicon)
    listed = np.flatnonzero(contraction_numbers(words, contractions))
    return chain_of(
        contraction_choices(passage.symbols, words, listed), passage.word_ends["is_listed"][listed]
    )
