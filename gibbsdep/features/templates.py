"""The language of feature templates.

A template belongs to a part of the model, such as `sibling`, and is a conjunction of slots. A slot is one of:

- a token attribute of one of the part's nodes: `head.upos`, or `head+1.upos` for the word after the head;
- a relational attribute, which is one number about the nodes together: `distance`;
- a list attribute, which has several values and makes a feature of each: `dep_feat`. A template may have one.
"""

import itertools
from typing import NamedTuple


class Template(NamedTuple):
    part: str
    slots: tuple[str, ...]

    @property
    def name(self) -> str:
        return f"{self.part}: {' '.join(self.slots)}"


class PartSlots(NamedTuple):
    """The slots that a part offers, in the order in which its kernel supplies them."""

    nodes: tuple[str, ...]
    relational: tuple[str, ...]
    lists: tuple[str, ...] = ()


#: Lists with a value for each word between head and dependent, or each pair of FEATS items. In the matrix of
#: list values, each has LONG_LIST_ROWS rows and not one.
LONG_LISTS = ("forms_between", "upos_between", "xpos_between", "feat_pair")
LONG_LIST_ROWS = 6
#: `distance` in MSTParser's seven bins. A part's templates may use this or `distance`, but not both.
COARSE_DISTANCE = "coarse_distance"

# Saved models name these slots, so the names are fixed. Those that need a word:
#   enclosure        which of head and dependent is deeper in brackets or quotation marks
#   likeness         whether two words share their morphology, XPOS and lemma
#   rank_among_like  the dependent's rank among its siblings with the same UPOS
#   arrangement      the order of a global part's nodes in the sentence
#   gap              the binned distance from the child to its sibling, or else to its parent
_ARC_LISTS = ("tag_between", "word_between", "dep_feat", "head_feat", "agreement")
ARC = PartSlots(
    nodes=("head", "dep"),
    relational=(
        *("direction", "distance", "head_tags_between", "dep_tags_between", "verbs_between"),
        *("punctuation_between", "enclosure", "likeness"),
    ),
    lists=(*_ARC_LISTS, *LONG_LISTS),
)
RELATION = PartSlots(
    nodes=(*ARC.nodes, "grandparent", "left_sibling", "right_sibling", "first_child", "last_child"),
    relational=(
        *ARC.relational,
        "head_label",
        "left_label",
        "right_label",
        "child_labels",
        "rank_among_like",
    ),
    lists=(
        *(*_ARC_LISTS, "child_word", "child_label", "sibling_word", "sibling_label"),
        *("child_form", "child_upos", "child_xpos", "sibling_form", "sibling_upos", "sibling_xpos"),
        *LONG_LISTS,
    ),
)
#: Kernels hold the values of all list attributes in one matrix. This names the attribute of each row.
LIST_ROWS = tuple(name for name in RELATION.lists for _ in range(LONG_LIST_ROWS if name in LONG_LISTS else 1))


def _global(second: str = "", third: str = "") -> PartSlots:
    """A global part has a child, its parent, and up to two more nodes. An empty name is an unused slot."""
    third_label = {"grandparent": "parent_label", "outer": "outer_label"}.get(third, "")
    labels = "label", second and f"{second}_label", third_label
    others = "direction", "arrangement", "gap", "likeness"
    return PartSlots(("child", "parent", second, third), labels + others)


#: `frame` is the valency frame: the labels of the core arguments alone. `position` is a child's rank.
_ALL_CHILDREN = ("label", "frame", "parent_label", "direction", "", "position", "")
_NO_RELATIONAL_SLOTS = ("",) * len(_ALL_CHILDREN)

#: The sentence model's parts. For the nine from Nakagawa (2007, section 2.4), the paper's name is quoted.
GLOBAL_PARTS = {
    "labelled_arc": _global(),
    "grandparent": _global(third="grandparent"),  # "child unigram + parent + grandparent"
    "sibling": _global("sibling"),  # "child bigram + parent"
    "grand_sibling": _global("sibling", "grandparent"),  # "child bigram + parent + grandparent"
    "trigram": _global("sibling", "outer"),  # "child trigram + parent"; `outer` is the third child
    "first_child": _global(),
    "sibling_pair": _global("sibling"),  # any two siblings, adjacent or not
    "neighbours": _global("next", "next_parent"),  # two adjacent words and their heads
    "crossing": _global(),
    "ancestor": PartSlots(("child", "ancestor", "", ""), _NO_RELATIONAL_SLOTS),  # "child + ancestor"
    "children": PartSlots(("child", "parent", "", ""), _ALL_CHILDREN),  # "parent + all children"
    # "parent + all children + grandparent"
    "grand_children": PartSlots(("child", "parent", "", "grandparent"), _ALL_CHILDREN),
    "cycle": _global(),  # once for each cycle
    "acyclic": _global(),  # "acyclic": once, if there is no cycle
    "projective": _global(),  # "projective": once, if no arcs cross
}
PARTS = {
    "filter": ARC,  # the tags-only pass that picks the heads worth a closer look
    "token": ARC,  # Q, the token model: a distribution over each word's heads
    "label_guess": ARC,  # labels for an arc, before any tree is known
    "arc": ARC,  # the sentence model's own arc features
    **GLOBAL_PARTS,
    "relation": RELATION,  # for the labeler's maximum-entropy model
    "relation_atom": RELATION,  # also for the SVMs, whose quadratic kernel conjoins these features
}


def table(part: str, lines: str) -> tuple[Template, ...]:
    """One template a line. `a|b` stands for a template with each, and so does `head.form|upos`."""
    return tuple(
        Template(part, tuple(slot for slot in slots if slot))
        for line in lines.strip().splitlines()
        for slots in itertools.product(*map(_alternatives, line.split()))
    )


def _alternatives(slot: str) -> list[str]:
    node, dot, choices = slot.rpartition(".")
    return [node + dot + choice for choice in choices.split("|")]
