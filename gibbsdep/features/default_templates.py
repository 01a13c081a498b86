"""The default recipe's templates.

A line conjoins its slots. `a|b` gives a template with each, and `|a` one without `a` and one with it.
`morph` is the tag with its most telling FEATS; `lexical` the tag, with the lemma of a function word;
`linker_*` the nearest adposition, conjunction or punctuation mark. See `token_attributes.py` for more.
Sixteen templates take the time of one (SIMD), unless a slot has several values, like `dep_feat`.
"""

from gibbsdep.features.templates import table

FILTER = table(
    "filter",
    """
    head.upos dep.upos distance
    head.morph dep.morph direction
    head.lexical dep.lexical direction
    head.upos dep.lexical head_tags_between direction
    head.upos dep.morph verbs_between punctuation_between direction
    head.morph dep.upos head_tags_between dep_tags_between direction
    head.upos dep.upos dep-1.lexical direction
    head.upos dep.upos dep+1.lexical direction
    head.upos head-1.lexical dep.upos direction
    head.upos head+1.lexical dep.upos direction
    head.upos dep.upos dep.linker_before direction
    head.upos head.linker_before dep.upos direction
    head.upos head.rank dep.upos dep.verbs_around direction
    dep.lexical distance
    head.upos dep.upos enclosure likeness
    dep.upos dep-1.upos dep+1.upos distance
    """,
)

_ARC_LINES = """
    head.upos dep.upos |direction|distance
    head.xpos dep.xpos direction|distance
    head.morph dep.morph direction|distance
    head.lexical dep.lexical direction|distance
    head.feats dep.upos|morph direction
    head.upos|morph dep.feats direction
    head.form|lemma|prefix|suffix dep.upos direction
    head.upos dep.form|lemma|prefix|suffix direction
    head.lemma dep.morph|lexical direction
    head.morph|lexical dep.lemma direction
    head.lemma dep.lemma |direction
    head.form dep.form direction
    head.ending dep.ending head.upos dep.upos direction
    head.shape dep.shape head.upos dep.upos distance
    head.lemma|morph|xpos|suffix distance
    dep.lemma|morph|xpos|suffix distance
    head.lemma dep.upos distance
    head.upos dep.lemma distance
    head.upos head+1.upos dep-1.upos dep.upos direction|distance
    head.upos head-1.upos dep-1.upos dep.upos direction
    head.upos head+1.upos dep+1.upos dep.upos direction
    head.upos head-1.upos dep+1.upos dep.upos direction|distance
    head.upos dep.upos dep-1.lexical|morph direction
    head.upos dep.upos dep+1.lexical|morph direction
    head.upos dep.upos head-1.lexical|morph direction
    head.upos dep.upos head+1.lexical|morph direction
    head.upos dep.upos dep-1.upos dep-2.upos direction
    head.upos dep.upos dep+1.upos dep+2.upos direction
    head.upos dep.upos head-1.upos head-2.upos direction
    head.upos dep.upos head+1.upos head+2.upos direction
    head.upos dep.lexical dep-1.upos dep+1.upos direction
    head.lexical dep.upos head-1.upos head+1.upos direction
    dep.morph dep+1.morph distance
    dep.morph dep-1.morph distance
    head.upos dep.upos dep-1.lemma direction
    head.upos dep.upos dep+1.lemma direction
    head.upos|lemma dep.upos dep.linker_before direction
    head.upos dep.upos dep.linker_after|tag_before|tag_after direction
    head.upos head.linker_before|linker_after|tag_before|tag_after dep.upos direction
    head.upos head.linker_before dep.upos dep.linker_before direction
    head.upos dep.morph|lexical head_tags_between direction
    head.upos dep.morph|lexical verbs_between punctuation_between direction
    head.morph dep.upos dep_tags_between direction
    head.upos dep.upos head_tags_between dep_tags_between punctuation_between direction
    head.upos dep.upos dep.linker_before head_tags_between verbs_between direction
    dep.lexical punctuation_between direction
    dep.lexical enclosure direction
    head.upos dep.upos enclosure direction
    head.upos dep.upos likeness direction|distance
    dep.linker_before likeness head_tags_between direction
    head.upos head.rank dep.lexical direction
    head.upos dep.morph dep.rank|verbs_around direction
    head.upos head.verbs_around dep.upos dep.verbs_around direction
    head.upos dep.upos direction tag_between|word_between|dep_feat|agreement
"""
TOKEN = table("token", _ARC_LINES) + table(
    "token",
    """
    dep-1.lexical dep.lexical dep+1.lexical direction
    dep.upos dep+1.upos dep+2.upos distance
    dep.upos dep-1.upos dep-2.upos distance
    head-1.upos head.upos head+1.upos distance
    head.upos head+1.lexical|lemma direction
    head.upos head-1.lexical|lemma direction
    dep.upos dep+1.lexical|lemma distance
    dep.upos dep-1.lexical|lemma distance
    head.lexical|lemma|feats direction
    distance
    head.xpos dep.xpos dep-1.xpos direction
    head.xpos dep.xpos dep+1.xpos direction
    head.xpos dep.xpos head-1.xpos direction
    head.xpos dep.xpos head+1.xpos direction
    head.xpos dep.lemma|lexical direction
    head.lemma dep.xpos direction
    head.xpos dep.xpos head_tags_between direction
    dep.lexical dep+1.upos head.upos head_tags_between direction
    dep.lexical dep+1.lexical head.upos direction
    dep.lexical dep+2.upos|lexical head.upos direction
    head.lemma dep.lexical dep+1.upos direction
    head.morph dep.lexical dep+1.morph direction
    head.morph dep.lexical dep+2.morph direction
    head.morph dep.lexical dep-1.morph direction
    dep.lexical direction tag_between
    head.upos direction word_between
    """,
)

ARC = table("arc", _ARC_LINES) + table(
    "arc",
    """
    head.upos|lemma|morph dep.marker dep.upos direction
    head.upos dep.marker dep.lemma direction
    head.upos dep.marker distance
    head.upos head.marker dep.upos dep.marker direction
    head.upos dep.upos dep.coordinator likeness direction
    head.upos head.coordinator|role|governor dep.role direction
    head.upos dep.upos dep.dependents direction
    head.upos head.dependents dep.upos direction
    head.role dep.role distance
    head.lemma dep.role direction
    head.role dep.lexical direction
    head.upos dep.role head_tags_between verbs_between direction
    """,
)

LABEL_GUESS = table(
    "label_guess",
    """
    dep.form|lemma|xpos|morph|suffix|prefix
    dep.upos dep.linker_before direction
    head.lemma|xpos|morph direction
    head.upos dep.upos distance
    head.upos dep.morph|lexical|lemma|feats direction
    head.morph dep.morph direction
    head.lemma dep.morph direction
    head.lemma dep.lemma
    head.upos|lemma dep.upos dep.marker
    head.upos dep.upos dep.dependents|coordinator direction
    head.dependents dep.upos direction
    head.governor head.upos dep.upos
    dep.upos dep-1.lexical direction
    dep.upos dep+1.lexical direction
    dep.upos head-1.lexical direction
    dep.upos head+1.lexical direction
    head.upos dep.upos likeness punctuation_between
    head.upos dep.upos dep_tags_between verbs_between direction
    head.shape dep.shape dep.upos direction
    direction dep_feat
    """,
)

GLOBAL = (
    *table(
        "labelled_arc",
        """
        label |direction|gap
        label child.lemma|morph|lexical|marker
        label parent.lemma|morph|upos direction
        label parent.upos child.upos gap
        label parent.lemma child.marker|morph
        label parent.upos child.upos likeness
        label child-1.lexical direction
        label child+1.lexical direction
        """,
    ),
    *table(
        "grandparent",
        """
        child.upos|lexical|morph parent.upos grandparent.upos arrangement
        child.lexical parent.lemma grandparent.upos
        child.lexical parent.upos grandparent.lemma
        child.morph parent.lexical grandparent.morph arrangement
        child.lemma parent.lexical grandparent.upos
        label parent_label |arrangement
        label parent_label child.lexical|marker
        label parent_label parent.morph direction
        label parent_label grandparent.upos parent.upos
        label parent_label likeness
        label child.upos parent.upos grandparent.upos gap
        child.lexical parent_label grandparent.morph arrangement
        child.lemma|xpos parent.xpos grandparent.xpos arrangement
        child.xpos parent.lemma grandparent.upos arrangement
        child.upos parent.upos grandparent.lemma|lexical arrangement
        child.lemma parent.upos grandparent.lemma
        child.upos parent.lexical grandparent.lemma
        child.upos parent.upos grandparent.upos child+1.upos arrangement
        child.upos parent.upos grandparent.upos child-1.upos arrangement
        child.upos parent.upos grandparent.upos parent+1.upos arrangement
        child.upos parent.upos grandparent.upos parent-1.upos arrangement
        child.morph grandparent.morph parent_label
        child.lexical grandparent.lexical arrangement
        child.lexical parent_label gap
        label parent_label parent.lemma|lexical
        """,
    ),
    *table(
        "sibling",
        """
        child.upos sibling.upos parent.upos direction|gap
        child.lexical sibling.lexical parent.upos direction
        child.morph sibling.morph parent.upos direction
        child.lemma sibling.upos direction
        child.upos sibling.lemma direction
        child.xpos sibling.xpos direction
        label sibling_label direction|gap
        label sibling_label parent.morph|lemma direction
        label sibling.lexical direction
        child.lexical sibling_label direction
        label sibling_label likeness
        label sibling.upos child+1.upos child-1.upos direction
        child.marker sibling.marker label sibling_label
        child.upos sibling.upos parent.lemma|morph direction
        child.lemma sibling.lemma|lexical direction
        child.lexical sibling.lemma direction
        child.lexical sibling.lexical gap
        child.upos sibling.upos child+1.lexical direction
        child.upos sibling.upos child-1.lexical direction
        child.upos sibling.upos sibling+1.lexical direction
        child.upos sibling.upos sibling-1.lexical direction
        label sibling_label parent+1.lexical direction
        label sibling_label parent-1.lexical direction
        child.morph sibling.morph gap
        label sibling_label parent.role direction
        child.lexical sibling.lexical parent.role direction
        label sibling.marker direction
        """,
    ),
    *table(
        "sibling_pair",
        """
        child.upos|lexical sibling.upos|lexical parent.upos arrangement
        child.morph sibling.morph parent.upos |arrangement
        child.lemma sibling.lemma
        label sibling_label |arrangement|likeness
        label sibling_label parent.lemma|morph
        label sibling.lexical arrangement
        child.lexical sibling_label arrangement
        child.lexical sibling.lexical arrangement
        label sibling_label child.marker sibling.marker
        """,
    ),
    *table(
        "neighbours",
        """
        child.upos|lexical next.upos|lexical arrangement
        child.morph next.morph arrangement
        child.upos next.upos parent.upos next_parent.upos arrangement
        label next_label arrangement
        label next.lexical arrangement
        child.lexical next_label arrangement
        """,
    ),
    *table(
        "crossing",
        """
        |label
        child.lexical
        child.upos parent.upos direction
        label parent.morph direction
        """,
    ),
    *table("cycle", "parent.one"),
    *table("acyclic", "parent.one"),
    *table("projective", "parent.one"),
)

RELATION = table(
    "relation_atom",
    """
    dep.form|lemma|upos|xpos|morph|suffix|marker
    head.lemma|upos|xpos|morph|marker
    direction|distance|head_label|likeness
    dep_feat|child_word|sibling_label
    """,
) + table(
    "relation",
    """
    dep.prefix
    head.upos dep.upos distance
    head.upos dep.morph|lexical|lemma|feats|ending direction
    head.morph dep.morph direction
    head.lemma dep.morph direction
    head.lemma dep.lemma
    head.upos|lemma dep.upos dep.marker
    head.upos dep.marker dep.lemma
    head.upos dep.upos child_labels|head_label|rank_among_like direction
    head.upos dep.upos grandparent.upos
    dep.upos dep-1.lexical direction
    dep.upos dep+1.lexical direction
    dep.upos head-1.lexical direction
    dep.upos head+1.lexical direction
    head.upos dep.upos likeness punctuation_between
    head.shape dep.shape dep.upos direction
    dep.morph left_label right_label direction
    dep.upos left_sibling.lexical direction
    dep.upos right_sibling.lexical direction
    dep.upos head.upos first_child.lexical direction
    dep.upos head.upos last_child.lexical direction
    dep.upos first_child.lemma
    dep.upos last_child.lemma
    dep.upos dep.coordinator likeness
    dep.upos dep.prefix head.upos
    dep.form head.upos direction
    dep.lemma head.morph|xpos|suffix direction
    dep.suffix|ending|xpos head.lemma direction
    dep.xpos head.xpos direction
    dep.upos head.form|prefix|suffix direction
    dep.morph head.morph rank_among_like direction
    dep.lexical first_child.upos|lemma head.upos direction
    dep.lexical last_child.upos|lemma|morph head.upos direction
    dep.morph head.lemma distance
    dep.upos dep-1.upos dep+1.upos head.upos direction
    dep.upos grandparent.lemma head.lexical
    dep.upos agreement|head_feat
    dep.upos head.upos direction child_label|child_word
    dep.morph direction sibling_label|sibling_word
    """,
)

DEFAULT_TEMPLATES = (*FILTER, *TOKEN, *LABEL_GUESS, *ARC, *GLOBAL, *RELATION)

#: Off unless asked for: beside the parts above they cost time and gained no accuracy.
OPTIONAL_TEMPLATES = (
    *table(
        "grand_sibling",
        """
        child.upos|lexical sibling.upos|lexical parent.upos grandparent.upos arrangement
        label sibling_label parent_label direction
        """,
    ),
    *table(
        "trigram",
        """
        child.upos sibling.upos|lexical outer.upos parent.upos direction
        child.lexical sibling.upos outer.lexical direction
        label sibling_label outer_label direction
        """,
    ),
    *table(
        "first_child",
        """
        child.upos|lexical|morph parent.upos gap
        label parent.upos gap
        label parent.lemma direction
        """,
    ),
    *table(
        "children",
        """
        parent.upos child.upos|lexical direction
        parent.upos|morph|lemma direction
        parent.upos|morph|lemma|xpos frame |direction
        """,
    ),
    *table(
        "grand_children",
        """
        parent.upos grandparent.upos child.upos direction
        parent_label |label
        parent_label label direction
        parent_label parent.upos|lexical direction
        """,
    ),
    *table("ancestor", "child.upos|lexical ancestor.upos|lemma"),
)
