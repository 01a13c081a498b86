"""These are the feature templates of Nakagawa (2007).

A line conjoins its slots. `a|b` gives a template with each, and `|a` one without `a` and one with it.
"""

from gibbsdep.features.templates import table

#: MSTParser's features (McDonald, Crammer and Pereira 2005), once with coarse tags and once with fine ones.
_WITH_TAGS = """
    head.{tag}
    dep.{tag}
    head.form head.{tag}
    dep.form dep.{tag}
    head.form dep.{tag}
    head.{tag} dep.form
    head.{tag} dep.{tag} |{tag}_between
    head.{tag} dep.{tag} head.form
    head.{tag} dep.{tag} dep.form
    head.{tag} dep.{tag} head.form dep.form
    head.{tag} dep.{tag} head-1.{tag}
    head.{tag} dep.{tag} head+1.{tag}
    head.{tag} dep.{tag} dep-1.{tag}
    head.{tag} dep.{tag} dep+1.{tag}
    head.{tag} dep.{tag} head-1.{tag} dep-1.{tag}
    head.{tag} dep.{tag} head-1.{tag} dep+1.{tag}
    head.{tag} dep.{tag} head+1.{tag} dep-1.{tag}
    head.{tag} dep.{tag} head+1.{tag} dep+1.{tag}
    head.{tag} head-1.{tag} dep+1.{tag}
    head.{tag} head+1.{tag} dep-1.{tag}
    dep.{tag} head-1.{tag} dep+1.{tag}
    dep.{tag} head+1.{tag} dep-1.{tag}
"""
_WITH_FORMS_AND_FEATS = """
    head_feat|dep_feat|feat_pair
    head.form |head_feat|dep_feat|feat_pair
    dep.form |head_feat|dep_feat|feat_pair
    head.form dep.form |feat_pair
"""
_LOCAL_LINES = _WITH_TAGS.format(tag="upos") + _WITH_TAGS.format(tag="xpos") + _WITH_FORMS_AND_FEATS

#: Section 2.3. Each feature stands alone, and with the arc's direction and length.
TOKEN = tuple(
    template
    for line in filter(str.strip, _LOCAL_LINES.splitlines())
    for template in table("token", f"{line} |coarse_distance")
)

#: Section 2.4. `position` keeps a word's children in order.
GLOBAL = (
    *table("grandparent", "child.form|upos parent.form|upos direction grandparent.form|upos"),
    *table("sibling", "child.form|upos parent.form|upos direction sibling.form|upos"),
    *table(
        "grand_sibling", "child.form|upos parent.form|upos direction sibling.form|upos grandparent.form|upos"
    ),
    *table("trigram", "child.form|upos parent.form|upos direction sibling.form|upos outer.form|upos"),
    *table("children", "parent.form|upos child.form|upos position"),
    *table("grand_children", "parent.form|upos child.form|upos position grandparent.form|upos"),
    *table("ancestor", "child.form|upos ancestor.form|upos"),
    *table("acyclic", "parent.one"),
    *table("projective", "parent.one"),
)

#: Section 3.2. The paper does not list the combined features of its footnote 4; these are a choice.
RELATION = table(
    "relation_atom",
    """
    dep.form|upos|xpos
    head.form|upos|xpos
    dep_feat|head_feat
    dep-1.form|upos|xpos
    dep+1.form|upos|xpos
    head-1.form|upos|xpos
    head+1.form|upos|xpos
    forms_between|upos_between|xpos_between
    grandparent.form|upos|xpos
    sibling_form|sibling_upos|sibling_xpos
    child_form|child_upos|child_xpos
    head.upos dep.upos direction
    """,
) + table(
    "relation",
    """
    head.form|xpos dep.form|xpos direction
    head.upos dep.upos direction dep_feat|child_form|child_upos
    """,
)

NAKAGAWA_TEMPLATES = (*TOKEN, *GLOBAL, *RELATION)
