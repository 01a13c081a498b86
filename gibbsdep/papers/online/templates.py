"""These are the feature templates of the recipes riedel2006, corro2016 and martins2009.

A line conjoins its slots. `a|b` gives a template with each, and `|a` one without `a` and one with it.
"""

from gibbsdep.features.default_templates import LABEL_GUESS
from gibbsdep.features.templates import table

#: McDonald et al. (2005), with lemmas, coarse tags and FEATS as in Riedel et al.'s third feature set.
_ARC_LINES = """
    head.form|prefix|lemma|xpos|upos |distance
    dep.form|prefix|lemma|xpos|upos |distance
    head.form|prefix head.xpos |distance
    dep.form|prefix dep.xpos |distance
    head.form head.xpos dep.form dep.xpos |distance
    head.xpos dep.form dep.xpos |distance
    head.form dep.form dep.xpos |distance
    head.form head.xpos dep.form|xpos |distance
    head.form|xpos dep.form|xpos |distance
    head.prefix dep.prefix|upos |distance
    head.upos dep.prefix |distance
    head.lemma head.upos dep.lemma dep.upos |distance
    head.upos dep.lemma dep.upos |distance
    head.lemma head.upos dep.upos |distance
    head.lemma|upos dep.lemma|upos |distance
    head.upos head+1.upos dep-1.upos dep.upos |distance
    head.upos head-1.upos dep-1.upos dep.upos |distance
    head.upos head+1.upos dep+1.upos dep.upos |distance
    head.upos head-1.upos dep+1.upos dep.upos |distance
    head.xpos head+1.xpos dep-1.xpos dep.xpos direction
    head.xpos head-1.xpos dep-1.xpos dep.xpos direction
    head.xpos head+1.xpos dep+1.xpos dep.xpos direction
    head.xpos head-1.xpos dep+1.xpos dep.xpos direction
    head.upos dep.upos head-1.upos |distance
    head.upos dep.upos head+1.upos |distance
    head.upos dep.upos dep-1.upos |distance
    head.upos dep.upos dep+1.upos |distance
    head.feats dep.feats direction
    head.upos dep.upos direction|distance tag_between
    head.upos dep.upos direction dep_feat|head_feat|agreement
"""
_ARC = table("arc", _ARC_LINES)

#: Each is joined with the label. The last line is the triple of Riedel et al.'s fourth feature set.
_RIEDEL_LABELS = table(
    "label_guess",
    """
    dep.one |direction
    head.form|lemma|xpos|upos |direction
    dep.form|lemma|xpos|upos |direction
    head.form head.xpos direction
    dep.form dep.xpos direction
    head.upos head-1.upos direction
    head.upos head+1.upos direction
    dep.upos dep-1.upos |direction
    dep.upos dep+1.upos |direction
    head-1.upos head.upos head+1.upos direction
    dep-1.upos dep.upos dep+1.upos direction
    dep.feats direction
    head.xpos dep.xpos direction
    head.upos dep.upos |direction
    """,
)

_SIBLING_LINES = """
    parent.upos child.upos sibling.upos |arrangement
    parent.form child.upos sibling.upos arrangement
    parent.upos child.form sibling.upos arrangement
    parent.upos child.upos sibling.form arrangement
    parent.upos child.morph sibling.morph arrangement
    child.form|upos sibling.form|upos arrangement
"""
#: `children` is joined with their number, and so gives valency. `crossing` scores a non-projective arc.
_MARTINS_PARTS = (
    *table("sibling_pair", _SIBLING_LINES),
    *table("sibling", _SIBLING_LINES),
    *table("first_child", "parent.form|upos|morph child.upos direction\nparent.upos child.form direction"),
    *table("grandparent", _SIBLING_LINES.replace("sibling", "grandparent")),
    *table("children", "parent.form|upos|morph"),
    *table(
        "crossing", "child.one\nchild.form|upos|morph\nparent.form|upos\nparent.upos child.upos |direction"
    ),
)

ONLINE_TEMPLATES = {
    "riedel2006": (*_ARC, *_RIEDEL_LABELS),
    "corro2016": (*_ARC, *LABEL_GUESS),
    "martins2009": (*table("filter", _ARC_LINES), *_ARC, *_MARTINS_PARTS, *LABEL_GUESS),
}
