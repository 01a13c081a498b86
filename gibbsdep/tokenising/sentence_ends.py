"""A quick first look at every joint, which keeps the few at which a sentence might end."""

import numpy as np

from gibbsdep.jit import hot, kernel, signed
from gibbsdep.tokenising.characters import CLOSING, DIGIT, IDEOGRAPH, LOWER, PAUSE, QUOTE, TERMINAL
from gibbsdep.tokenising.joints import HARD, INNER, SPACED, TIGHT
from gibbsdep.tokenising.lattice import Attributes, Choices, Scorer, log_odds
from gibbsdep.tokenising.symbols import Symbols
from gibbsdep.tokenising.traits import CAPITALS, CLOSES, OPENS, TAG, trait
from gibbsdep.tokenising.words import Words, suffix_key

END_ATTRIBUTES = Attributes(
    (
        "nothing", "type", "left_shape", "left_end_1", "left_end_2", "left_tag", "left_closes",
        "right_shape", "right_kind", "right_tag", "right_opens", "right_capitals",
    )
)  # fmt: skip
#: The log odds of an end where Unicode alone suggests one, and against it elsewhere.
_PRIOR = 2.0
_LEAST_LOG_ODDS = -5.5
#: In a long run without a possible end, the likeliest of every so many joints is kept.
_LONGEST_GAP = 20


def end_choices(symbols: Symbols, words: Words) -> Choices:
    """For each joint, whether it ends a sentence; meaningless at a hard break and inside a token."""
    count = len(words.joints.types)
    choices = Choices(np.zeros((count, len(END_ATTRIBUTES.nodes)), np.uint32), np.zeros(count, np.float32))
    _describe(symbols, words, choices)
    return choices


def possible_ends(words: Words, choices: Choices, scorer: Scorer) -> np.ndarray:
    """For each joint, whether it is worth a closer look."""
    scores = log_odds(choices, scorer)
    scores[words.joints.types >= INNER] = -np.inf
    is_kept = (scores > _LEAST_LOG_ODDS) | (choices.priors > 0) | (words.joints.types == HARD)
    kept = np.flatnonzero(is_kept)
    for index in np.flatnonzero(np.diff(kept) > 4 * _LONGEST_GAP):
        for start in range(kept[index] + 1, kept[index + 1] - _LONGEST_GAP, _LONGEST_GAP):
            is_kept[start + scores[start : start + _LONGEST_GAP].argmax()] = True
    return is_kept


@hot
def _guess(symbols: Symbols, words: Words, joint: int) -> bool:
    """Whether a splitter that knew only Unicode would cut here: after a full stop and what closes with it."""
    joints, kinds = words.joints, symbols.kinds
    following = kinds[joints.ends[joint]]
    is_spaced = joints.types[joint] == SPACED
    if following in (TERMINAL, PAUSE, CLOSING, LOWER) or not (is_spaced or following == IDEOGRAPH):
        return False
    last = signed(joints.starts[joint]) - 1
    for _ in range(2):
        last -= kinds[last] == QUOTE or kinds[last] == CLOSING
    return kinds[last] == TERMINAL and (
        last < joints.ends[joint - 1] or kinds[joints.ends[joint - 1]] < DIGIT
    )


@kernel
def _describe(symbols: Symbols, words: Words, choices: Choices) -> None:
    for joint in range(1, len(words.keys)):
        joint_type = words.joints.types[joint]
        if joint_type != SPACED and joint_type != TIGHT:
            continue
        choices.priors[joint] = _PRIOR if _guess(symbols, words, joint) else -_PRIOR
        left, right = words.traits[joint - 1], words.traits[joint]
        row = choices.rows[joint]
        row[1] = joint_type
        row[2] = words.shapes[joint - 1]
        row[3] = suffix_key(symbols, words, joint - 1, 1)
        row[4] = suffix_key(symbols, words, joint - 1, 2)
        row[5] = trait(left, TAG)
        row[6] = trait(left, CLOSES)
        row[7] = words.shapes[joint]
        row[8] = symbols.kinds[words.joints.ends[joint]]
        row[9] = trait(right, TAG)
        row[10] = trait(right, OPENS)
        row[11] = trait(right, CAPITALS)
