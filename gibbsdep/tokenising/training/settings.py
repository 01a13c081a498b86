"""The features and settings that a new tokeniser learns with. A saved one carries its own.

A template is a conjunction of attributes, which are defined where each lattice is made.
"""

from gibbsdep.tokenising.training.crf import CrfSettings


def _templates(text: str) -> list[str]:
    return [template.strip() for template in text.replace("\n", ",").split(",") if template.strip()]


WORDS = CrfSettings(
    node_templates=_templates("""
        guess, guess left_kind right_kind, left_kinds right_kind, left_kind right_kinds
        left_kinds right_kinds
        left_1, right_1, left_2, right_2, left_3, right_3, right_4, left_second, right_second
        left_1 right_1, left_2 right_1, left_1 right_2, left_2 right_2, left_1 right_3
        left_1 right_kinds, left_kinds right_1, left_1 left_kinds right_length
        right_1 right_kinds left_length
        left_run, right_run, left_run right_run, left_run right_1, left_1 right_run
        left_run left_far, right_run right_far, left_far, right_far
        left_chunk right_chunk, left_chunk right_1, right_chunk, left_tag right_tag, left_count right_count
        left_far_tag left_tag right_tag, left_tag right_tag right_far_tag
        left_tag right_run right_far, left_count right_run
        left_length right_length, left_run right_tag, left_tag right_run
        left_tag right_1 right_far_tag, left_far_tag left_1 right_tag
        left_count left_length right_1 right_kinds
    """),
    edge_templates=_templates("""
        word, word joints, joints count length spaces, count length spaces, count joints
        tag joints, shape length spaces count, shape joints count
        first_1 length, last_1 length, last_2 joints, last_3 joints, first_2 joints
        word before_run, word after_run, tag before_tag, tag after_tag
        first_tag last_tag spaces count, first_count last_count spaces count
        first_run spaces count, last_run spaces count
        first_run last_tag spaces, last_run first_tag spaces, last_3 count joints, word after_tag
        first_tag last_tag before_tag spaces, first_tag last_tag after_tag spaces, tag before_tag after_tag
        inner shape count, shape length after_kinds count
    """),
    bits=19,
    epochs=8,
    rate=0.2,
    dropout=0.15,
)

END_FILTER = CrfSettings(
    node_templates=_templates("""
        type left_shape right_shape, type left_end_1 right_kind, left_end_2, left_tag right_tag
        left_closes right_opens type, right_kind right_capitals right_opens, left_closes right_kind right_tag
    """),
    edge_templates=[],
    bits=16,
    epochs=3,
    rate=0.2,
    dropout=0.1,
)

SENTENCES = CrfSettings(
    node_templates=_templates("""
        type guess, type left1_shape right1_shape, type left1_word, type right1_word
        left1_word right1_kind, left1_shape right1_word, right1_word right1_kind, left1_word right1_word
        left1_word left2_word, right1_word right2_word, left2_word left1_shape, right2_word right1_kind
        left2_shape left1_shape right1_shape type, left1_shape right1_shape right2_shape right1_gap
        left2_shape left1_shape left1_gap type, left3_shape left2_shape left1_shape right1_kind
        right1_kind right2_shape right3_shape left1_kind
        left1_shape right1_kind right1_capitals, left1_kind right1_kind right1_opens
        left1_closes right1_opens right1_kind, left1_closes right1_kind right1_capitals
        left1_kind left1_capitals right1_kind right1_capitals
        right1_kind right1_capitals right2_kind right2_capitals
        left1_tag right1_tag right1_kind, left2_tag left1_tag right1_kind, right1_tag right2_tag right1_kind
        right1_tag right2_tag right3_tag, left1_shape right1_tag right2_tag, left1_tag right1_word
        left1_end_1 right1_kind, left1_end_2, left1_end_3, left2_end_1 left1_shape, left2_end_2 left1_shape
        left1_end_1 right1_opens, right1_end_1 left1_kind, right1_end_2 left1_kind, right2_end_2 left1_kind
        left2_tag left1_shape right1_kind
    """),
    edge_templates=_templates("""
        length, length last_shape, first_word last_shape, first_shape last_shape is_last
        first_tag last_tag verbs
        brackets quotes, quotes last_shape stops, verbs last_shape, verbs length pauses, stops
        lower length last_shape, first_word length
    """),
    bits=19,
    epochs=10,
    rate=0.15,
    dropout=0.2,
    cost_margin=0.4,
)

CONTRACTIONS = CrfSettings(
    node_templates=_templates("""
        nothing, word, shape left1_shape, word shape, left1_tag, right1_tag
        word left1_word, word right1_word, word left1_tag, word right1_tag, word left1_end_2
        word right1_end_2
        word left1_tag left2_tag, word right1_tag right2_tag, word left1_tag right1_tag, word left2_word
    """),
    edge_templates=[],
    bits=16,
    epochs=6,
    rate=0.2,
    dropout=0.1,
)
