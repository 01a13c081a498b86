"""Each clause of a request as a Python expression over the sentence's columns.

Nothing that the user typed goes into an expression: nodes become numbered variables, and values constants.
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from lark import Token

from gibbsdep.searching import graph
from gibbsdep.searching.request import Request, did_you_mean
from gibbsdep.searching.values import ValueTest, literal, one_of

_COLUMN_OF = {"form": "forms", "lemma": "lemmas", "upos": "upos", "xpos": "xpos", "textform": "text_forms"}
_OLD_NAMES = {"phon": "form", "cat": "upos", "pos": "upos", "word": "form", "tag": "upos"}
_ORDERS = {
    "<": "{0} + 1 == {1}",
    ">": "{0} == {1} + 1",
    "<<": "{0} < {1}",
    ">>": "{0} > {1}",
    "->>": "graph.dominates(heads, {0}, {1})",
}
_STRUCTURES = {
    "cyclic": "graph.is_cyclic(heads)",
    "forest": "not graph.is_cyclic(heads)",
    "tree": "None not in heads[1:] and not graph.is_cyclic(heads)",
    "projective": "graph.is_projective(heads)",
}


class Condition(NamedTuple):
    code: str
    #: If it is an edge: the variables of its head and its dependent.
    edge: tuple[str, str] | None = None

    @property
    def variables(self) -> set[str]:
        return set(re.findall(r"\bn\d+\b", self.code))


class Scope:
    """The nodes and edges that are named so far. A filter's scope is a copy of the pattern's."""

    def __init__(self, request: Request, outer: "Scope | None" = None) -> None:
        self.request = request
        #: The variable of each node, and of each edge, which is that of its dependent.
        self.nodes: dict[str, str] = dict(outer.nodes) if outer else {}
        self.edges: dict[str, str] = dict(outer.edges) if outer else {}
        self.constants: dict[str, Any] = outer.constants if outer else {"graph": graph}
        #: A clause that finds each label, feature or tag which the request names, by that name.
        self.mentions: dict[str, str] = outer.mentions if outer else {}

    def conditions(self, clauses: list[Any]) -> list[Condition]:
        for clause in clauses:  # first all the names, since the order of clauses means nothing
            names = (
                clause.children[:1]
                if clause.data == "node"
                else clause.children[1::2] * (clause.data == "edge")
            )
            for name in names:
                if name != "*":
                    self.nodes.setdefault(str(name), f"n{len(self.nodes)}")
            if clause.data == "edge" and (name := clause.children[0]):
                if "*" in names or name in self.edges:
                    raise self.request.mistake(name, "an edge's name must be new, and both its nodes named")
                self.edges[name] = self.nodes[names[1]]
        self._declares_nodes = bool(self.nodes)
        return [each for clause in clauses for each in getattr(self, f"_{clause.data}")(*clause.children)]

    def constant(self, value: object) -> str:
        self.constants[name := f"c{len(self.constants)}"] = value
        return name

    def variable(self, name: str, at: Token | int) -> str:
        if name not in self.nodes and self._declares_nodes:
            remedy = (
                did_you_mean(name, self.nodes)
                or f"; declare it, as in {name} [upos=NOUN] (lexicons are not supported)"
            )
            raise self.request.mistake(at, f"there is no node {name}{remedy}")
        return self.nodes.setdefault(name, f"n{len(self.nodes)}")

    def value(self, owner: str, name: str, at: Token | int) -> str:
        """The expression for `owner.name`, which gives None where that is not defined."""
        if owner in ("meta", "global") and owner not in self.nodes:
            self.mentions[f"metadata {name}"] = f"meta.{name} = *"
            return f"graph.metadata(sentence, {self.constant(name)})"
        if word := self.edges.get(owner):
            whole = {
                "label": f"labels[{word}]",
                "delta": f"({word} - (heads[{word}] or 0))",
                "length": f"abs({word} - (heads[{word}] or 0))",
            }
            return whole.get(name) or f"graph.label_part(labels[{word}], {self._label_part(name, at)})"
        node, key = self.variable(owner, at), self.constant(name.removeprefix("__MISC__"))
        if (usual := _OLD_NAMES.get(name, name.lower())) != name and usual in _COLUMN_OF:
            raise self.request.mistake(at, f"write {usual} for {name}")
        if name in ("deprel", "head", "id"):
            raise self.request.mistake(
                at, f"{name} is no feature; use an edge, as in H -[obj]-> {owner}, or an order"
            )
        if name in _COLUMN_OF:
            cell = f"{_COLUMN_OF[name]}[{node}]"
            return cell if name.endswith("form") else f"(None if {cell} == '_' else {cell})"
        in_feats, in_misc = (f"graph.items_of({column}[{node}]).get({key})" for column in ("feats", "misc"))
        special = {"__id__": node, "wordform": f"({in_misc} or forms[{node}])"}
        if name not in special:
            self.mentions[f"feature {name}"] = f"X [{name}]"
        return special.get(name) or (
            in_feats
            if name in graph.UNIVERSAL_FEATURES
            else in_misc
            if name.startswith("__MISC__")
            else f"({in_feats} or {in_misc})"
        )

    def _label_part(self, name: str, at: Token | int) -> str:
        if name == "enhanced":
            raise self.request.mistake(at, "enhanced dependencies are not supported, only the basic tree")
        if name not in graph.LABEL_PARTS:
            raise self.request.mistake(
                at, f"an edge has no {name}; it has 1, 2 and deep, and a label, length and delta"
            )
        return self.constant(str(name))

    def _test(self, value: str, passes: Callable[[Any], object]) -> str:
        return f"{self.constant(ValueTest(passes))}[{value}]"

    def _feature_test(self, feature: Any) -> Callable[[Any], bool]:
        if feature.data != "feature":
            return lambda value: (value is None) == (feature.data == "undefined")
        _, operator, values = feature.children
        return one_of(values.children, self.request, operator == "<>")

    def _note_values(self, name: str, values: Any, what: str, clause: str) -> None:
        """A word that the corpus lacks is no slip, unless it has a `*` or a `|` that stands for itself."""
        is_tag = name in ("", "meta", "upos", "xpos", *graph.LABEL_PARTS, *graph.UNIVERSAL_FEATURES)
        for token in values.children:
            is_plain = token.type in ("WORD", "STRING") and (is_tag or re.search(r"\w[*|]|\*\w", token))
            if is_plain or (token.type == "REGEX" and re.search(r"(?<!\\)\|", token)):
                self.mentions[f"{what}{literal(token)}"] = clause.format(token)

    def _node(self, name: Token, *alternatives: Any) -> list[Condition]:
        tests = []
        for features in alternatives:
            tests.append(
                [
                    self._test(
                        self.value(name, str(each.children[0]), each.children[0]), self._feature_test(each)
                    )
                    for each in features.children
                ]
            )
            for key, _, values in (each.children for each in features.children if each.data == "feature"):
                self._note_values(key, values, f"value {key}=", f"X [{key}={{}}]")
        if tests[1:]:
            return [Condition(f"({' or '.join(' and '.join(each) or 'True' for each in tests)})")]
        return [*map(Condition, tests[0])]

    def _edge(self, _: Token | None, source: Token, arrow: Any, target: Token) -> list[Condition]:
        test = self.constant(ValueTest(self._label_test(arrow)))
        head, word = self.nodes.get(source), self.nodes.get(target)
        if head and word:
            return [Condition(f"{test}[labels[{word}]]"), Condition(f"heads[{word}] == {head}", (head, word))]
        if head:
            return [Condition(f"any({test}[label] for head, label in zip(heads, labels) if head == {head})")]
        if word:
            return [Condition(f"{test}[labels[{word}]] and heads[{word}] is not None")]
        raise self.request.mistake(target, "name at least one node of an edge")

    def _label_test(self, arrow: Any) -> Callable[[str | None], bool]:
        if arrow.data == "labels":
            caret, values = arrow.children
            if enhanced := next((each for each in values.children if each.startswith("E:")), None):
                self._label_part("enhanced", enhanced)
            self._note_values("", values, "label ", "X -[{}]-> Y")
            return one_of(values.children, self.request, bool(caret))
        for feature in arrow.children:
            if feature.data == "feature":
                part, _, values = feature.children
                self._label_part(part, part)
                self._note_values(part, values, f"label with {part}=", f"X -[{part}={{}}]-> Y")
        tests = [(each.children[0], self._feature_test(each)) for each in arrow.children]
        return lambda label: all(passes(graph.label_part(label, part)) for part, passes in tests)

    def _order(self, left: Token, operator: Token, right: Token) -> list[Condition]:
        first, second = self.edges.get(left), self.edges.get(right)
        if first and second and operator in ("<<", ">>", "<>", "><"):
            return [Condition(f"graph.relation_of_arcs(heads, {first}, {second}) == '{operator}'")]
        if second and not first and operator == "<<":
            node = self.variable(str(left), left)
            return [Condition(f"({node} - {second}) * ({node} - (heads[{second}] or 0)) < 0")]
        if first or second or operator not in _ORDERS:
            raise self.request.mistake(operator, "nodes take <, << and ->>; two edges take <<, <> and ><")
        return [
            Condition(
                _ORDERS[operator].format(self.variable(str(left), left), self.variable(str(right), right))
            )
        ]

    def _comparison(self, field: Token, operator: Token, other: Any) -> list[Condition]:
        owner, name = field.split(".")
        left = self.value(owner, name, field)
        if isinstance(other, Token):
            other_owner, other_name = other.split(".")
            right = self.value(other_owner, other_name, other)
            if operator.type == "EQUALITY":
                return [
                    Condition(f"None is not {left} {'==' if operator == '=' else '!='} {right} is not None")
                ]
            return [Condition(f"graph.as_number({left}) {operator} graph.as_number({right})")]
        if owner in self.nodes:
            self._note_values(name, other, f"value {name}=", f"X [{name}={{}}]")
        elif owner not in self.edges:
            return self._metadata(field, operator, other)
        return [self._against_values(left, operator, other.children)]

    def _absence(self, field: Token) -> list[Condition]:
        owner, name = field.split(".")
        return [Condition(f"{self.value(owner, name, field)} is None")]

    def _against_values(self, value: str, operator: Token, tokens: list[Token]) -> Condition:
        if operator.type == "EQUALITY":
            return Condition(self._test(value, one_of(tokens, self.request, operator == "<>")))
        if tokens[1:] or not re.fullmatch(r"-?\d+(\.\d+)?", literal(tokens[0])):
            raise self.request.mistake(tokens[0], f"{operator} needs one number after it")
        return Condition(f"graph.as_number({value}) {operator} {float(literal(tokens[0]))}")

    def distance(self, kind: str, first: str, second: str, at: Token | int) -> str:
        return (
            f"{'abs' * kind.startswith('length')}({self.variable(second, at)} - {self.variable(first, at)})"
        )

    def _distance(
        self, kind: Token, first: Token, second: Token, operator: Token, number: Token
    ) -> list[Condition]:
        return [self._against_values(self.distance(kind, str(first), str(second), kind), operator, [number])]

    def _structure(self, name: Token) -> list[Condition]:
        found = re.fullmatch(r"is_(not_)?(\w+)", name)
        if not found or found[2] not in _STRUCTURES:
            known = ", ".join(f"is_{each}" for each in _STRUCTURES)
            raise self.request.mistake(name, f'global takes {known}, their is_not_ forms, and key = "value"')
        return [Condition(f"{'not ' * bool(found[1])}({_STRUCTURES[found[2]]})")]

    def _metadata(self, key: Token, operator: Token, values: Any) -> list[Condition]:
        name = key.split(".")[-1]
        if operator == "=":
            self._note_values("meta", values, f"value meta.{name}=", f"meta.{name} = {{}}")
        return [self._against_values(self.value("global", name, key), operator, values.children)]
