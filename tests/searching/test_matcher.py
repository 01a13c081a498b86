"""The matcher against one that tries every assignment of words to nodes."""

import itertools
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gibbsdep
from gibbsdep import GibbsdepError, Sentence
from gibbsdep.searching.keys import key_function
from gibbsdep.searching.matcher import Matcher
from gibbsdep.searching.request import Request

LABELS, TAGS, CASES = ["obj", "nsubj", "nsubj:pass"], ["NOUN", "VERB"], [None, "Nom", "Acc"]
ANCHOR = {"head": None, "label": None, "upos": None, "Case": None}


def above(words, node):
    while (node := words[node]["head"]) is not None:
        yield node


def arc(test):
    return lambda w, a, b: w[b]["head"] == a and test(w[b]["label"])


#: Each clause about the nodes {a} and {b}, with what it means for the words `w`.
NODES = {
    "{a} []": lambda w, a, b: True,
    "{a} [upos]": lambda w, a, b: a > 0,
    "{a} [upos=NOUN]": lambda w, a, b: w[a]["upos"] == "NOUN",
    '{a} [upos=re"V.*", !Case]': lambda w, a, b: w[a]["upos"] == "VERB" and not w[a]["Case"],
    "{a} [Case<>Nom]": lambda w, a, b: w[a]["Case"] == "Acc",
    "{a} [Case=Nom|Acc]|[upos=/verb/i]": lambda w, a, b: w[a]["Case"] or w[a]["upos"] == "VERB",
}
CLAUSES = NODES | {
    "{a} -> {b}": arc(bool),
    "{a} -[nsubj]-> {b}": arc(lambda label: label == "nsubj"),
    "{a} -[^nsubj|obj]-> {b}": arc(lambda label: label == "nsubj:pass"),
    "{a} -[1=nsubj]-> {b}": arc(lambda label: label != "obj"),
    "{a} -[!2]-> {b}": arc(lambda label: ":" not in label),
    "{a} -[obj]-> *": lambda w, a, b: any(each["head"] == a and each["label"] == "obj" for each in w),
    "* -[2=*]-> {a}": lambda w, a, b: w[a]["label"] == "nsubj:pass",
    "{a} < {b}": lambda w, a, b: b == a + 1,
    "{a} << {b}": lambda w, a, b: a < b,
    "{a} ->> {b}": lambda w, a, b: a in above(w, b),
    "{a}.Case = {b}.Case": lambda w, a, b: w[a]["Case"] and w[a]["Case"] == w[b]["Case"],
    "{a}.upos <> {b}.upos": lambda w, a, b: {w[a]["upos"], w[b]["upos"]} == {*TAGS},
    "length({a},{b}) >= 2": lambda w, a, b: abs(a - b) >= 2,
    "delta({a},{b}) = -1": lambda w, a, b: b == a - 1,
}


@st.composite
def trees(draw):
    order = draw(st.permutations(range(1, draw(st.integers(2, 6)))))
    heads = {word: draw(st.sampled_from(order[:at] or [0])) for at, word in enumerate(order)}
    choices = {"label": LABELS, "upos": TAGS, "Case": CASES}
    cells = st.fixed_dictionaries({name: st.sampled_from(values) for name, values in choices.items()})
    return [ANCHOR, *(draw(cells) | {"head": heads[word]} for word in sorted(heads))]


def parts(names, new):
    """A part declares its `new` nodes, and has a few clauses about any of `names`."""
    pairs = st.sampled_from([*itertools.permutations(names, 2)])
    declarations = st.tuples(*(st.tuples(st.sampled_from([*NODES]), st.just((name, name))) for name in new))
    others = st.lists(st.tuples(st.sampled_from([*CLAUSES]), pairs), max_size=2)
    return st.tuples(declarations, others).map(lambda both: [*both[0], *both[1]])


@st.composite
def requests(draw):
    names = draw(st.sampled_from([["A", "B"], ["A", "B", "C"], ["A", "B", "C$"]]))
    filters = []
    for new in draw(st.lists(st.sampled_from([[], ["D"], ["D$"], ["D", "E"]]), max_size=2)):
        filters.append((draw(st.sampled_from(["with", "without"])), new, draw(parts(names + new, new))))
    return names, draw(parts(names, names)), filters


def extensions(words, bound, new, clauses):
    for places in itertools.product(range(len(words)), repeat=len(new)):
        match = bound | dict(zip(new, places, strict=True))
        distinct = [place for name, place in match.items() if "$" not in name]
        if len({*distinct}) == len(distinct) and all(
            CLAUSES[text](words, match[a], match[b]) for text, (a, b) in clauses
        ):
            yield match


@settings(derandomize=True, deadline=None, max_examples=250)
@given(requests(), st.lists(trees(), min_size=3, max_size=3))
def test_random_requests_on_random_trees(request, forest):
    names, pattern, filters = request
    items = [("pattern", pattern), *((kind, clauses) for kind, _, clauses in filters)]
    text = " ".join(
        f"{kind} {{ {'; '.join(each.format(a=a, b=b) for each, (a, b) in clauses)} }}"
        for kind, clauses in items
    )
    matcher = Matcher(Request(text))
    for words in forest:
        column = {name: [word[name] for word in words[1:]] for name in ANCHOR}
        feats = [case and f"Case={case}" for case in column["Case"]]
        tree = Sentence.from_words(
            ["w"] * len(feats), upos=column["upos"], feats=feats, heads=column["head"], labels=column["label"]
        )
        assert matcher.find(tree) == [
            tuple(match.values())
            for match in extensions(words, {}, names, pattern)
            if all(any(extensions(words, match, new, own)) == (kind == "with") for kind, new, own in filters)
        ]


#: "A hearing is scheduled on it today", in which the arc to "it" crosses that to "today".
TREE = Sentence.from_words(
    ["A", "hearing", "is", "scheduled", "on", "it", "today"],
    lemmas=["a", "hearing", "be", "schedule", "on", "it", "today"],
    upos=["DET", "NOUN", "AUX", "VERB", "ADP", "PRON", "NOUN"],
    feats=[None, "Number=Sing|Number[psor]=Plur", None, "VerbForm=Part", None, "Person=3", "Number=Sing"],
    heads=[2, 4, 4, 0, 6, 2, 4],
    labels=["det", "nsubj:pass", "aux:pass", "root", "case", "nmod", "obl:tmod@x"],
)
TREE.misc = ["_", "Gloss=POSS.1|Case=Gen|Duration=150", *["_"] * 5]
TREE.other_lines = [(0, "# sent_id = s-1"), (0, "# Genre = law"), (4, "5-6\tonit" + "\t_" * 8)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('pattern { X [form="__0__"] }', [(0,)]),
        ("pattern { X -[root]-> Y }  % the anchor heads the root", [(0, 4)]),
        ("pattern { X [Number__psor=Plur, Gloss=/.*poss.*/i, !Case, __MISC__Case=Gen] }", [(2,)]),
        ('pattern { X [Person=3] } pattern { X.lemma = "it" }', [(6,)]),
        ('pattern { X [textform="onit"]\n Y [textform="_", wordform=it] }', [(5, 6)]),
        (r'pattern { X [lemma=re"\(be\|on\)"] }', [(3,), (5,)]),
        ('pattern { X [lemma=re"be|on"] }', []),
        ("pattern { X -[1=obl, 2<>agent, deep=x, !enhanced]-> Y }", [(4, 7)]),
        ('pattern { X -[re".*:pass"]-> Y; X -[2=pass]-> Z; Y.__id__ < Z.__id__ }', [(4, 2, 3)]),
        ("pattern { e1: A -[nmod]-> B; e2: C -> D; e1 >< e2; C [upos] }", [(2, 6, 4, 7)]),
        ("pattern { e1: A -[case]-> B; e2: C -[1=obl]-> D; e1 << e2 }", [(6, 5, 4, 7)]),
        ("pattern { e1: A -[det]-> B; e2: C -[case]-> D; e1 <> e2; e1.label <> e2.label }", [(2, 1, 6, 5)]),
        ("pattern { e: A -[nsubj:pass]-> B; X []; X << e }", [(4, 2, 3)]),
        ("pattern { e: A -> B; e.length > 3; B [upos=PRON]; A.Duration <= 150 }", [(2, 6)]),
        ("global { is_tree; is_forest; is_not_cyclic; is_not_projective }", [()]),
        (r"pattern { X [form=/\p{Lu}|[[:digit:]]/]; !X.Case }", [(1,)]),
        ("global { is_projective }", []),
        ('global { sent_id = "s-0" | "s-1"; meta.genre <> news } pattern { meta.genre = law }', [()]),
        ('global { text = re".*" }', []),
    ],
)
def test_the_rest_of_the_language(text, expected):
    assert Matcher(Request(text)).find(TREE) == expected


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("S.lemma", "hearing"),
        ("S.Tense", "__undefined__"),
        ("S.ExtPos/upos", "NOUN"),
        ("e.2", "pass"),
        ("e.label", "nsubj:pass"),
        ("e.length", 2),
        ("delta(V, S)", -2),
        ("S.Duration[gap=100]", "[100, 200["),
        ("S.Duration[gap=10, min=0, max=50]", "[50, +∞["),
        ("V#S", "S << V"),
        ("S -> V", "__none__"),
        ("S <-> V", "-nsubj:pass"),
        ("{ S << V }", "Yes"),
        ("{ V -[obj]-> O }", "No"),
        ("meta.genre", "law"),
    ],
)
def test_keys(key, value):
    assert key_function(Request("pattern { e: V -[1=nsubj]-> S }"), key)(TREE, (4, 2)) == value


@pytest.mark.parametrize(
    ("text", "place", "remedy"),
    [
        ("pattern { V [upos=VERB", "1, column 23", "close each"),
        ("patern { V [] }", "1, column 1", "did you mean pattern?"),
        ("pattern {\n V -obj-> O }", "2, column 4", "A -[obj]-> B"),
        ("pattern { V [form=?] }", "1, column 19", "quotes around"),
        ("pattern { V [lemma=“be”] }", "1, column 20", "straight"),
        ('pattern { V [form="the"i] }', "1, column 24", "/the/i"),
        ("pattern { V [pos=VERB] }", "1, column 14", "write upos"),
        ("pattern { Verb []; O []; verb << O }", "1, column 26", "did you mean Verb?"),
        ("pattern { V [form=/(/] }", "1, column 19", "regular expression"),
        ("pattern { V -[E:obj]-> O }", "1, column 15", "enhanced dependencies are not supported"),
        ("pattern { V [lemma=verbs.lemma] }", "1, column 20", "lexicons are not supported"),
        ("pattern { V [] } commands { del_node V }", "1, column 18", "commands is not supported"),
        ("global { is_planar }", "1, column 10", "is_projective"),
    ],
)
def test_a_mistake_gets_its_place_and_a_remedy(text, place, remedy):
    with pytest.raises(GibbsdepError, match=f"line {place}: .*{re.escape(remedy)}"):
        gibbsdep.search(text, [])


def test_a_value_is_never_code():
    form = "'] + [1 / 0] + ['\" n0 heads"
    request = 'pattern {{ X [form="{}"] }}'.format(form.replace('"', '\\"'))
    assert [each.nodes for each in gibbsdep.search(request, Sentence.from_words(["a", form]))] == [{"X": 2}]
